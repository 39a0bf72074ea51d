#pragma once

#include <optional>
#include <vector>

#include "linear/cholesky.h"
#include "linear/objective.h"

namespace firesteel {

// The damped Hessian of one Newton step. It starts as products with the data, scaled by the
// diagonal, which is all that wide or well-conditioned problems need. Once a step has spent more
// on products than the matrix itself would cost, it is written out and factored from then on.
class Curvature {
 public:
  Curvature(const JobContext& job, LinearObjective& objective);

  // Begins a step at the parameters last evaluated. `damping` is added to the diagonal.
  void update(const Vector& damping);
  const Vector& damping() const { return damping_; }
  const Vector& inverseDiagonal() const { return inverseDiagonal_; }
  // The sum of the squares, each over its diagonal.
  double scaledSquares(const Vector& slopes) const;
  void multiply(const Vector& direction, Vector& result);
  // Holds the parameters where `free` is 0. Until the next call, so must the residuals be.
  void restrictTo(const Vector& free);
  // Roughly or exactly, the inverse times `residual`.
  void precondition(const Vector& residual, Vector& result) const;
  // Has later steps write the matrix out, if that is affordable.
  void makeExact();
  // Whether restrictTo would now write the matrix out.
  bool outgrown() const { return !explicit_ && products_ > cost_; }

 private:
  const JobContext& job_;
  LinearObjective& objective_;
  double cost_;
  double products_ = 0;
  bool explicit_ = false;
  Vector diagonal_;
  Vector damping_;
  Vector inverseDiagonal_;
  Vector matrix_;
  std::vector<size_t> factored_;
  std::optional<Cholesky> factor_;
};

}  // namespace firesteel
