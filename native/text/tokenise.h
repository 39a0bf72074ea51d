#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "core/dictionary.h"
#include "core/job_context.h"
#include "text/token_lists.h"

namespace firesteel {

constexpr size_t kCodePoints = 0x110000;

// A pattern whose alternatives are each one character of a set, or a run of them.
struct TokenRule {
  // For each code point, the alternative that takes it, or 0. Even ones take runs.
  std::span<const uint8_t> alternatives;
  // Whether tokens lie between the matches, as with Java's String.split.
  bool gaps;
  // A token's length is counted in code points.
  size_t minLength;
};

template <typename Item>
struct Coded {
  TokenLists tokens;
  Dictionary<Item> dictionary;
};

// Replaces each UTF-16 code unit by its entry in the table, which has 65,536 entries.
void replaceLetters(std::span<uint16_t> letters, std::span<const uint16_t> table);

// Takes texts in UTF-16, end to end. An empty one has no tokens.
Coded<uint16_t> tokenise(const JobContext& job, std::span<const uint16_t> letters,
                         std::span<const int32_t> textStarts, const TokenRule& rule);

struct CodedView {
  TokensView tokens;
  std::span<const uint16_t> letters;
  std::span<const int32_t> wordStarts;
};

// Concatenates the parts' rows, and merges their dictionaries into one.
Coded<uint16_t> mergeTokens(const JobContext& job, std::span<const CodedView> parts);

// Finds the n-grams: each run of `length` tokens within a row.
Coded<int32_t> findGrams(const JobContext& job, const TokensView& tokens, size_t length);

// Replaces each token by its place, and drops those that have none.
TokenLists keepPlaced(const PlacedTokens& tokens);

}  // namespace firesteel
