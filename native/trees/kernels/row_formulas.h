#pragma once

#include "core/portable.h"
#include "trees/kernels/kernels.h"

// One row's derivatives, and their rounding. These use only exactly rounded operations, and are
// compiled without fused ones, so that every processor and GPU gets the same bits.

namespace firesteel {
namespace {

// Adding this rounds a double to a whole number and leaves it in the low bits.
constexpr double kRounder = 0x1.8p52;
// Steps of the golden ratio spread the rounding points evenly over any regular set of rows.
constexpr uint32_t kGoldenStep = 0x9e3779b9;

struct Derivatives {
  double gradient;
  double hessian;
};

// The system's exp is neither vectorised nor the same on every processor.
FIRESTEEL_PORTABLE double exponential(double value) {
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

// `against` is the odds against the second class.
FIRESTEEL_PORTABLE Derivatives logisticOfOdds(double against, int32_t label) {
  const double probability = 1 / (1 + against);
  return {probability - label, probability * (1 - probability)};
}

FIRESTEEL_PORTABLE Derivatives logisticRow(double score, int32_t label) {
  return logisticOfOdds(exponential(-score), label);
}

// `share` is the class's exponential over the sum of all classes'.
FIRESTEEL_PORTABLE Derivatives softmaxRow(double share, bool own, double classCount) {
  // Friedman's correction for moving all classes at once.
  const double damping = classCount / (classCount - 1);
  const double probability = share < 1 ? share : 1;
  return {probability - static_cast<int32_t>(own), damping * probability * (1 - probability)};
}

FIRESTEEL_PORTABLE double pinballSlope(double error, double share) {
  return (error > 0 ? 2 - 2 * share : 0) - (error < 0 ? 2 * share : 0);
}

// With the slope alone, rows that all lie on one side could never be split, however unlike they
// are. Counting far rows up to double steers only the splits: leaves are still quantiles.
FIRESTEEL_PORTABLE double quantileSlope(double error, double share, double spread) {
  const double size = __builtin_fabs(error);
  return pinballSlope(error, share) * (1 + size / (size + spread));
}

FIRESTEEL_PORTABLE double huberSlope(double error, double delta) {
  return error < -delta ? -delta : (delta < error ? delta : error);
}

// `lower` and `upper` are the exponentials of the score times 1 - power and 2 - power.
FIRESTEEL_PORTABLE Derivatives tweedieRow(double lower, double upper, double label, double power) {
  const double observed = label * lower;
  return {upper - observed, (2 - power) * upper + (power - 1) * observed};
}

// Mills's ratio, the normal distribution's upper tail over its density, for a deviate of 0 or more.
// The polynomial interpolates it at Chebyshev points, to 1e-10.
FIRESTEEL_PORTABLE double millsRatio(double deviate) {
  const double near = 4 / (4 + deviate);
  const double x = 2 * near - 1;
  const double x2 = x * x;
  const double x4 = x2 * x2;
  const double first = (0.47330476582712155 + x * 0.38094272738097035) +
                       x2 * (0.2426023887626683 + x * 0.11688525290369126);
  const double second = (0.037847938850152446 + x * 0.004724979926709475) +
                        x2 * (-0.002180554648142241 + x * -0.0010213184397163861);
  const double third = (8.346540866028819e-05 + x * 0.00014318345816567062) +
                       x2 * (-9.422121432104782e-07 + x * -1.97486061855064e-05);
  const double fourth =
      (6.716563802910965e-08 + x * 1.9920524209737776e-06) + x2 * -6.049831426935271e-08;
  return near * ((first + x4 * second) + (x4 * x4) * (third + x4 * fourth));
}

// The negative log likelihood of an accelerated failure time (Barnwal, Cho and Hocking, 2022). It
// is multiplied by the scale squared, so that a log-normal event has the squared loss, and a
// penalty means the same at every scale.
template <Lifetime kLifetime>
FIRESTEEL_PORTABLE Derivatives survivalRow(double score, double logTime, bool isEvent,
                                           double scale) {
  const double z = (logTime - score) / scale;
  if constexpr (kLifetime == Lifetime::kLogNormal) {
    const double density = 0.3989422804014327 * exponential(-0.5 * z * z);
    const double ratio = millsRatio(__builtin_fabs(z));
    const double hazard = (z < 0 ? density : 1) / (z < 0 ? 1 - density * ratio : ratio);
    // Far out, the difference is mostly rounding.
    const double curvature = z < 100 ? hazard * (hazard - z) : 1;
    return {-scale * (isEvent ? z : hazard), isEvent ? 1 : curvature};
  } else if constexpr (kLifetime == Lifetime::kLogLogistic) {
    const double failed = 1 / (1 + exponential(-z));
    const double curvature = failed * (1 - failed);
    return {-scale * (isEvent ? 2 * failed - 1 : failed), isEvent ? 2 * curvature : curvature};
  } else {
    const double hazard = exponential(z < 20 ? z : 20);
    return {-scale * (isEvent ? hazard - 1 : hazard), hazard};
  }
}

// LambdaRank's derivatives (Burges, 2010) for the first row of a pair; the second's gradient is the
// opposite. `swap` is by how much NDCG falls if they change places, `odds` are the exponentials of
// their scores, and `distance` is that between the scores.
FIRESTEEL_PORTABLE Derivatives rankedPair(double swap, double firstOdds, double secondOdds,
                                          double distance) {
  const double both = firstOdds + secondOdds;
  const double wrong = (swap > 0 ? secondOdds : firstOdds) / both;
  // As in LightGBM, pairs that are far apart count for less.
  const double pull = wrong * swap / distance;
  return {-pull, __builtin_fabs(pull) * (1 - wrong)};
}

// Rounds a row's scaled derivatives stochastically, and packs them into one integer. `phase` is the
// row's position times kGoldenStep.
FIRESTEEL_PORTABLE uint64_t packRow(double gradient, double hessian, uint32_t phase) {
  const double dither = static_cast<int32_t>(phase) * (0.9999 * 0x1p-32);
  return __builtin_bit_cast(uint64_t, gradient + dither + kRounder) << 16 |
         __builtin_bit_cast(uint64_t, hessian + dither + kRounder);
}

FIRESTEEL_PORTABLE bool fitsPacked(double gradient, double hessian) {
  return (__builtin_fabs(gradient) <= kGradientLimit) & (hessian <= kHessianLimit);
}

}  // namespace
}  // namespace firesteel
