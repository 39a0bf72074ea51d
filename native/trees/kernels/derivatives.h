#pragma once

#include "trees/kernels/row_formulas.h"

namespace firesteel {
namespace {

inline void exponentials(const double* values, double factor, size_t count, double* results) {
  for (size_t row = 0; row < count; ++row) results[row] = exponential(factor * values[row]);
}

inline void logisticDerivatives(const double* __restrict scores, const int32_t* __restrict classes,
                                size_t count, double* __restrict gradients,
                                double* __restrict hessians) {
  // In one loop, a row's chain of operations is too long for the next rows' to overlap with it.
  exponentials(scores, -1, count, gradients);
  for (size_t row = 0; row < count; ++row) {
    const Derivatives own = logisticOfOdds(gradients[row], classes[row]);
    gradients[row] = own.gradient;
    hessians[row] = own.hessian;
  }
}

inline void softmaxDerivatives(const double* __restrict scores, const double* __restrict highest,
                               const double* __restrict inverseSums,
                               const int32_t* __restrict classes, int32_t own, double classCount,
                               size_t count, double* __restrict gradients,
                               double* __restrict hessians) {
  for (size_t row = 0; row < count; ++row) {
    const double share = exponential(scores[row] - highest[row]) * inverseSums[row];
    const Derivatives found = softmaxRow(share, classes[row] == own, classCount);
    gradients[row] = found.gradient;
    hessians[row] = found.hessian;
  }
}

inline bool quantise(const double* __restrict gradients, const double* __restrict hessians,
                     size_t count, double gradientScale, double hessianScale, uint32_t position,
                     uint32_t* __restrict packed) {
  uint32_t phase = position * kGoldenStep;
  uint64_t oversized = 0;
  for (size_t row = 0; row < count; ++row, phase += kGoldenStep) {
    const double gradient = gradients[row] * gradientScale;
    const double hessian = hessians[row] * hessianScale;
    const uint64_t bits = packRow(gradient, hessian, phase);
    const bool fits = fitsPacked(gradient, hessian);
    packed[row] = static_cast<uint32_t>(fits ? bits : kOversized);
    oversized |= fits ? uint64_t{0} : uint64_t{1};
  }
  return oversized != 0;
}

}  // namespace
}  // namespace firesteel
