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

template <Lifetime kLifetime>
void survivalRows(const double* __restrict scores, const LossFormula& formula, size_t count,
                  double* __restrict gradients, double* __restrict hessians) {
  const double* __restrict logTimes = formula.labels;
  const int32_t* __restrict events = formula.classes;
  const double scale = formula.parameter;
  for (size_t row = 0; row < count; ++row) {
    const double event = events[row];
    const Derivatives own = survivalRow<kLifetime>(scores[row], logTimes[row], event != 0, scale);
    gradients[row] = own.gradient;
    hessians[row] = own.hessian;
  }
}

inline void survivalDerivatives(const double* scores, const LossFormula& formula, size_t count,
                                double* gradients, double* hessians) {
  switch (formula.lifetime) {
    case Lifetime::kLogNormal:
      return survivalRows<Lifetime::kLogNormal>(scores, formula, count, gradients, hessians);
    case Lifetime::kLogLogistic:
      return survivalRows<Lifetime::kLogLogistic>(scores, formula, count, gradients, hessians);
    case Lifetime::kWeibull:
      return survivalRows<Lifetime::kWeibull>(scores, formula, count, gradients, hessians);
  }
}

inline double rankedPairs(const RankedQuery& query, size_t top, double floor,
                          double* __restrict gradients, double* __restrict hessians) {
  // Every instruction set keeps the same partial sums, and so rounds alike.
  constexpr size_t kSums = kQueryPadding;
  constexpr size_t kBlock = 64;
  const double* __restrict scores = query.scores;
  const double* __restrict odds = query.odds;
  const double* __restrict gains = query.gains;
  const double* __restrict discounts = query.discounts;
  const size_t count = query.count;
  double sizes[kSums] = {};
  for (size_t first = 0; first < top && first + 1 < count; ++first) {
    double slopes[kSums] = {};
    double curvatures[kSums] = {};
    for (size_t begin = first + 1; begin < count; begin += kBlock) {
      const size_t length = count - begin < kBlock ? count - begin : kBlock;
      const size_t padded = (length + kSums - 1) / kSums * kSums;
      double pairSlopes[kBlock];
      double pairCurvatures[kBlock];
      for (size_t at = 0; at < padded; ++at) {
        const size_t second = begin + at;
        const double swap = (gains[first] - gains[second]) * (discounts[first] - discounts[second]);
        const Derivatives pair = rankedPair(swap, odds[first], odds[second],
                                            floor + __builtin_fabs(scores[first] - scores[second]));
        pairSlopes[at] = pair.gradient;
        pairCurvatures[at] = pair.hessian;
        gradients[second] -= pair.gradient;
        hessians[second] += pair.hessian;
      }
      for (size_t at = length; at < padded; ++at) pairSlopes[at] = pairCurvatures[at] = 0;
      for (size_t at = 0; at < padded; at += kSums) {
        for (size_t sum = 0; sum < kSums; ++sum) {
          slopes[sum] += pairSlopes[at + sum];
          curvatures[sum] += pairCurvatures[at + sum];
          sizes[sum] += __builtin_fabs(pairSlopes[at + sum]);
        }
      }
    }
    gradients[first] += (slopes[0] + slopes[1]) + (slopes[2] + slopes[3]);
    hessians[first] += (curvatures[0] + curvatures[1]) + (curvatures[2] + curvatures[3]);
  }
  return 2 * ((sizes[0] + sizes[1]) + (sizes[2] + sizes[3]));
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
