#include "linear/hinge.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <optional>

#include "linear/working_set.h"

namespace firesteel {
namespace {

// A harder hinge takes fewer updates of the multipliers, but each is slower to solve.
constexpr double kHardening = 0.4;
constexpr double kHardSoftness = 5e-3;
constexpr double kMinSoftness = 1e-5;
constexpr size_t kMaxStepsPerUpdate = 40;
constexpr size_t kFewSteps = 20;
constexpr size_t kVeryFewSteps = 4;
constexpr double kNegligibleLoss = 1e-6;
// Rows outside a working set may add this share of the last gap.
constexpr double kSlack = 0.01;
// A narrow problem takes few passes, with its Hessian written out, and a small one's cost little.
constexpr size_t kMinCostForWorkingSet = size_t{1} << 20;

}  // namespace

Convergence minimiseHinge(const JobContext& job, LinearObjective& objective, SoftHingeLoss& loss,
                          Vector& point, StoppingRule rule) {
  NewtonSolver solver(job, objective);
  Vector current = point;
  Convergence state{.objective = std::numeric_limits<double>::infinity()};
  double looseness = 1;
  double gap = 0;
  std::optional<WorkingSet> nearRows;
  if (objective.size() > kMaxExplicitParameters &&
      objective.design().productCost() >= kMinCostForWorkingSet)
    nearRows.emplace(job, objective, loss);
  while (!state.converged && state.iterations < rule.maxIterations) {
    // A step moves the scores by about the softness, so it shows only that share of what is left.
    const StoppingRule inner{kMaxStepsPerUpdate, looseness * loss.softness / 100};
    std::optional<Convergence> found;
    if (nearRows && state.iterations > 0)
      found = nearRows->minimise(current, inner, kSlack * gap, solver.pace);
    const Convergence soft = found ? *found : solver.minimise(current, inner, false);
    const double value = objective.penaltyAt(current) +
                         objective.sumOverScores(current, [&](size_t tile, const double* scores) {
                           if (nearRows) nearRows->note(tile, scores);
                           return loss.updateMultipliers(tile, scores);
                         });
    if (value < state.objective) {
      state.objective = value;
      point = current;
    }
    gap = state.objective - soft.objective;
    const double reached = gap / std::max(state.objective, kNegligibleLoss);
    const double tolerance = std::max(rule.tolerance, 1e-12);
    // The bound holds only as nearly as the softened problem was solved.
    state.converged = soft.converged && reached <= tolerance && looseness <= 10 * tolerance;
    // The inner tolerance must keep shrinking, or the multipliers could cycle.
    looseness = std::min(looseness / 3, std::max(reached, tolerance));
    const bool easy =
        soft.iterations <= (loss.softness > kHardSoftness ? kFewSteps : kVeryFewSteps);
    if (easy) loss.softness = std::max(kMinSoftness, loss.softness * kHardening);
    ++state.iterations;
    job.advance(1);
  }
  return state;
}

double sharpnessOf(const JobContext& job, std::span<const double> scores,
                   std::span<const double> signedWeights) {
  const LinearKernels& kernels = linearKernelsFor(job.instructionSet);
  PartialSums sums(3, scores.size() * 4);
  // One imaginary row, which is wrong by a whole margin, keeps the result finite for separable
  // classes.
  std::array<double, kTileRows> doubt{};
  doubt[0] = -1;
  const auto add = [&](const double* own, const double* weights, double sharpness, double* total) {
    std::array<double, kTileRows> slopes{};
    std::array<double, kTileRows> curvatures{};
    for (size_t row = 0; row < kTileRows; ++row) slopes[row] = own[row] * sharpness;
    kernels.logisticLoss(slopes.data(), weights, curvatures.data());
    kernels.addProducts(own, 1, slopes.data(), total, 1);
    kernels.addSquares(own, 1, curvatures.data(), total + 1, 1);
  };
  std::array<double, kTileRows> ones{};
  ones.fill(1);
  // The slope is concave in the sharpness, or nearly so, and Newton's method climbs it from below.
  constexpr double kMin = 0.01;
  double sharpness = kMin;
  for (int step = 0; step < 50; ++step) {
    const auto total =
        sums.sum(job, scores.size() / kTileRows, [&](size_t tile, double* own, size_t) {
          add(&scores[tile * kTileRows], &signedWeights[tile * kTileRows], sharpness, own);
        });
    add(ones.data(), doubt.data(), sharpness, total.data());
    const double next = std::clamp(sharpness - total[0] / total[1], kMin, 2 * sharpness + 1);
    if (!(std::abs(next - sharpness) > 1e-10 * sharpness)) break;
    sharpness = next;
  }
  return sharpness;
}

}  // namespace firesteel
