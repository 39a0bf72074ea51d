#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/dictionary.h"
#include "reading/column_texts.h"
#include "reading/plain_values.h"
#include "reading/short_numbers.h"

namespace firesteel {

// What a column's cells are parsed as. A cell that does not fit is kept as text.
enum class Expectation : uint8_t { kText, kPoint, kComma, kDate };

// Things about the rows that JavaScript may want to warn of.
enum Remark : uint8_t {
  kRow,
  kEmptyRow,
  kRepeatedHeader,
  kStrayQuote,
  kManyLines,
  kSwallowedRows,
  kRemarkCount
};

// How far a text was parsed, and what was met. Lines count from 0 at its start.
struct Progress {
  struct Tally {
    size_t count = 0;
    size_t firstLine = 0;
  };

  void note(Remark remark) {
    if (tallies[remark].count++ == 0) tallies[remark].firstLine = lines;
  }

  // The offset just after the last whole record.
  size_t end = 0;
  size_t lines = 0;
  std::array<Tally, kRemarkCount> tallies{};
  // Names what is wrong with the record at `end`, if anything.
  const char* fault = nullptr;
};

// The rows that one thread parses at a time. A cell is the bits of a double, or a NaN that holds a
// code: after `kCode` of its column's texts, or after `kText` of the chunk's own.
class Chunk {
 public:
  static constexpr uint64_t kMissing = 0x7ff8'0000'0000'0000;
  static constexpr uint64_t kCode = 0xfffc'0000'0000'0000;
  static constexpr uint64_t kText = 0xfffe'0000'0000'0000;
  // This bit stands beside those of `Shape`, for text that its format did not declare a string.
  static constexpr uint8_t kLiteral = 32;

  struct Example {
    size_t column;
    uint8_t mark;
    std::string text;
  };

  // For each column, these are the marks that need no example, and the texts to look in, if any.
  void reset(std::span<const uint8_t> marks, std::span<const ColumnTexts* const> known) {
    marks_.assign(marks.begin(), marks.end());
    known_ = known.data();
    examples.clear();
    texts.clear();
    progress = {};
  }

  // Fills in one row. It is a small value, so that its pointers can stay in registers.
  class Row {
   public:
    Row(Chunk& chunk, uint64_t* cells)
        : chunk_(chunk), cells_(cells), marks_(chunk.marks_.data()) {}

    void putValue(size_t column, double value) const {
      cells_[column] = std::bit_cast<uint64_t>(value);
    }

    // Any of `readable`, within which the text lies, may be read.
    [[gnu::always_inline]] void put(size_t column, Expectation expectation, std::string_view text,
                                    std::string_view readable) const {
      if (text.empty()) return;
      if (expectation != Expectation::kText) {
        const Parsed parsed =
            expectation == Expectation::kDate
                ? parseDate(text)
                : parseNumberWithin(text, expectation == Expectation::kPoint ? '.' : ',', readable);
        if (parsed.shape != Shape::kNone) {
          putValue(column, parsed.value);
          return mark(column, static_cast<uint8_t>(parsed.shape), text);
        }
      }
      const ColumnTexts* known = chunk_.known_[column];
      const int32_t code = known != nullptr ? known->find(text, readable) : -1;
      cells_[column] =
          code >= 0 ? kCode | static_cast<uint64_t>(code) : chunk_.addText(text, readable);
    }

    void mark(size_t column, uint8_t bit, std::string_view example) const {
      if ((marks_[column] & bit) == 0) chunk_.addExample(column, bit, example);
    }

   private:
    Chunk& chunk_;
    uint64_t* cells_;
    const uint8_t* marks_;
  };

  // Adds a row of missing cells. It counts only once it is noted in `progress`.
  Row beginRow() {
    const size_t start = progress.tallies[kRow].count * marks_.size();
    if (cells.size() < start + marks_.size()) cells.resize(start + marks_.size());
    std::fill_n(cells.data() + start, marks_.size(), kMissing);
    return {*this, cells.data() + start};
  }

  // Row after row.
  std::vector<uint64_t> cells;
  // The texts that were new. All columns share these, so that a wide table costs no more.
  Dictionary<char> texts;
  std::vector<Example> examples;
  Progress progress;

 private:
  [[gnu::noinline]] void addExample(size_t column, uint8_t bit, std::string_view example) {
    marks_[column] |= bit;
    examples.push_back({column, bit, std::string(example)});
  }

  [[gnu::noinline]] uint64_t addText(std::string_view text, std::string_view readable) {
    return kText | static_cast<uint64_t>(texts.codeOf(text, readable));
  }

  std::vector<uint8_t> marks_;
  const ColumnTexts* const* known_ = nullptr;
};

}  // namespace firesteel
