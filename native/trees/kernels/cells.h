#pragma once

#include "trees/kernels/kernels.h"

// A cell sums the hessian (24 bits), the row count (12) and the gradient (28), from the bottom up.

namespace firesteel {
namespace {

constexpr int kCountShift = 24;
constexpr int kGradientShift = 36;
// The count's top bit. A cell without it has room for kHalfBlockRows more.
constexpr uint64_t kHalfFull = uint64_t{kHalfBlockRows} << kCountShift;

inline uint64_t toCell(uint32_t packed) {
  const auto gradient =
      static_cast<uint64_t>(static_cast<int64_t>(static_cast<int32_t>(packed) >> 16));
  return (gradient << kGradientShift) + (packed & 0xffff) + (uint64_t{1} << kCountShift);
}

// In two's complement.
inline uint64_t gradientOf(uint64_t cell) {
  return static_cast<uint64_t>(static_cast<int64_t>(cell) >> kGradientShift);
}
inline uint64_t hessianOf(uint64_t cell) { return cell & 0xffffff; }
inline uint64_t countOf(uint64_t cell) { return (cell >> kCountShift) & 0xfff; }

// Exact below 2^52, and vectorised where a 64-bit conversion is not.
inline double toDouble(uint64_t value) {
  return __builtin_bit_cast(double, value | __builtin_bit_cast(uint64_t, 0x1p52)) - 0x1p52;
}

inline Sums sumsOfCell(uint64_t cell) {
  // Flipping the sign bit turns the signed field into an unsigned one with a known bias.
  return {toDouble((cell ^ (uint64_t{1} << 63)) >> kGradientShift) - 0x1p27,
          toDouble(hessianOf(cell)), toDouble(countOf(cell))};
}

}  // namespace
}  // namespace firesteel
