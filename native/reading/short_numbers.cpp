#include "reading/short_numbers.h"

#include <array>

namespace firesteel::digits {
namespace {

constexpr auto kWholeTens = powersOf<uint64_t, kMaxDigitsInWord>(10);

// 2^shift / 10^places, rounded down to 64 bits.
struct Reciprocal {
  uint64_t bits;
  int shift;
};

constexpr auto kReciprocals = [] {
  std::array<Reciprocal, kMaxDigitsInWord + 1> all{};
  for (size_t places = 1; places < all.size(); ++places) {
    const int shift = 127 - std::countl_zero(kWholeTens[places]);
    all[places] = {static_cast<uint64_t>((__uint128_t{1} << shift) / kWholeTens[places]), shift};
  }
  return all;
}();

// Rounds digits / 10^places correctly. The product with the reciprocal is short of the quotient by
// less than 2, which matters only if a point at which rounding changes is that near.
double divide(uint64_t all, size_t places) {
  constexpr uint64_t kRoundingStep = 1 << 9;
  const auto [bits, shift] = kReciprocals[places];
  const int zeros = std::countl_zero(all);
  const auto product = static_cast<uint64_t>(static_cast<__uint128_t>(all << zeros) * bits >> 64);
  if ((product + 2) % kRoundingStep <= 2) return divideExactly(all, static_cast<int64_t>(places));
  const auto scale = std::bit_cast<double>(static_cast<uint64_t>(1023 + 65 - shift - zeros) << 52);
  return static_cast<double>(static_cast<int64_t>(product >> 1 | 1)) * scale;
}

// The value of the `count` letters before `end`. Any that is no digit sets a bit of `others`.
[[gnu::always_inline]] inline uint64_t before(const char* end, size_t count, uint64_t& others) {
  static constexpr std::array<int64_t, 6> kZerosThenOnes{0, 0, 0, -1, -1, -1};
  uint64_t value = 0;
  for (size_t offset = 0; offset < kMargin; offset += 8) {
    uint64_t mask = 0;
    std::memcpy(&mask, reinterpret_cast<const char*>(kZerosThenOnes.data()) + count + offset, 8);
    const uint64_t word = load(end - kMargin + offset) & mask;
    others |= flagOthers(word);
    value = value * 100'000'000 + valueOf(word);
  }
  return value;
}

}  // namespace

Parsed parseLong(std::string_view text, char decimalMark) {
  const char* end = text.data() + text.size();
  const auto isNegative = static_cast<uint64_t>(text.front() == '-');
  const size_t size = text.size() - isNegative;
  const char* first = end - size;
  const uint64_t front = load(first);
  const auto wholeCount = static_cast<size_t>(std::countr_zero(flagOthers(front))) / 8;
  uint64_t others = 0;
  if (wholeCount == 8 && size <= kMaxWholeDigits && *first != '0') {
    const auto whole = static_cast<int64_t>(before(end, size, others));
    if (others == 0) return {withSign(static_cast<double>(whole), isNegative), Shape::kWhole};
  } else if (wholeCount % 8 != 0 && first[wholeCount] == decimalMark) {
    const size_t places = size - wholeCount - 1;
    const uint64_t whole = valueOf(front << 8 * (8 - wholeCount));
    if (size - 1 > kMaxDigitsInWord && (whole > 0 || places > kMaxDigitsInWord))
      return parseNumber(text, decimalMark);
    const uint64_t all = whole * kWholeTens[places] + before(end, places, others);
    if (others == 0 && all > 0) {
      const double value = size <= kMaxWholeDigits
                               ? static_cast<double>(static_cast<int64_t>(all)) / kTens[places]
                               : divide(all, places);
      return {withSign(value, isNegative), Shape::kDecimal};
    }
  }
  return parseNumber(text, decimalMark);
}

}  // namespace firesteel::digits
