#include "linear/binomial_links.h"

#include <algorithm>
#include <cmath>

namespace firesteel {
namespace {

// The logarithm of the square root of two pi.
constexpr double kLogRootTwoPi = 0.9189385332046728;

double logOfOnePlus(const LinearKernels& kernels, double value) {
  const double sum = 1 + value;
  // The quotient undoes the rounding of the sum.
  return sum == 1 ? value : logarithmOf(kernels, sum) * (value / (sum - 1));
}

// Mills's ratio: the normal distribution's tail beyond a distance, divided by its density there.
double millsRatio(double distance, double density) {
  if (distance < 2.5) {
    double sum = 0;
    double term = distance;
    for (int odd = 3; sum + term != sum; odd += 2) {
      sum += term;
      term *= distance * distance / odd;
    }
    return 0.5 / density - sum;
  }
  double fraction = distance;
  for (int depth = 64; depth > 0; --depth) fraction = distance + depth / fraction;
  return 1 / fraction;
}

// Turns the chance of a symmetric link at a positive score into that at its negative.
Chance mirrored(const Chance& chance) {
  return {chance.logFailure, chance.logSuccess, chance.fall, chance.rise, -chance.bend};
}

}  // namespace

Chance logitChance(const LinearKernels& kernels, double score) {
  const double odds = exponentialOf(kernels, -std::abs(score));
  const double likelier = 1 / (1 + odds);
  const double rarer = odds * likelier;
  const double logLikelier = -logOfOnePlus(kernels, odds);
  const Chance chance{logLikelier, logLikelier - std::abs(score), rarer, likelier,
                      rarer - likelier};
  return score < 0 ? mirrored(chance) : chance;
}

Chance probitChance(const LinearKernels& kernels, double score) {
  const double distance = std::abs(score);
  const double logDensity = -distance * distance / 2 - kLogRootTwoPi;
  const double density = exponentialOf(kernels, logDensity);
  const double ratio = millsRatio(distance, density);
  const double tail = density * ratio;
  const Chance chance{logOfOnePlus(kernels, -tail), logDensity + logarithmOf(kernels, ratio),
                      density / (1 - tail), 1 / ratio, -distance};
  return score < 0 ? mirrored(chance) : chance;
}

Chance cloglogChance(const LinearKernels& kernels, double score) {
  // The limit keeps the hazard's square finite.
  const double hazard = exponentialOf(kernels, std::min(score, 300.0));
  const double failure = exponentialOf(kernels, -hazard);
  if (hazard > 1) {
    return {logOfOnePlus(kernels, -failure), -hazard, hazard * failure / (1 - failure), hazard,
            1 - hazard};
  }
  // This is p over the hazard. Both parts of the quotient have the same rounding error.
  const double ratio = failure == 1 ? 1 : (failure - 1) / logarithmOf(kernels, failure);
  return {score + logarithmOf(kernels, ratio), -hazard, failure / ratio, hazard, 1 - hazard};
}

}  // namespace firesteel
