#include "linear/curvature.h"

#include <algorithm>
#include <utility>

namespace firesteel {
namespace {

// This much damping is enough to factor collinear columns, and to share a weight evenly between
// copies of one column.
constexpr double kMinRelativeDamping = 1e-12;
// With an L1 penalty, a step factors the matrix for several sets of non-zero parameters.
constexpr double kFactoringsWithL1 = 4;
// A pass over the data, to find the gradient, costs about this many products.
constexpr double kProductsPerStep = 4;
constexpr double kAffordableProducts = 100;

}  // namespace

Curvature::Curvature(const JobContext& job, LinearObjective& objective)
    : job_(job),
      objective_(objective),
      damping_(objective.size()),
      inverseDiagonal_(objective.size()) {
  cost_ = objective.hessianCost(isUsed(objective.penalty().l1) ? kFactoringsWithL1 : 1);
  explicit_ = cost_ <= kProductsPerStep;
}

void Curvature::update(const Vector& damping) {
  const Penalty& penalty = objective_.penalty();
  if (reuses_ && factor_ && cost_ > kProductsPerStep && isUsed(penalty.l2) && !isUsed(penalty.l1))
    explicit_ = false;
  if (!objective_.quadratic() || diagonal_.empty() || (explicit_ && matrix_.empty())) {
    products_ = 0;
    if (explicit_) {
      matrix_ = objective_.hessian();
      diagonal_.resize(objective_.size());
      for (size_t at = 0; at < diagonal_.size(); ++at)
        diagonal_[at] = matrix_[at * diagonal_.size() + at];
    } else {
      objective_.diagonal(diagonal_);
    }
  }
  for (size_t at = 0; at < damping_.size(); ++at) {
    damping_[at] = damping[at] + kMinRelativeDamping * diagonal_[at];
    const double whole = diagonal_[at] + damping_[at];
    inverseDiagonal_[at] = whole > 0 ? 1 / whole : 0;
  }
}

double Curvature::scaledSquares(const Vector& slopes) const {
  double sum = 0;
  for (size_t at = 0; at < slopes.size(); ++at)
    sum += slopes[at] * slopes[at] * inverseDiagonal_[at];
  return sum;
}

void Curvature::multiply(const Vector& direction, Vector& result) {
  const size_t size = objective_.size();
  if (explicit_) {
    const auto dot = objective_.design().kernels().dot;
    job_.team.forEachRange(size, 256, [&](size_t begin, size_t end, size_t) {
      for (size_t row = begin; row < end; ++row)
        result[row] = dot(&matrix_[row * size], direction.data(), size);
    });
  } else {
    ++products_;
    objective_.multiply(direction, result);
  }
  for (size_t at = 0; at < size; ++at) result[at] += damping_[at] * direction[at];
}

void Curvature::makeExact() { explicit_ |= cost_ <= kAffordableProducts; }

void Curvature::restrictTo(const Vector& free) {
  if (outgrown()) {
    explicit_ = true;
    matrix_ = objective_.hessian();
  }
  if (!explicit_) return;
  factored_.clear();
  for (size_t at = 0; at < free.size(); ++at) {
    if (free[at] != 0) factored_.push_back(at);
  }
  factor_.reset();
  const size_t count = factored_.size();
  Vector part(count * count);
  for (size_t row = 0; row < count; ++row) {
    const double* line = &matrix_[factored_[row] * free.size()];
    for (size_t column = 0; column <= row; ++column)
      part[row * count + column] = line[factored_[column]];
    part[row * count + row] += damping_[factored_[row]];
  }
  factor_.emplace(job_, std::move(part), count, kMinRelativeDamping / 10);
}

void Curvature::precondition(const Vector& residual, Vector& result) const {
  if (!factor_) {
    for (size_t at = 0; at < result.size(); ++at) result[at] = residual[at] * inverseDiagonal_[at];
    return;
  }
  Vector part(factored_.size());
  for (size_t at = 0; at < part.size(); ++at) part[at] = residual[factored_[at]];
  factor_->solve(part);
  std::ranges::fill(result, 0.0);
  for (size_t at = 0; at < part.size(); ++at) result[factored_[at]] = part[at];
}

}  // namespace firesteel
