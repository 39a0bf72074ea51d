#pragma once

#include <cstddef>
#include <cstdint>

#include "core/kernel_dispatch.h"

namespace firesteel {

// Rows are taken a tile at a time, so that their scores stay in the first-level cache.
constexpr size_t kTileRows = 256;

// Every build of a kernel adds in the same order, and so returns the same bits.
struct LinearKernels {
  double (*dot)(const double* left, const double* right, size_t count);
  // `columns` holds `width` runs of kTileRows values. Weights and sums are `stride` apart.
  // scores[row] += the sum over columns of value * weight.
  void (*addScores)(const double* columns, size_t width, const double* weights, size_t stride,
                    double* scores);
  // sums[column] += the sum over rows of value * factor, or of value squared * factor.
  void (*addProducts)(const double* columns, size_t width, const double* factors, double* sums,
                      size_t stride);
  void (*addSquares)(const double* columns, size_t width, const double* factors, double* sums,
                     size_t stride);
  // Replaces each value by its exponential, to within a few units in the last place. Below -708 the
  // result is zero.
  void (*exponentials)(double* values, size_t count);
  void (*logarithms)(double* values, size_t count);
  // Turns a tile's scores into the slopes of the weighted log loss, and returns its sum. Each of
  // `signedWeights` is negative for a row of the negative class.
  double (*logisticLoss)(double* scores, const double* signedWeights, double* curvatures);

  static const LinearKernels kBaseline, kAvx2, kAvx512;
};

inline const LinearKernels& linearKernelsFor(InstructionSet set) {
  return dispatch<LinearKernels>(set);
}

inline double exponentialOf(const LinearKernels& kernels, double value) {
  kernels.exponentials(&value, 1);
  return value;
}

inline double logarithmOf(const LinearKernels& kernels, double value) {
  kernels.logarithms(&value, 1);
  return value;
}

}  // namespace firesteel
