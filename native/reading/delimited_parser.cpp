#include "reading/delimited_parser.h"

#include <algorithm>

#include "core/errors.h"

namespace firesteel {
namespace {

using Fields = std::span<const RecordSplitter::Field>;

// MS-DOS ended a text file with this.
constexpr std::string_view kEndOfFile = "\x1a";

bool areEmpty(Fields fields) {
  return std::ranges::all_of(fields, [](const auto& field) { return field.text.empty(); });
}

bool repeats(Fields fields, std::span<const std::string> header) {
  for (size_t at = 0; at < header.size(); ++at)
    if (header[at] != (at < fields.size() ? fields[at].text : "")) return false;
  return header.size() > 1;
}

// Whether a quoted field has just the delimiters that it would if its lines were rows, and its
// quotes were ordinary letters.
bool holdsRows(Fields fields, char delimiter) {
  for (size_t place = 0; place < fields.size(); ++place) {
    size_t reached = place;
    size_t breaks = 0;
    bool fits = fields[place].quoting != RecordSplitter::Quoting::kBare;
    for (const char letter : fields[place].text) {
      reached += static_cast<size_t>(letter == delimiter);
      if (letter != '\n') continue;
      fits = fits && reached + 1 == fields.size();
      reached = 0;
      ++breaks;
    }
    // One short line could fit by chance.
    if (fits && reached == place && breaks * (fields.size() - 1) >= 2) return true;
  }
  return false;
}

}  // namespace

DelimitedParser::DelimitedParser(std::string_view text, bool isLast, const DelimitedLayout& layout)
    : text_(text), isLast_(isLast), layout_(layout) {
  require(layout.fields.size() == layout.expectations.size(), "each field needs an expectation");
}

size_t DelimitedParser::guessStart(size_t offset) const {
  const size_t end = text_.find_first_of("\r\n", offset);
  if (end == std::string_view::npos) return text_.size();
  return end + (text_.substr(end).starts_with("\r\n") ? 2 : 1);
}

void DelimitedParser::parse(size_t begin, size_t limit, Chunk& chunk) const {
  RecordSplitter record(text_, layout_.separators, isLast_);
  Progress& progress = chunk.progress;
  for (progress.end = begin; progress.end < limit; progress.end = record.end()) {
    const bool isWhole = record.split(progress.end);
    if (record.end() - progress.end > layout_.maxRecordBytes) {
      progress.fault = "long";
    } else if (isWhole) {
      addRecord(record, chunk);
    }
    if (!isWhole || progress.fault != nullptr) return;
    progress.lines += 1 + record.breaks();
  }
}

void DelimitedParser::addRecord(const RecordSplitter& record, Chunk& chunk) const {
  Progress& progress = chunk.progress;
  if (record.isUnclosed()) {
    progress.fault = "unclosed";
    return;
  }
  const Fields fields = record.fields();
  if (areEmpty(fields) || fields[0].text == kEndOfFile) {
    // In a table of one column, a blank line is a missing value.
    if (fields.size() == 1 && (layout_.width > 1 || !fields[0].text.empty())) return;
    if (layout_.width > 1 && !layout_.keepsEmptyRows) return progress.note(kEmptyRow);
  }
  if (record.hasStrayQuote()) progress.note(kStrayQuote);
  if (fields.size() < layout_.minFields) {
    progress.fault = record.hasStrayQuote() ? "fewer-stray" : "fewer";
    return;
  }
  if (fields.size() > layout_.width && !areEmpty(fields.subspan(layout_.width))) {
    progress.fault = record.hasStrayQuote() ? "more-stray" : "more";
    return;
  }
  if (repeats(fields, layout_.header)) return progress.note(kRepeatedHeader);
  if (record.breaks() > 0) {
    progress.note(kManyLines);
    if (holdsRows(fields, layout_.separators.delimiter)) progress.note(kSwallowedRows);
  }
  const Chunk::Row row = chunk.beginRow();
  progress.note(kRow);
  const std::span<const int32_t> places = layout_.fields;
  const uint8_t* expectations = layout_.expectations.data();
  const std::string_view whole = text_;
  for (size_t column = 0; column < places.size(); ++column) {
    const auto place = static_cast<size_t>(places[column]);
    if (place >= fields.size()) continue;
    const std::string_view text(fields[place].text.data(), fields[place].text.size());
    const RecordSplitter::Quoting quoting = fields[place].quoting;
    Expectation expectation{expectations[column]};
    std::string_view readable = whole;
    if (quoting != RecordSplitter::Quoting::kBare) {
      if (layout_.isQuotedText) expectation = Expectation::kText;
      if (quoting == RecordSplitter::Quoting::kUnescaped) readable = text;
    }
    row.put(column, expectation, text, readable);
  }
}

}  // namespace firesteel
