#pragma once

#include <algorithm>
#include <array>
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

// The values of eight letters as digits, the first in the lowest byte.
inline uint64_t load(const char* at) {
  uint64_t word = 0;
  std::memcpy(&word, at, sizeof word);
  return word ^ kBytes * '0';
}

// Sets the top bit of the first byte that is no digit, and maybe of later ones.
inline uint64_t flagOthers(uint64_t word) {
  return (word | (word + kBytes * (0x80 - 10))) & kBytes * 0x80;
}

inline uint64_t valueOf(uint64_t word) {
  word = (word * 10 + (word >> 8)) & 0x00ff00ff00ff00ff;
  word = (word * 100 + (word >> 16)) & 0x0000ffff0000ffff;
  return (word * 10'000 + (word >> 32)) & 0xffffffff;
}

// The value of the `count` letters before `end`. Any that is no digit sets a bit of `others`.
[[gnu::always_inline]] inline uint64_t before(const char* end, ptrdiff_t count, uint64_t& others) {
  const auto part = [&](ptrdiff_t back) {
    // Two shifts, as one by 64 bits is undefined.
    const auto half = 4 * (8 - std::clamp<ptrdiff_t>(count - back, 0, 8));
    const uint64_t word = load(end - back - 8) & ~uint64_t{0} << half << half;
    others |= flagOthers(word);
    return valueOf(word);
  };
  if (count <= 8) return part(0);
  return (part(16) * 100'000'000 + part(8)) * 100'000'000 + part(0);
}

// The value of the digits on both sides of a decimal mark, of which at most seven come before it.
[[gnu::always_inline]] inline uint64_t withoutMark(const char* first, ptrdiff_t wholeCount,
                                                   ptrdiff_t places, uint64_t& others) {
  const ptrdiff_t count = wholeCount + places;
  if (count > 8) {
    const uint64_t whole = valueOf(load(first) << 8 * (8 - wholeCount));
    return whole * kWholeTens[static_cast<size_t>(places)] +
           before(first + count + 1, places, others);
  }
  const uint64_t fraction = ~uint64_t{0} << 8 * wholeCount;
  const uint64_t word = ((load(first) & ~fraction) | (load(first + 1) & fraction))
                        << 8 * (8 - count);
  others |= flagOthers(word);
  return valueOf(word);
}

}  // namespace digits

// Gives what `parseNumber` does. The text is not empty, and lies within `readable`, any of which
// may be read.
[[gnu::always_inline]] inline Parsed parseNumberWithin(std::string_view text, char decimalMark,
                                                       std::string_view readable) {
  constexpr ptrdiff_t kMargin = 24;
  const char* end = text.data() + text.size();
  if (end - readable.data() < kMargin || readable.data() + readable.size() - end < kMargin)
    return parseNumber(text, decimalMark);
  const auto isNegative = static_cast<uint64_t>(text.front() == '-');
  const char* first = text.data() + isNegative;
  const ptrdiff_t size = end - first;
  const uint64_t front = digits::load(first);
  const auto signedAs = [&](double value) {
    return std::bit_cast<double>(std::bit_cast<uint64_t>(value) | isNegative << 63);
  };
  // Digits with a leading zero are a code. A lone digit passes this test without a branch.
  const bool isCode = ((front & 0xff) | static_cast<uint64_t>(size == 1)) == 0;
  const ptrdiff_t wholeCount = std::countr_zero(digits::flagOthers(front)) / 8;
  if (wholeCount == size && size > 0 && !isCode) {
    const auto whole = static_cast<int64_t>(digits::valueOf(front << 8 * (8 - size)));
    return {signedAs(static_cast<double>(whole)), Shape::kWhole};
  }
  uint64_t others = 0;
  if (wholeCount == 8) {
    const auto whole = static_cast<int64_t>(digits::before(end, size, others));
    if (others == 0 && size > 0 && size <= kMaxWholeDigits && !isCode)
      return {signedAs(static_cast<double>(whole)), Shape::kWhole};
  } else if (wholeCount > 0 && wholeCount < size && first[wholeCount] == decimalMark) {
    const ptrdiff_t places = size - wholeCount - 1;
    if (places > 0 &&
        places + (wholeCount == 1 && *first == '0' ? 0 : wholeCount) <= kMaxDigitsInWord) {
      const uint64_t all = digits::withoutMark(first, wholeCount, places, others);
      if (others != 0) return parseNumber(text, decimalMark);
      const double value =
          size - 1 <= kMaxWholeDigits || all == 0
              ? static_cast<double>(static_cast<int64_t>(all)) / kTens[static_cast<size_t>(places)]
              : divideExactly(all, places);
      // The next shape is the ambiguous one. A branch on this would be unpredictable.
      const int mayGroup = static_cast<int>(places == 3) & static_cast<int>(wholeCount <= 3) &
                           static_cast<int>(*first != '0');
      return {signedAs(value), static_cast<Shape>(static_cast<int>(Shape::kDecimal) << mayGroup)};
    }
  }
  return parseNumber(text, decimalMark);
}

}  // namespace firesteel
