#include <algorithm>
#include <cmath>
#include <numbers>

#include "trees/kernels/row_formulas.h"
#include "trees/objective.h"

namespace firesteel {
namespace {

double softplus(double value) {
  return std::max(value, 0.0) + std::log1p(std::exp(-std::abs(value)));
}

// Minus the logarithm of the chance that a standard normal deviate is above z.
double normalTailLoss(double z) {
  constexpr double kRootOfTwoPi = std::numbers::sqrt2 / std::numbers::inv_sqrtpi;
  const double ratio = millsRatio(std::abs(z)) / kRootOfTwoPi;
  return z < 0 ? -std::log1p(-std::exp(-z * z / 2) * ratio) : z * z / 2 - std::log(ratio);
}

// Scores are the location of the logarithm of a time, of which some are only known to be later.
class Survival final : public Objective {
 public:
  Survival(const JobContext& job, const SurvivalTimes& times)
      : kernels_(kernelsFor(job.instructionSet)), times_(times) {}

  double label(size_t row) const override { return times_.logTimes[row]; }
  std::vector<double> start(std::span<WeightedValue> /*labels*/) override { return {times_.start}; }
  bool startsFromLabels() const override { return false; }

  // A leaf whose rows have all survived would otherwise step to infinity.
  double stepLimit() const override { return std::max(2.0, 2 * times_.scale); }

  void derivatives(size_t /*output*/, const double* scores, size_t begin, size_t count,
                   double* gradients, double* hessians) const override {
    LossFormula rows = formula();
    rows.classes += begin;
    rows.labels += begin;
    kernels_.survivalDerivatives(scores, rows, count, gradients, hessians);
  }

  LossFormula formula() const override {
    return {.kind = LossKind::kSurvival,
            .classes = times_.events.data(),
            .labels = times_.logTimes.data(),
            .parameter = times_.scale,
            .lifetime = times_.lifetime};
  }

  // The negative log likelihood, less its least value for the row.
  double loss(size_t row, const double* scores, size_t /*pitch*/) const override {
    const double z = (times_.logTimes[row] - scores[0]) / times_.scale;
    const bool isEvent = times_.events[row] != 0;
    switch (times_.lifetime) {
      case Lifetime::kLogNormal:
        return isEvent ? z * z / 2 : normalTailLoss(z);
      case Lifetime::kLogLogistic:
        return softplus(z) + (isEvent ? softplus(-z) - 2 * std::numbers::ln2 : 0);
      case Lifetime::kWeibull:
        return exponential(z) - (isEvent ? z + 1 : 0);
    }
    return NAN;
  }

 private:
  const Kernels& kernels_;
  SurvivalTimes times_;
};

}  // namespace

std::unique_ptr<Objective> survivalObjective(const JobContext& job, const SurvivalTimes& times) {
  require(times.events.size() == times.logTimes.size(), "the events have the wrong length");
  require(times.scale > 0 && std::isfinite(times.scale) && std::isfinite(times.start),
          "the scale or the start is out of range");
  for (const double logTime : times.logTimes)
    require(std::isfinite(logTime), "a time is not finite");
  return std::make_unique<Survival>(job, times);
}

}  // namespace firesteel
