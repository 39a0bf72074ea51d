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
  // Returns the sum of the squared slopes, each divided by its entry of the diagonal.
  double scaledSquares(const Vector& slopes) const;
  void multiply(const Vector& direction, Vector& result);
  // Holds fixed the parameters for which `free` is 0. Until the next call, residuals must be 0
  // there too.
  void restrictTo(const Vector& free);
  // Multiplies `residual` by the Hessian's inverse, or by an approximation of it.
  void precondition(const Vector& residual, Vector& result) const;
  // Makes later steps form the matrix explicitly, if that is affordable.
  void makeExact();
  // Lets a ridge's steps go on with products, preconditioned by an earlier step's factor, where the
  // matrix is costly. It is formed again only once that would have been cheaper.
  void reuseFactors() { reuses_ = true; }
  // Whether restrictTo would now write the matrix out.
  bool outgrown() const { return !explicit_ && products_ > cost_; }

 private:
  const JobContext& job_;
  LinearObjective& objective_;
  double cost_;
  double products_ = 0;
  bool explicit_ = false;
  bool reuses_ = false;
  Vector diagonal_;
  Vector damping_;
  Vector inverseDiagonal_;
  Vector matrix_;
  std::vector<size_t> factored_;
  std::optional<Cholesky> factor_;
};

}  // namespace firesteel
