#include <array>
#include <bit>
#include <cstdlib>
#include <string>
#include <string_view>
#include <vector>

#include "core/random.h"
#include "reading/column_store.h"
#include "reading/delimited_parser.h"
#include "reading/json_parser.h"
#include "reading/short_numbers.h"
#include "test/check.h"

namespace firesteel {
namespace {

std::string drawnText(const RandomStream& random, size_t count,
                      std::span<const std::string_view> pieces) {
  std::string text;
  for (size_t at = 0; at < count; ++at) text += pieces[random.at(at) % pieces.size()];
  return text;
}

void testQuickNumbersMatchThePlainParser() {
  constexpr std::array<std::string_view, 12> kPieces{"0",    "1",       "5", "9", "00", "37",
                                                     "4096", "9007199", ".", "-", "e",  "\xba"};
  size_t parsed = 0;
  for (uint64_t trial = 0; trial < 100'000; ++trial) {
    const RandomStream random(trial);
    const std::string number = drawnText(random, 1 + trial % 7, kPieces);
    const std::string whole = std::string(24, '7') + number + std::string(24, '7');
    const Parsed quick =
        parseNumberWithin(std::string_view(whole).substr(24, number.size()), '.', whole);
    const Parsed plain = parseNumber(number, '.');
    CHECK(quick.shape == plain.shape);
    if (plain.shape == Shape::kNone) continue;
    const auto expected = std::bit_cast<uint64_t>(std::strtod(number.c_str(), nullptr));
    CHECK(std::bit_cast<uint64_t>(quick.value) == expected);
    CHECK(std::bit_cast<uint64_t>(plain.value) == expected);
    ++parsed;
  }
  CHECK(parsed > 20'000);
}

// Everything that a parse gives, in a form that can be compared.
struct Outcome {
  std::vector<size_t> counts;
  std::vector<std::vector<std::string>> levels;
  std::vector<std::vector<int32_t>> codes;

  bool operator==(const Outcome&) const = default;
};

Outcome parseOn(size_t threads, const RecordParser& parser, size_t size) {
  Team team(threads, threads);
  JobControl control;
  const JobContext job{team, supportedInstructionSets().front(), control};
  ColumnStore store(3);
  const Progress progress = store.append(job, parser, size, 0);
  CHECK(progress.end <= size);
  Outcome outcome{{progress.end, progress.lines, progress.tallies[kRow].count}, {}, {}};
  if (progress.fault != nullptr) return outcome;
  for (const StoredColumn& column : store.take(job)) {
    outcome.counts.push_back(column.filled);
    outcome.levels.push_back(column.levels.pieces);
    outcome.codes.push_back(column.codes);
  }
  return outcome;
}

constexpr std::array<int32_t, 3> kFields{0, 1, 2};
constexpr std::array<uint8_t, 3> kExpectations{1, 0, 3};

// Each text fills its memory exactly, so that a sanitizer sees any read beyond it.
void testAnyTextIsParsedWithinItsBounds() {
  constexpr std::array<std::string_view, 20> kPieces{
      ",",       ",",   " ", "\n",          "\r",         "\"",     "\\",
      "\t",      "1.5", "-", "12345678901", "2024-03-31", "T10:00", "\xc2\xa0",
      "{\"a\":", "}",   "[", "]",           "\\ud83d",    "true"};
  const std::vector<std::string> keys{"a", "b", "c"};
  for (uint64_t trial = 0; trial < 4000; ++trial) {
    const std::string drawn = drawnText(RandomStream(trial), trial % 60, kPieces);
    const std::vector<char> memory(drawn.begin(), drawn.end());
    const std::string_view text(memory.data(), memory.size());
    const Separators separators{", \t"[trial % 3], "\"\\\0\""[trial / 3 % 4]};
    const DelimitedLayout layout{separators, 60, 0, 1000, {}, false, false, kFields, kExpectations};
    parseOn(1, DelimitedParser(text, trial % 5 > 0, layout), text.size());
    parseOn(1, JsonParser(text, trial % 5 > 0, keys, kExpectations, false), text.size());
  }
}

void testThreadsDoNotChangeTheColumns() {
  constexpr std::array<std::string_view, 4> kRows{
      "1.5,red,2024-03-31\n", "NA,\"two\n7,lines\",\r\n", "-2,\"a \"\"b\"\"\",never\n", ",x,\n"};
  constexpr size_t kCount = 60'000;
  const std::string text = drawnText(RandomStream(1), kCount, kRows);
  const DelimitedLayout layout{{}, 3, 3, 1000, {}, false, false, kFields, kExpectations};
  const DelimitedParser parser(text, true, layout);
  const Outcome alone = parseOn(1, parser, text.size());
  CHECK(alone.counts[2] == kCount);
  CHECK(alone.levels[1] == std::vector<std::string>{"a \"b\"redtwo\n7,linesx"});
  CHECK(parseOn(3, parser, text.size()) == alone);
}

}  // namespace

void testReading() {
  testQuickNumbersMatchThePlainParser();
  testAnyTextIsParsedWithinItsBounds();
  testThreadsDoNotChangeTheColumns();
}

}  // namespace firesteel
