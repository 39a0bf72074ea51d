#pragma once

#include <cstddef>

#include "linear/curvature.h"
#include "linear/newton_step.h"
#include "linear/objective.h"

namespace firesteel {

struct StoppingRule {
  size_t maxIterations = 0;
  // The fit has converged when a step has less than this share of the objective to gain.
  double tolerance = 0;
};

struct Convergence {
  size_t iterations = 0;
  bool converged = false;
  double objective = 0;
  // Whether the last step was cut short at the edge of a bounded loss's valid scores.
  bool blocked = false;
};

// Proximal Newton's method, damped as Levenberg and Marquardt's is, with a line search.
class NewtonSolver {
 public:
  // What the steps so far have shown, which a solver of a like problem may start from.
  struct Pace {
    double firstValue = 0;
    double firstSlope = 0;
    double caution = 0.01;
    double boldness = 1;
  };

  NewtonSolver(const JobContext& job, LinearObjective& objective);

  // Moves `point` to the minimum, where the objective is left evaluated. It may be called again
  // after the loss has changed. With `reports`, each iteration counts as the job's progress.
  Convergence minimise(Vector& point, StoppingRule rule, bool reports);

  void reuseFactors() { curvature_.reuseFactors(); }

  Pace pace;

 private:
  double measureSlopes(const Vector& point);
  void damp(double evenly);
  bool settles(const Vector& point, const Vector& target, double gain) const;
  double search(Vector& point, Vector& target, Convergence& state, double gain);

  const JobContext& job_;
  LinearObjective& objective_;
  Curvature curvature_;
  NewtonStep step_;
  Vector gradient_;
  Vector slopes_;
  Vector damping_;
};

}  // namespace firesteel
