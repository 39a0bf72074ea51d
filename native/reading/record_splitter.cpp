#include "reading/record_splitter.h"

#include <algorithm>
#include <array>
#include <cstring>

#include "reading/mark_finder.h"

namespace firesteel {
namespace {

constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";
// The plain, no-break, figure, thin, narrow and ideographic spaces, and a tab.
constexpr std::array<std::string_view, 8> kSpaces{
    " ",           "\t", "\xc2\xa0", "\xe2\x80\x87", "\xe2\x80\x89", "\xe2\x80\xaf", "\xe3\x80\x80",
    kByteOrderMark};

bool isLineEnd(char letter) { return letter == '\n' || letter == '\r'; }

[[gnu::noinline]] void trim(std::string_view& text) {
  for (size_t size = 0; size != text.size();) {
    size = text.size();
    for (const std::string_view space : kSpaces) {
      if (text.starts_with(space)) text.remove_prefix(space.size());
      if (text.ends_with(space)) text.remove_suffix(space.size());
    }
  }
}

// The field is filled in place. A copy of one that was just written would stall the processor.
[[gnu::always_inline]] inline void setField(RecordSplitter::Field& field, const char* begin,
                                            const char* end, RecordSplitter::Quoting quoting) {
  field.text = {begin, static_cast<size_t>(end - begin)};
  field.quoting = quoting;
  // As signed bytes, those of every kind of space are at most a plain one.
  if (begin < end &&
      std::min(static_cast<signed char>(*begin), static_cast<signed char>(end[-1])) <= ' ')
    trim(field.text);
}

size_t countBreaks(const char* begin, const char* end) {
  const auto count = [&](char letter) { return std::count(begin, end, letter); };
  auto breaks = static_cast<size_t>(count('\n'));
  if (count('\r') == 0) return breaks;
  // A quote follows `end`, so the next letter can be read.
  for (const char* at = begin; at < end; ++at)
    breaks += static_cast<size_t>(*at == '\r' && at[1] != '\n');
  return breaks;
}

}  // namespace

RecordSplitter::RecordSplitter(std::string_view text, Separators separators, bool isLast)
    : begin_(text.data()),
      end_(text.data() + text.size()),
      at_(begin_),
      separators_(separators),
      isLast_(isLast) {}

const char* RecordSplitter::skipPadding(const char* at) const {
  while (at < end_ && (*at == ' ' || (*at == '\t' && separators_.delimiter != '\t'))) ++at;
  return at;
}

// Returns the end of the text if there is none.
const char* RecordSplitter::findClosingQuote(const char* at, bool& hasEscapes) const {
  if (separators_.quoteEscape == '\\') {
    for (; at < end_ && *at != '"'; ++at) {
      if (*at != '\\' || at + 1 == end_) continue;
      hasEscapes = true;
      ++at;
    }
    return at;
  }
  for (;; at += 2) {
    at = static_cast<const char*>(std::memchr(at, '"', static_cast<size_t>(end_ - at)));
    if (at == nullptr) return end_;
    if (at + 1 == end_ || at[1] != '"') return at;
    hasEscapes = true;
  }
}

// Returns false if the quote that opens the field is a stray one.
bool RecordSplitter::splitQuoted(const char*& at, Field& field) {
  bool hasEscapes = false;
  const char* first = at + 1;
  const char* close = findClosingQuote(first, hasEscapes);
  if (close == end_) {
    isUnclosed_ = true;
    at = end_;
    return true;
  }
  const size_t breaks = countBreaks(first, close);
  const char* next = skipPadding(close + 1);
  const bool isClosed = next == end_ || isLineEnd(*next) || *next == separators_.delimiter ||
                        (separators_.delimiter == ' ' && next > close + 1);
  if (!isClosed && breaks == 0) {
    hasStrayQuote_ = true;
    return false;
  }
  isUnclosed_ = !isClosed;
  breaks_ += breaks;
  at = next;
  setField(field, first, close, Quoting::kQuoted);
  if (!hasEscapes) return true;
  std::string& text = unescaped_.emplace_back();
  const char escape = separators_.quoteEscape;
  for (const char* letter = first; letter < close; ++letter) {
    if (*letter == escape && (letter[1] == '"' || letter[1] == escape)) ++letter;
    text.push_back(*letter);
  }
  setField(field, text.data(), text.data() + text.size(), Quoting::kUnescaped);
  return true;
}

// `stop` is the first mark from `at` on. Returns the field's end, or with spaces as the delimiter
// the next one's start.
[[gnu::always_inline]] inline const char* RecordSplitter::splitField(const char* at,
                                                                     const char* stop,
                                                                     MarkFinder& marks,
                                                                     Field& field) {
  const char delimiter = separators_.delimiter;
  const auto isAt = [&](const char* place, char letter) {
    return place < end_ && *place == letter;
  };
  if (isAt(stop, '"') && separators_.quoteEscape != 0 && skipPadding(at) == stop) {
    const char* close = marks.next();
    while (isAt(close, delimiter)) close = marks.next();
    if (isAt(close, '"') && separators_.quoteEscape == '"' && delimiter != ' ' &&
        (isAt(close + 1, delimiter) || isAt(close + 1, '\n') || isAt(close + 1, '\r'))) {
      setField(field, stop + 1, close, Quoting::kQuoted);
      return marks.next();
    }
    const char* after = stop;
    const bool isQuoted = splitQuoted(after, field);
    marks.restart(after + static_cast<size_t>(isQuoted && after < end_ && delimiter != ' '));
    if (isQuoted) return after;
  }
  while (isAt(stop, '"')) stop = marks.next();
  setField(field, at, stop, Quoting::kBare);
  return delimiter == ' ' ? skipPadding(stop) : stop;
}

bool RecordSplitter::split(size_t offset) {
  const char* at = begin_ + offset;
  // Files that were joined may each have brought one.
  if (std::string_view(at, static_cast<size_t>(end_ - at)).starts_with(kByteOrderMark))
    at += kByteOrderMark.size();
  breaks_ = 0;
  hasStrayQuote_ = isUnclosed_ = false;
  if (!unescaped_.empty()) unescaped_.clear();
  const char* const end = end_;
  const char delimiter = separators_.delimiter;
  const bool isSpaced = delimiter == ' ';
  if (isSpaced) at = skipPadding(at);
  MarkFinder marks(at, end, delimiter);
  size_t count = 0;
  Field* fields = fields_.data();
  for (size_t room = fields_.size();;) {
    if (count + MarkFinder::kSpan >= room) {
      fields_.resize(room = 2 * (room + MarkFinder::kSpan));
      fields = fields_.data();
    }
    const char* stop = marks.next();
    // Most fields are bare, and end in a delimiter.
    if (stop < end && *stop == delimiter && !isSpaced) {
      Field* field = fields + count;
      setField(*field++, at, stop, Quoting::kBare);
      const char* first = stop + 1;
      marks.takePlain(stop, [&](const char* next) {
        field->text = {first, static_cast<size_t>(next - first)};
        field++->quoting = Quoting::kBare;
        first = next + 1;
      });
      count = static_cast<size_t>(field - fields);
      at = first;
      continue;
    }
    while (stop < at) stop = marks.next();
    at = splitField(at, stop, marks, fields[count]);
    if (isUnclosed_) break;
    ++count;
    if (at == end || isLineEnd(*at)) break;
    at += static_cast<size_t>(!isSpaced);
  }
  count_ = count;
  // A return at the very end may be half of a line end.
  const bool isCut = at == end_ || (*at == '\r' && at + 1 == end_);
  if (at < end_ && !isUnclosed_) at += *at == '\r' && !isCut && at[1] == '\n' ? 2 : 1;
  at_ = at;
  return isLast_ || !isCut;
}

}  // namespace firesteel
