#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>

#include "reading/plain_values.h"

// Parses the commonest numbers eight digits at a time. A loop over their digits would end at a
// mispredicted branch, which takes longer than all the rest.

namespace firesteel {
namespace digits {

constexpr uint64_t kBytes = 0x0101010101010101;
// This many bytes on each side of a number's end may be read.
constexpr ptrdiff_t kMargin = 24;

// The values of eight letters as digits, the first in the lowest byte.
inline uint64_t load(const char* at) {
  uint64_t word = 0;
  std::memcpy(&word, at, sizeof word);
  return word ^ kBytes * '0';
}

// Sets the top bit of each byte that is no digit, and maybe of the next.
inline uint64_t flagOthers(uint64_t word) {
  return (word | (word + kBytes * (0x80 - 10))) & kBytes * 0x80;
}

inline uint64_t valueOf(uint64_t word) {
  word = (word * (1 + (10 << 8)) >> 8) & 0x00ff00ff00ff00ff;
  word = (word * (1 + (100 << 16)) >> 16) & 0x0000ffff0000ffff;
  return word * (1 + (uint64_t{10'000} << 32)) >> 32;
}

inline double withSign(double value, uint64_t isNegative) {
  return std::bit_cast<double>(std::bit_cast<uint64_t>(value) | isNegative << 63);
}

// Parses a number of more than eight letters after its sign.
Parsed parseLong(std::string_view text, char decimalMark);

}  // namespace digits

// Gives what `parseNumber` does. The text is not empty, and lies within `readable`, any of which
// may be read.
[[gnu::always_inline]] inline Parsed parseNumberWithin(std::string_view text, char decimalMark,
                                                       std::string_view readable) {
  const char* end = text.data() + text.size();
  const auto isNegative = static_cast<uint64_t>(text.front() == '-');
  const size_t size = text.size() - isNegative;
  if (end - readable.data() < digits::kMargin ||
      readable.data() + readable.size() - end < digits::kMargin || size == 0)
    return parseNumber(text, decimalMark);
  if (size > 8) return digits::parseLong(text, decimalMark);

  const uint64_t front = digits::load(end - size);
  const uint64_t word = front << 8 * (8 - size);
  const uint64_t others = digits::flagOthers(word);
  const auto toDouble = [](uint64_t all) {
    return static_cast<double>(static_cast<int64_t>(digits::valueOf(all)));
  };
  if (others == 0) {
    // Digits with a leading zero are a code, unless that is the only one.
    if (((front & 0xff) | static_cast<uint64_t>(size == 1)) == 0) return {};
    return {digits::withSign(toDouble(word), isNegative), Shape::kWhole};
  }
  const size_t places = static_cast<size_t>(std::countl_zero(others | 1)) / 8;
  if ((others & (others - 1)) != 0 || places - 1 >= size - 2 || size < 3 ||
      *(end - 1 - places) != decimalMark)
    return parseNumber(text, decimalMark);
  const uint64_t whole = (others >> 7) - 1;
  const double value =
      toDouble((word & whole) << 8 | (word & ~(whole << 8 | 0xff))) / kTens[places];
  // The next shape is the ambiguous one. A branch on this would be unpredictable.
  const int mayGroup = static_cast<int>(places == 3) & static_cast<int>(size < 8) &
                       static_cast<int>((front & 0xff) != 0);
  return {digits::withSign(value, isNegative),
          static_cast<Shape>(static_cast<int>(Shape::kDecimal) << mayGroup)};
}

}  // namespace firesteel
