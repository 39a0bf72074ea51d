#pragma once

#include "trees/kernels/kernels.h"

namespace firesteel {
namespace {

// Adding this rounds a double to a whole number and leaves it in the low bits.
constexpr double kRounder = 0x1.8p52;

// The system's exp is neither vectorised nor the same on every processor.
inline double exponential(double value) {
  constexpr double kLimit = 300;
  constexpr double kLog2 = 0.6931471805599453;
  value = value < kLimit ? value : kLimit;
  value = value > -kLimit ? value : -kLimit;
  const double shifted = value * (1 / kLog2) + kRounder;
  const double rest = value - (shifted - kRounder) * kLog2;
  // Taylor's series to the eighth power, grouped to keep the dependency chain short.
  const double square = rest * rest;
  const double fourth = square * square;
  const double low = (1 + rest) + square * (1.0 / 2 + rest * (1.0 / 6));
  const double high = (1.0 / 24 + rest * (1.0 / 120)) + square * (1.0 / 720 + rest * (1.0 / 5040));
  const double series = low + fourth * (high + fourth * (1.0 / 40320));
  const uint64_t exponent = __builtin_bit_cast(uint64_t, shifted) << 52;
  return __builtin_bit_cast(double, __builtin_bit_cast(uint64_t, series) + exponent);
}

inline void exponentials(const double* values, double factor, size_t count, double* results) {
  for (size_t row = 0; row < count; ++row) results[row] = exponential(factor * values[row]);
}

inline void logisticDerivatives(const double* __restrict scores, const int32_t* __restrict classes,
                                size_t count, double* __restrict gradients,
                                double* __restrict hessians) {
  for (size_t row = 0; row < count; ++row) {
    const double probability = 1 / (1 + exponential(-scores[row]));
    gradients[row] = probability - classes[row];
    hessians[row] = probability * (1 - probability);
  }
}

inline bool quantise(const double* __restrict gradients, const double* __restrict hessians,
                     size_t count, double gradientScale, double hessianScale, uint32_t position,
                     uint32_t* __restrict packed) {
  // Steps of the golden ratio spread the rounding points evenly over any regular set of rows.
  constexpr uint32_t kGoldenStep = 0x9e3779b9;
  uint32_t phase = position * kGoldenStep;
  uint64_t oversized = 0;
  for (size_t row = 0; row < count; ++row, phase += kGoldenStep) {
    const double dither = static_cast<int32_t>(phase) * (0.9999 * 0x1p-32);
    const double gradient = gradients[row] * gradientScale;
    const double hessian = hessians[row] * hessianScale;
    const uint64_t bits = __builtin_bit_cast(uint64_t, gradient + dither + kRounder) << 16 |
                          __builtin_bit_cast(uint64_t, hessian + dither + kRounder);
    const bool fits = (__builtin_fabs(gradient) <= kGradientLimit) & (hessian <= kHessianLimit);
    packed[row] = static_cast<uint32_t>(fits ? bits : kOversized);
    oversized |= fits ? uint64_t{0} : uint64_t{1};
  }
  return oversized != 0;
}

}  // namespace
}  // namespace firesteel
