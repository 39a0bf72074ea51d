#pragma once

#include "trees/kernels/kernels.h"

namespace firesteel {
namespace {

// The square of a gradient sum after L1 shrinkage.
inline double shrunkSquare(double gradient, double l1) {
  const double magnitude = __builtin_fabs(gradient) - l1;
  return magnitude > 0 ? magnitude * magnitude : 0;
}

// Scores the cut after each bin, zero where it is not allowed, and returns the highest score.
inline double scoreCuts(const double* __restrict gradients, const double* __restrict hessians,
                        const double* __restrict counts, size_t count, Sums extra, Sums total,
                        CutRules rules, double* __restrict scores) {
  // Doubles that are not negative order as their bits do, and an integer maximum vectorises.
  int64_t highest = 0;
  for (size_t bin = 0; bin < count; ++bin) {
    const double gradient = gradients[bin] + extra.gradient;
    const double leftHessian = hessians[bin] + extra.hessian;
    const double rightHessian = total.hessian - leftHessian;
    const double leftCount = counts[bin] + extra.count;
    const double rightCount = total.count - leftCount;
    const bool allowed =
        ((leftCount < rightCount ? leftCount : rightCount) >= rules.minCount) &
        ((leftHessian < rightHessian ? leftHessian : rightHessian) >= rules.minHessian);
    const double leftWeight = leftHessian + rules.l2;
    const double rightWeight = rightHessian + rules.l2;
    const double score = (shrunkSquare(gradient, rules.l1) * rightWeight +
                          shrunkSquare(total.gradient - gradient, rules.l1) * leftWeight) /
                         (leftWeight * rightWeight);
    const double kept = allowed ? score : 0;
    scores[bin] = kept;
    const auto bits = __builtin_bit_cast(int64_t, kept);
    highest = bits > highest ? bits : highest;
  }
  return __builtin_bit_cast(double, highest);
}

inline Cut bestCut(BinSums bins, size_t count, const Sums& total, const CutRules& rules,
                   double* scratch) {
  double* gradients = scratch;
  double* hessians = scratch + count;
  double* counts = scratch + 2 * count;
  double* scores = scratch + 3 * count;
  Sums running{};
  for (size_t bin = 0; bin < count; ++bin) {
    gradients[bin] = running.gradient += bins.gradient[bin];
    hessians[bin] = running.hessian += bins.hessian[bin];
    counts[bin] = running.count += bins.count[bin];
  }
  const Sums loose{total.gradient - running.gradient, total.hessian - running.hessian,
                   total.count - running.count};

  double highest = scoreCuts(gradients, hessians, counts, count, {}, total, rules, scores);
  if (loose.count > 0) {
    const double other =
        scoreCuts(gradients, hessians, counts, count, loose, total, rules, scores + count);
    highest = other > highest ? other : highest;
  }
  const double unsplit = shrunkSquare(total.gradient, rules.l1) / (total.hessian + rules.l2);
  const double gain = highest - unsplit;
  if (!(gain > kScoreTolerance * highest) || !(gain > 0)) return {};

  const double tied = highest - (kGainTolerance * gain + kScoreTolerance * highest / 2);
  size_t first = 0;
  while (scores[first] < tied) ++first;
  const bool looseLeft = first >= count;
  const size_t last = looseLeft ? first - count : first;
  const Sums extra = looseLeft ? loose : Sums{};
  return {gain, last, looseLeft,
          Sums{gradients[last] + extra.gradient, hessians[last] + extra.hessian,
               counts[last] + extra.count}};
}

// Quadratic, but vectorised and free of branches, which beats a comparison sort at this length.
inline void rankKeys(const float* keys, size_t count, uint32_t* order) {
  constexpr size_t kGroup = 16;
  float padded[kRankLimit];
  const size_t paddedCount = (count + kGroup - 1) / kGroup * kGroup;
  for (size_t index = 0; index < paddedCount; ++index) {
    padded[index] = index < count ? keys[index] : 0;
  }
  uint8_t taken[kRankLimit] = {};
  for (size_t first = 0; first < count; first += kGroup) {
    uint32_t ranks[kGroup] = {};
    for (size_t other = 0; other < count; ++other) {
#pragma GCC unroll 1
      for (size_t index = 0; index < kGroup; ++index) {
        ranks[index] += keys[other] < padded[first + index];
      }
    }
    for (size_t index = 0; index < kGroup && first + index < count; ++index) {
      order[ranks[index] + taken[ranks[index]]++] = static_cast<uint32_t>(first + index);
    }
  }
}

}  // namespace
}  // namespace firesteel
