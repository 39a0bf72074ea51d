#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

// Parses the usual spellings of numbers and dates. Any other text is left to JavaScript, whose
// parsers accept all that these do, and give the same values.

namespace firesteel {

constexpr ptrdiff_t kMaxWholeDigits = 15;
constexpr ptrdiff_t kMaxDigitsInWord = 19;
constexpr int64_t kMaxExactPowerOfTen = 22;
constexpr int64_t kMaxPowerOfFive = 27;

template <typename Value, size_t kHighest>
constexpr std::array<Value, kHighest + 1> powersOf(Value base) {
  std::array<Value, kHighest + 1> powers{1};
  for (size_t at = 1; at <= kHighest; ++at) powers[at] = powers[at - 1] * base;
  return powers;
}

constexpr auto kTens = powersOf<double, kMaxExactPowerOfTen>(10);

// Texts of one shape can be read in the same ways, so one example stands for them all.
enum class Shape : uint8_t {
  kNone = 0,
  kWhole = 1,
  // An exponent and no decimal mark, as in 1e5.
  kScaled = 2,
  kDecimal = 4,
  // A mark that could also separate thousands, as in 1.234.
  kAmbiguous = 8,
  kDate = 16,
};

struct Parsed {
  double value = 0;
  Shape shape = Shape::kNone;
};

// Rounds digits / 10^places correctly, for digits above 0 and up to kMaxPowerOfFive places.
double divideExactly(uint64_t digits, int64_t places);

// Refuses digits with a leading zero, and integers too long for a double, as they may be codes.
Parsed parseNumber(std::string_view text, char decimalMark);

// Reads an ISO 8601 date, with or without a time and an offset, as milliseconds since 1970.
Parsed parseDate(std::string_view text);

}  // namespace firesteel
