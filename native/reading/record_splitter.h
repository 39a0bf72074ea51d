#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace firesteel {

class MarkFinder;

struct Separators {
  // A space stands for runs of spaces and tabs.
  char delimiter = ',';
  // What comes before a quote within quotes, or 0 if quotes are ordinary letters.
  char quoteEscape = '"';
};

// Cuts delimited text into records of trimmed fields, whatever its line ends.
class RecordSplitter {
 public:
  enum class Quoting : uint8_t { kBare, kQuoted, kUnescaped };

  struct Field {
    // It lies within the whole text, unless it was unescaped.
    std::string_view text;
    Quoting quoting;
  };

  // If the text `isLast`, its end is that of a record.
  RecordSplitter(std::string_view text, Separators separators, bool isLast);

  // Splits the record at this offset. Returns false if more of it may follow the text.
  bool split(size_t offset);

  // These describe the last record.
  std::span<const Field> fields() const { return {fields_.data(), count_}; }
  size_t end() const { return static_cast<size_t>(at_ - begin_); }
  // The line ends within its quotes.
  size_t breaks() const { return breaks_; }
  // A quote that closes in the middle of a field, on the same line, is taken as it stands.
  bool hasStrayQuote() const { return hasStrayQuote_; }
  bool isUnclosed() const { return isUnclosed_; }

 private:
  const char* skipPadding(const char* at) const;
  const char* findClosingQuote(const char* at, bool& hasEscapes) const;
  bool splitQuoted(const char*& at, Field& field);
  const char* splitField(const char* at, const char* stop, MarkFinder& marks, Field& field);

  const char* begin_;
  const char* end_;
  const char* at_;
  Separators separators_;
  bool isLast_;
  std::vector<Field> fields_;
  size_t count_ = 0;
  std::deque<std::string> unescaped_;
  size_t breaks_ = 0;
  bool hasStrayQuote_ = false;
  bool isUnclosed_ = false;
};

}  // namespace firesteel
