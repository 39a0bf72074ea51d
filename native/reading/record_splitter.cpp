#include "reading/record_splitter.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

namespace firesteel {
namespace {

constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";
// The plain, no-break, figure, thin, narrow and ideographic spaces, and a tab.
constexpr std::array<std::string_view, 8> kSpaces{
    " ",           "\t", "\xc2\xa0", "\xe2\x80\x87", "\xe2\x80\x89", "\xe2\x80\xaf", "\xe3\x80\x80",
    kByteOrderMark};

bool isLineEnd(char letter) { return letter == '\n' || letter == '\r'; }

std::string_view trimSlowly(std::string_view text) {
  for (size_t size = 0; size != text.size();) {
    size = text.size();
    for (const std::string_view space : kSpaces) {
      if (text.starts_with(space)) text.remove_prefix(space.size());
      if (text.ends_with(space)) text.remove_suffix(space.size());
    }
  }
  return text;
}

std::string_view trim(const char* begin, const char* end) {
  const std::string_view text(begin, static_cast<size_t>(end - begin));
  // As signed bytes, those of every kind of space are at most a plain one.
  const bool isBare = text.empty() || (static_cast<signed char>(text.front()) > ' ' &&
                                       static_cast<signed char>(text.back()) > ' ');
  return isBare ? text : trimSlowly(text);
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

const char* RecordSplitter::findSeparator(const char* at) const {
  constexpr uint64_t kBytes = 0x0101010101010101;
  const char delimiter = separators_.delimiter;
  const uint64_t delimiters = kBytes * static_cast<uint8_t>(delimiter);
  for (; at < end_; ++at) {
    // Eight bytes at a time, this passes over all but delimiters and the codes up to a return.
    for (; end_ - at > 8; at += 8) {
      uint64_t word = 0;
      std::memcpy(&word, at, sizeof word);
      const uint64_t others = word ^ delimiters;
      const uint64_t hits =
          (((others - kBytes) & ~others) | ((word - kBytes * ('\r' + 1)) & ~word)) & kBytes * 0x80;
      if (hits == 0) continue;
      at += std::countr_zero(hits) / 8;
      break;
    }
    if (*at == delimiter || isLineEnd(*at) || (*at == '\t' && delimiter == ' ')) break;
  }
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
  const size_t breaks = findSeparator(first) < close ? countBreaks(first, close) : 0;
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
  field = {trim(first, close), Quoting::kQuoted};
  if (!hasEscapes) return true;
  std::string& text = unescaped_.emplace_back();
  const char escape = separators_.quoteEscape;
  for (const char* letter = first; letter < close; ++letter) {
    if (*letter == escape && (letter[1] == '"' || letter[1] == escape)) ++letter;
    text.push_back(*letter);
  }
  field = {trim(text.data(), text.data() + text.size()), Quoting::kUnescaped};
  return true;
}

bool RecordSplitter::split(size_t offset) {
  const char* at = begin_ + offset;
  // Files that were joined may each have brought one.
  if (std::string_view(at, static_cast<size_t>(end_ - at)).starts_with(kByteOrderMark))
    at += kByteOrderMark.size();
  breaks_ = 0;
  hasStrayQuote_ = isUnclosed_ = false;
  if (!unescaped_.empty()) unescaped_.clear();
  const bool isSpaced = separators_.delimiter == ' ';
  const bool hasQuotes = separators_.quoteEscape != 0;
  size_t count = 0;
  for (size_t room = fields_.size();; at += static_cast<size_t>(!isSpaced)) {
    if (count == room) fields_.resize(room = 2 * room + 16);
    Field& field = fields_[count];
    if (at < end_ && *at <= ' ') at = skipPadding(at);
    if (at < end_ && *at == '"' && hasQuotes && splitQuoted(at, field)) {
      if (isUnclosed_) break;
    } else {
      const char* first = at;
      at = findSeparator(at);
      field = {trim(first, at), Quoting::kBare};
      if (isSpaced) at = skipPadding(at);
    }
    ++count;
    if (at == end_ || isLineEnd(*at)) break;
  }
  count_ = count;
  // A return at the very end may be half of a line end.
  const bool isCut = at == end_ || (*at == '\r' && at + 1 == end_);
  if (at < end_ && !isUnclosed_) at += *at == '\r' && !isCut && at[1] == '\n' ? 2 : 1;
  at_ = at;
  return isLast_ || !isCut;
}

}  // namespace firesteel
