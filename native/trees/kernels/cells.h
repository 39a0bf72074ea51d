#pragma once

#include "trees/kernels/kernels.h"

// A packed cell is a 64-bit integer with three sums. From its lowest bit up, they are the hessian
// (24 bits), the row count (12) and the gradient (28).

namespace firesteel {
namespace {

constexpr int kCountShift = 24;
constexpr int kGradientShift = 36;
constexpr uint64_t kHessianMask = 0xffffff;
constexpr uint64_t kCountMask = 0xfff;
// Flipping the sign bit turns the gradient's signed field into an unsigned one with this bias.
constexpr uint64_t kSignBit = uint64_t{1} << 63;
constexpr double kGradientBias = 0x1p27;
// This is the top bit of the row count. A cell in which it is clear has room for kHalfBlockRows
// more rows.
constexpr uint64_t kHalfFull = uint64_t{kHalfBlockRows} << kCountShift;

inline uint64_t toCell(uint32_t packed) {
  const auto gradient =
      static_cast<uint64_t>(static_cast<int64_t>(static_cast<int32_t>(packed) >> 16));
  return (gradient << kGradientShift) + (packed & 0xffff) + (uint64_t{1} << kCountShift);
}

inline uint64_t hessianOf(uint64_t cell) { return cell & kHessianMask; }
inline uint64_t countOf(uint64_t cell) { return (cell >> kCountShift) & kCountMask; }

// Converts an integer below 2^52 exactly. Unlike a plain 64-bit conversion, this is vectorised on
// every instruction set.
inline double toDouble(uint64_t value) {
  return __builtin_bit_cast(double, value | __builtin_bit_cast(uint64_t, 0x1p52)) - 0x1p52;
}

inline Sums sumsOfCell(uint64_t cell) {
  return {toDouble((cell ^ kSignBit) >> kGradientShift) - kGradientBias, toDouble(hessianOf(cell)),
          toDouble(countOf(cell))};
}

}  // namespace
}  // namespace firesteel
