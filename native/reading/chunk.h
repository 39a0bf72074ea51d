#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/dictionary.h"
#include "reading/plain_values.h"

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
// code of `texts`.
class Chunk {
 public:
  static constexpr uint64_t kMissing = 0x7ff8'0000'0000'0000;
  static constexpr uint64_t kText = 0xfffc'0000'0000'0000;
  // This bit stands beside those of `Shape`, for text that its format did not declare a string.
  static constexpr uint8_t kLiteral = 32;

  struct Example {
    size_t column;
    uint8_t mark;
    std::string text;
  };

  // `known` has the marks of each column for which no example is needed.
  void reset(std::span<const uint8_t> known) {
    marks_.assign(known.begin(), known.end());
    cells.clear();
    examples.clear();
    texts = {};
    progress = {};
  }

  void addRow() {
    progress.note(kRow);
    rowStart_ = cells.size();
    cells.resize(rowStart_ + marks_.size(), kMissing);
  }

  void removeRow() {
    --progress.tallies[kRow].count;
    cells.resize(rowStart_);
  }

  void putValue(size_t column, double value) {
    cells[rowStart_ + column] = std::bit_cast<uint64_t>(value);
  }

  // Any of `readable`, within which the text lies, may be read.
  void put(size_t column, Expectation expectation, std::string_view text,
           std::string_view readable) {
    if (text.empty()) return;
    Parsed parsed;
    if (expectation == Expectation::kDate) {
      parsed = parseDate(text);
    } else if (expectation != Expectation::kText) {
      parsed = parseNumber(text, expectation == Expectation::kPoint ? '.' : ',');
    }
    if (parsed.shape == Shape::kNone) {
      cells[rowStart_ + column] = kText | static_cast<uint64_t>(texts.codeOf(text, readable));
      return;
    }
    putValue(column, parsed.value);
    mark(column, static_cast<uint8_t>(parsed.shape), text);
  }

  void mark(size_t column, uint8_t bit, std::string_view example) {
    if ((marks_[column] & bit) != 0) return;
    marks_[column] |= bit;
    examples.push_back({column, bit, std::string(example)});
  }

  // Row after row.
  std::vector<uint64_t> cells;
  // All columns share one dictionary, so that a wide table costs no more than a narrow one.
  Dictionary<char> texts;
  std::vector<Example> examples;
  Progress progress;

 private:
  std::vector<uint8_t> marks_;
  size_t rowStart_ = 0;
};

}  // namespace firesteel
