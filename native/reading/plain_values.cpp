#include "reading/plain_values.h"

#include <algorithm>
#include <array>
#include <bit>
#include <chrono>
#include <cstddef>
#include <cstdlib>
#include <string>

namespace firesteel {
namespace {

constexpr auto kFives = powersOf<uint64_t, kMaxPowerOfFive>(5);

bool isDigit(char letter) { return static_cast<unsigned char>(letter - '0') < 10; }

// Appends a run of digits to `value`, which wraps around if they are too many.
const char* readDigits(const char* at, const char* end, uint64_t& value) {
  for (; at < end && isDigit(*at); ++at) value = value * 10 + static_cast<uint64_t>(*at - '0');
  return at;
}

// Without its mark, the text means the same to strtod in every locale.
double scaleSlowly(std::string_view mantissa, int64_t power) {
  std::string text;
  std::ranges::copy_if(mantissa, std::back_inserter(text), isDigit);
  return std::strtod((text + 'e' + std::to_string(power)).c_str(), nullptr);
}

double scale(std::string_view mantissa, uint64_t digits, ptrdiff_t count, int64_t power) {
  for (size_t at = 0; count > kMaxDigitsInWord && mantissa[at] < '1'; ++at)
    count -= static_cast<ptrdiff_t>(mantissa[at] == '0');
  if (count > kMaxDigitsInWord) return scaleSlowly(mantissa, power);
  if (digits <= uint64_t{1} << 53 && std::abs(power) <= kMaxExactPowerOfTen) {
    const double ten = kTens[static_cast<size_t>(std::abs(power))];
    return power < 0 ? static_cast<double>(digits) / ten : static_cast<double>(digits) * ten;
  }
  if (digits > 0 && power < 0 && power >= -kMaxPowerOfFive) return divideExactly(digits, -power);
  return scaleSlowly(mantissa, power);
}

// Takes the parts of a date from its text, and remembers if one was not there.
struct DateText {
  // Reads a separator, unless that is 0, and two digits.
  [[gnu::always_inline]] int pair(char separator, unsigned highest) {
    const ptrdiff_t size = separator == 0 ? 2 : 3;
    isSound = isSound && end - at >= size && (separator == 0 || *at == separator);
    if (!isSound) return 0;
    at += size;
    const auto value = static_cast<unsigned>(10 * (at[-2] - '0') + (at[-1] - '0'));
    isSound = isDigit(at[-1]) && value <= highest;
    return static_cast<int>(value);
  }

  bool isAt(char letter) const { return at < end && *at == letter; }

  bool take(char letter) {
    if (!isAt(letter)) return false;
    ++at;
    return true;
  }

  [[gnu::always_inline]] int milliseconds() {
    int value = 0;
    int count = 0;
    for (; at < end && isDigit(*at); ++at, ++count)
      value = count < 3 ? 10 * value + (*at - '0') : value;
    for (; count < 3; ++count) value *= 10;
    return value;
  }

  [[gnu::always_inline]] int offsetMinutes() {
    if (at == end || take('Z')) return 0;
    const bool isAhead = isAt('+');
    int minutes = 60 * pair(isAhead ? '+' : '-', 23);
    if (at < end) minutes += pair(isAt(':') ? ':' : '\0', 59);
    return isAhead ? minutes : -minutes;
  }

  const char* at;
  const char* end;
  bool isSound = true;
};

}  // namespace

// The quotient by the power of five has 62 or 63 bits, and its last one is set if there is a
// remainder, so converting it rounds only once.
double divideExactly(uint64_t digits, int64_t places) {
  const uint64_t five = kFives[static_cast<size_t>(places)];
  const int shift = 62 + std::countl_zero(digits) - std::countl_zero(five);
  const __uint128_t scaled = static_cast<__uint128_t>(digits) << shift;
  const auto quotient = static_cast<uint64_t>(scaled / five);
  const auto isInexact = static_cast<uint64_t>(static_cast<uint64_t>(scaled) != quotient * five);
  const auto scale = std::bit_cast<double>(static_cast<uint64_t>(1023 - shift - places) << 52);
  return static_cast<double>(static_cast<int64_t>(quotient | isInexact)) * scale;
}

Parsed parseNumber(std::string_view text, char decimalMark) {
  const char* end = text.data() + text.size();
  const bool isNegative = text.starts_with('-');
  const char* first = text.data() + static_cast<size_t>(isNegative || text.starts_with('+'));
  uint64_t digits = 0;
  const char* at = readDigits(first, end, digits);
  const ptrdiff_t wholeCount = at - first;
  const double sign = isNegative ? -1 : 1;
  if (at == end) {
    if (wholeCount == 0 || wholeCount > kMaxWholeDigits || (wholeCount > 1 && *first == '0'))
      return {};
    return {sign * static_cast<double>(static_cast<int64_t>(digits)), Shape::kWhole};
  }

  Shape shape = Shape::kScaled;
  ptrdiff_t places = 0;
  if (*at == decimalMark) {
    const char* fraction = at + 1;
    at = readDigits(fraction, end, digits);
    places = at - fraction;
    if (decimalMark != '.' && (wholeCount == 0 || places == 0)) return {};
    const bool mayGroup = places == 3 && wholeCount >= 1 && wholeCount <= 3 && *first != '0';
    shape = mayGroup && at == end ? Shape::kAmbiguous : Shape::kDecimal;
  }
  if (wholeCount + places == 0) return {};
  const std::string_view mantissa(first, static_cast<size_t>(at - first));
  int64_t power = -places;
  if (at < end) {
    if (*at != 'e' && *at != 'E') return {};
    ++at;
    const bool isSmall = at < end && *at == '-';
    if (at < end && (isSmall || *at == '+')) ++at;
    uint64_t exponent = 0;
    if (at == end || end - at > 4 || readDigits(at, end, exponent) != end) return {};
    power += isSmall ? -static_cast<int64_t>(exponent) : static_cast<int64_t>(exponent);
  }
  return {sign * scale(mantissa, digits, wholeCount + places, power), shape};
}

Parsed parseDate(std::string_view text) {
  namespace chrono = std::chrono;
  DateText parts{text.data(), text.data() + text.size()};
  const int century = parts.pair(0, 99);
  const chrono::year year(100 * century + parts.pair(0, 99));
  const chrono::month month(static_cast<unsigned>(parts.pair('-', 12)));
  const chrono::day day(static_cast<unsigned>(parts.pair('-', 31)));
  const chrono::year_month_day date(year, month, day);
  if (!parts.isSound || !date.ok()) return {};
  int64_t seconds = int64_t{86'400} * chrono::sys_days(date).time_since_epoch().count();
  int fraction = 0;
  if (parts.take('T') || parts.take(' ')) {
    seconds += int64_t{3600} * parts.pair(0, 23);
    seconds += int64_t{60} * parts.pair(':', 59);
    if (parts.isAt(':')) {
      seconds += parts.pair(':', 59);
      if (parts.take('.')) fraction = parts.milliseconds();
    }
    seconds -= int64_t{60} * parts.offsetMinutes();
  }
  if (!parts.isSound || parts.at < parts.end) return {};
  return {static_cast<double>(seconds * 1000 + fraction), Shape::kDate};
}

}  // namespace firesteel
