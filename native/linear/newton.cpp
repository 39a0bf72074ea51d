#include "linear/newton.h"

#include <algorithm>
#include <cmath>

namespace firesteel {
namespace {

constexpr int kMaxHalvings = 30;
// This is the Armijo condition: a step must gain at least this share of what the quadratic model
// predicted.
constexpr double kSufficientGain = 1e-3;
// Smaller relative changes of the objective are lost in rounding.
constexpr double kResolution = 1e-14;
// An objective that can reach zero is measured against this share of where it began.
constexpr double kNegligible = 1e-9;
constexpr double kMinCaution = 1e-12;
constexpr double kMinCautionWithL1 = 1e-5;
constexpr double kMaxCaution = 1e6;

constexpr double kSettledReach = 0.05;
constexpr double kSettledDamping = 0.1;
constexpr double kTimidGain = 1.5;
constexpr double kMaxBoldness = 1e12;
constexpr double kLoosestAccuracy = 0.3;
constexpr double kFinestAccuracy = 1e-4;
// A step solved more loosely than this may have missed much of what there is to gain.
constexpr double kConvincingAccuracy = 0.1;
// With an L1 penalty, a step damped more than this may also have missed much, along directions
// where only the penalty slopes. So may one that damping has kept from the edge of a bounded loss.
constexpr double kConvincingCaution = 1e-3;

}  // namespace

NewtonSolver::NewtonSolver(const JobContext& job, LinearObjective& objective)
    : job_(job),
      objective_(objective),
      curvature_(job, objective),
      step_(objective, curvature_),
      slopes_(objective.size()),
      damping_(objective.size()) {}

// Returns the norm of the steepest slope, scaled so that it does not depend on the columns' units.
double NewtonSolver::measureSlopes(const Vector& point) {
  const Penalty& penalty = objective_.penalty();
  double squares = 0;
  size_t at = 0;
  for (const Design::Column& column : objective_.design().columns()) {
    for (size_t output = 0; output < objective_.outputs(); ++output, ++at) {
      slopes_[at] = steepestSlope(gradient_[at], penalty.l1[at], point[at]);
      squares += slopes_[at] * slopes_[at] / (column.meanSquare + penalty.l2[at]);
    }
  }
  return std::sqrt(squares);
}

// Besides the even damping, each parameter is damped by its own slope, which keeps it from moving
// its rows' scores further than their curvature holds good. Otherwise a few rare levels overshoot,
// and the line search shortens the step for all.
void NewtonSolver::damp(double evenly) {
  const double bySlope = 1 / (pace.boldness * objective_.reach());
  size_t at = 0;
  for (const Design::Column& column : objective_.design().columns()) {
    for (size_t output = 0; output < objective_.outputs(); ++output, ++at) {
      damping_[at] = evenly * column.meanSquare + bySlope * column.typical * std::abs(slopes_[at]);
    }
  }
  curvature_.update(damping_);
}

// A small gain means that little is left only if the model could see how much. It cannot while a
// row with an extreme value still slides along its loss, as that row's curvature hides the others';
// nor along nearly collinear columns, where damping sets the step. Indicators have neither trouble.
bool NewtonSolver::settles(const Vector& point, const Vector& target, double gain) const {
  double heldBack = 0;
  size_t at = 0;
  for (const Design::Column& column : objective_.design().columns()) {
    for (size_t output = 0; output < objective_.outputs(); ++output, ++at) {
      const double move = column.largest > 0 ? std::abs(target[at] - point[at]) : 0;
      if (move * column.largest > kSettledReach * objective_.reach()) return false;
      heldBack += curvature_.damping()[at] * move * move / 2;
    }
  }
  return heldBack <= kSettledDamping * gain;
}

// Runs a line search towards the target, and returns the fraction of the way that it moved.
double NewtonSolver::search(Vector& point, Vector& target, Convergence& state, double gain) {
  double& value = state.objective;
  const double noise = kResolution * std::abs(value);
  double share = 1;
  for (int halving = 0; halving < kMaxHalvings; ++halving, share /= 2) {
    const double reached = objective_.evaluate(target, gradient_);
    if (halving == 0) state.blocked = objective_.bounded() && !std::isfinite(reached);
    if (reached <= value - kSufficientGain * share * gain + noise) {
      point.swap(target);
      value = reached;
      return share;
    }
    for (size_t at = 0; at < point.size(); ++at) target[at] = (point[at] + target[at]) / 2;
  }
  objective_.evaluate(point, gradient_);
  return 0;
}

Convergence NewtonSolver::minimise(Vector& point, StoppingRule rule, bool reports) {
  Convergence state{.objective = objective_.evaluate(point, gradient_)};
  const double tolerance = std::max(rule.tolerance, kResolution);
  const bool l1 = isUsed(objective_.penalty().l1);
  const bool l2 = isUsed(objective_.penalty().l2);
  // The model of a quadratic is exact, but along collinear columns its L1 term has no minimum.
  const bool exact = objective_.quadratic() && !l1;
  const bool wary = l1 || objective_.bounded();
  bool confirming = false;
  Vector target;
  while (!state.converged && state.iterations < rule.maxIterations) {
    const double slope = measureSlopes(point);
    if (slope == 0) return {state.iterations, true, state.objective};
    if (pace.firstSlope == 0) {
      pace.firstSlope = slope;
      pace.firstValue = state.objective;
    }
    // Both fall with the slope, so that the last steps are Newton's own and converge as fast.
    const double left = std::min(1.0, slope / pace.firstSlope);
    damp(exact ? 0 : pace.caution * left);
    const double scale = std::max(std::abs(state.objective), kNegligible * pace.firstValue);
    const double expected = curvature_.scaledSquares(slopes_) / 2;
    // Solving far beyond the tolerance would be wasted.
    const double enough =
        std::min(kConvincingAccuracy, std::sqrt(tolerance * scale / expected) / 10);
    const double accuracy = std::clamp(std::max(enough, exact ? 0 : std::sqrt(left)),
                                       kFinestAccuracy, kLoosestAccuracy);

    target = point;
    const auto [gain, accurate] = step_.take(target, gradient_, accuracy);
    const bool thorough = accurate && accuracy <= kConvincingAccuracy &&
                          (!wary || pace.caution <= kConvincingCaution) &&
                          settles(point, target, gain);
    const double before = state.objective;
    const double share = search(point, target, state, gain);
    // A gain well above the model's shows that damping held the step back, as when weights must
    // grow large.
    const bool timid = share == 1 && before - state.objective > kTimidGain * gain;
    pace.boldness = timid       ? std::min(2 * pace.boldness, kMaxBoldness)
                    : share < 1 ? std::max(1.0, pace.boldness * share / 2)
                                : pace.boldness;
    // A step that could not settle its signs was sent too far along some flat direction.
    const double trouble = (share < 1 ? 4 / std::max(share, 1e-3) : 1) * (l1 && !accurate ? 16 : 1);
    pace.caution = std::clamp(trouble > 1 ? pace.caution * trouble : pace.caution / 4,
                              l1 ? kMinCautionWithL1 : kMinCaution, kMaxCaution);

    state.converged = !state.blocked && gain <= (thorough ? tolerance : kResolution) * scale;
    // With no penalty to bound it, much may lie along a nearly flat direction that conjugate
    // gradients passed over, or the other gains hid. One more step, exact if it can be, shows that.
    if (state.converged && !l1 && !l2 && !confirming && state.iterations + 1 < rule.maxIterations) {
      curvature_.makeExact();
      confirming = true;
      state.converged = false;
    }
    ++state.iterations;
    if (reports) job_.advance(1);
    if (state.blocked && share == 0) break;
  }
  return state;
}

}  // namespace firesteel
