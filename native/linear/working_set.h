#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "linear/losses.h"
#include "linear/newton.h"
#include "linear/objective.h"

namespace firesteel {

// Minimises a softened hinge on a copy of the rows that are near the margin. The others are taken
// to stay on their straight parts, where together they add only a plane. That plane is nowhere
// above their loss, so the minimum found is still a lower bound.
class WorkingSet {
 public:
  WorkingSet(const JobContext& job, LinearObjective& objective, SoftHingeLoss& loss);

  // Records a tile's scores at the point where the next solve will start.
  void note(size_t tile, const double* scores);
  // Moves `point` to the minimum, to within what rows outside the set add there, which is at most
  // `slack`. If too many rows are near for that to pay, it returns nothing, with `point` no worse.
  std::optional<Convergence> minimise(Vector& point, StoppingRule rule, double slack,
                                      NewtonSolver::Pace& pace);

 private:
  std::vector<uint32_t> members() const;

  const JobContext& job_;
  LinearObjective& objective_;
  SoftHingeLoss& loss_;
  Vector scores_;
  // How far each row's score moved between the last two points noted.
  Vector moves_;
  std::vector<uint8_t> admitted_;
};

}  // namespace firesteel
