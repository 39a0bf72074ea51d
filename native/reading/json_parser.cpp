#include "reading/json_parser.h"

#include <algorithm>
#include <charconv>
#include <optional>

#include "core/errors.h"

namespace firesteel {
namespace {

constexpr uint32_t kReplacement = 0xfffd;

bool isSpace(char letter) {
  return letter == ' ' || letter == '\n' || letter == '\r' || letter == '\t';
}

void appendUtf8(std::string& text, uint32_t point) {
  const int following = point < 0x80 ? 0 : point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
  const uint32_t lead = following == 0 ? 0 : 0xff80U >> following;
  text.push_back(static_cast<char>(lead | point >> (6 * following)));
  for (int shift = 6 * (following - 1); shift >= 0; shift -= 6)
    text.push_back(static_cast<char>(0x80 | (point >> shift & 0x3f)));
}

// Reads the \uXXXX at the front of the text.
std::optional<uint32_t> codeUnitAt(std::string_view text) {
  uint32_t unit = 0;
  if (text.size() < 6 || !text.starts_with("\\u") ||
      std::from_chars(text.data() + 2, text.data() + 6, unit, 16).ptr != text.data() + 6)
    return std::nullopt;
  return unit;
}

bool unescape(std::string_view escaped, std::string& text) {
  constexpr std::string_view kLetters = "\"\\/bfnrt";
  constexpr std::string_view kMeanings = "\"\\/\b\f\n\r\t";
  text.clear();
  for (size_t at = 0; (at = escaped.find('\\')) != std::string_view::npos;) {
    text.append(escaped.substr(0, at));
    escaped.remove_prefix(at);
    if (const size_t known = kLetters.find(escaped[1]); known != std::string_view::npos) {
      text.push_back(kMeanings[known]);
      escaped.remove_prefix(2);
      continue;
    }
    const auto unit = codeUnitAt(escaped);
    if (!unit) return false;
    escaped.remove_prefix(6);
    const uint32_t next = codeUnitAt(escaped).value_or(0);
    if (*unit >> 10 == 0xd800 >> 10 && next >> 10 == 0xdc00 >> 10) {
      appendUtf8(text, 0x10000 + ((*unit & 0x3ff) << 10 | (next & 0x3ff)));
      escaped.remove_prefix(6);
    } else {
      appendUtf8(text, *unit >> 11 == 0xd800 >> 11 ? kReplacement : *unit);
    }
  }
  text.append(escaped);
  return true;
}

bool isLongInteger(std::string_view word) {
  if (word.starts_with('-')) word.remove_prefix(1);
  return !word.empty() && word.find_first_not_of("0123456789") == std::string_view::npos;
}

}  // namespace

// A step that fails leaves the cursor at the end only if the text stops short.
class JsonParser::Cursor {
 public:
  Cursor(std::string_view whole, size_t offset) : text(whole), at(offset) {}

  // The next letter that is no space, or 0 at the end.
  char peek() {
    while (at < text.size() && isSpace(text[at])) ++at;
    return at < text.size() ? text[at] : '\0';
  }

  bool take(char letter) {
    if (peek() != letter) return false;
    ++at;
    return true;
  }

  bool string() {
    if (!take('"')) return false;
    const size_t first = at;
    bool hasEscapes = false;
    if (!passString(hasEscapes)) return false;
    token = text.substr(first, at - 1 - first);
    readable = text;
    if (!hasEscapes) return true;
    if (!unescape(token, copy_)) return false;
    token = readable = copy_;
    return true;
  }

  bool nested() {
    copy_.clear();
    for (size_t depth = 0; peek() != '\0';) {
      const size_t first = at;
      const char letter = text[at++];
      bool hasEscapes = false;
      if (letter == '"' && !passString(hasEscapes)) return false;
      copy_.append(text.substr(first, at - first));
      if (letter == '[' || letter == '{') ++depth;
      if ((letter == ']' || letter == '}') && --depth == 0) {
        token = readable = copy_;
        return true;
      }
    }
    return false;
  }

  bool word() {
    const size_t first = at;
    while (at < text.size() && text[at] != ',' && text[at] != '}' && !isSpace(text[at])) ++at;
    token = text.substr(first, at - first);
    readable = text;
    return at < text.size();
  }

  std::string_view text;
  size_t at;
  // The last value that was read, and the memory within which it lies.
  std::string_view token;
  std::string_view readable;

 private:
  bool passString(bool& hasEscapes) {
    for (; at < text.size(); ++at) {
      if (text[at] == '"') {
        ++at;
        return true;
      }
      if (text[at] == '\n') return false;
      if (text[at] != '\\' || at + 1 == text.size()) continue;
      hasEscapes = true;
      ++at;
    }
    return false;
  }

  std::string copy_;
};

JsonParser::JsonParser(std::string_view text, bool isLast, std::span<const std::string> keys,
                       std::span<const uint8_t> expectations, bool listsKeys)
    : text_(text), isLast_(isLast), expectations_(expectations), listsKeys_(listsKeys) {
  for (const std::string& key : keys) keys_.codeOf(key, key);
  require(keys_.size() == expectations.size(), "each key needs one expectation");
}

size_t JsonParser::guessStart(size_t offset) const {
  for (size_t at = offset; (at = text_.find('}', at)) != std::string_view::npos;) {
    at = text_.find_first_not_of(", \n\r\t", at + 1);
    if (at != std::string_view::npos && text_[at] == '{') return at;
  }
  return text_.size();
}

void JsonParser::parse(size_t begin, size_t limit, Chunk& chunk) const {
  Progress& progress = chunk.progress;
  Cursor cursor(text_, begin);
  for (;;) {
    while (cursor.take(',')) continue;
    progress.end = cursor.at;
    if (cursor.at >= limit) break;
    if (readObject(cursor, chunk)) {
      progress.note(kRow);
      continue;
    }
    if (cursor.at < text_.size()) {
      progress.fault = "syntax";
    } else if (isLast_) {
      progress.fault = "unclosed";
    }
    break;
  }
  const std::string_view parsed = text_.substr(begin, progress.end - begin);
  progress.lines = static_cast<size_t>(std::ranges::count(parsed, '\n'));
}

bool JsonParser::readObject(Cursor& cursor, Chunk& chunk) const {
  if (!cursor.take('{')) return false;
  const Chunk::Row row = chunk.beginRow();
  while (!cursor.take('}')) {
    if (!cursor.string()) return false;
    if (listsKeys_) chunk.texts.codeOf(cursor.token, cursor.readable);
    const int32_t column = keys_.find(cursor.token, cursor.readable);
    if (!cursor.take(':') || !readValue(cursor, column, row)) return false;
    if (!cursor.take(',')) return cursor.take('}');
  }
  return true;
}

bool JsonParser::readValue(Cursor& cursor, int32_t column, const Chunk::Row& row) const {
  const auto place = static_cast<size_t>(column);
  const bool wantsDates = column >= 0 && Expectation{expectations_[place]} == Expectation::kDate;
  const char first = cursor.peek();
  if (first == '"') {
    if (!cursor.string()) return false;
    const Expectation expectation = wantsDates ? Expectation::kDate : Expectation::kText;
    if (column >= 0) row.put(place, expectation, cursor.token, cursor.readable);
    return true;
  }
  const bool isNested = first == '[' || first == '{';
  if (!(isNested ? cursor.nested() : cursor.word())) return false;
  const std::string_view token = cursor.token;
  if (!isNested) {
    const Parsed number = token.empty() ? Parsed{} : parseNumberWithin(token, '.', text_);
    if (number.shape != Shape::kNone && !wantsDates) {
      if (column >= 0) row.putValue(place, number.value);
      return true;
    }
    // Python writes NaN and Infinity, though JSON has neither.
    if (token == "null" || token == "NaN") return true;
    if (number.shape == Shape::kNone && token != "true" && token != "false" &&
        token != "Infinity" && token != "-Infinity" && !isLongInteger(token))
      return false;
  }
  if (column < 0) return true;
  row.put(place, Expectation::kText, token, cursor.readable);
  row.mark(place, Chunk::kLiteral, {});
  return true;
}

}  // namespace firesteel
