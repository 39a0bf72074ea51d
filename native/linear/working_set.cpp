#include "linear/working_set.h"

#include <algorithm>
#include <cmath>

namespace firesteel {
namespace {

// A row is near if its clearance is within this share of the softness and of its last move.
constexpr double kNearness = 0.5;
// Scores go on moving by more than the softness once that is small.
constexpr double kMinBand = 0.03;
// A copy of more rows than this would not repay its time or memory.
constexpr double kMaxShareOfRows = 0.5;
constexpr int kMaxAttempts = 4;

}  // namespace

WorkingSet::WorkingSet(const JobContext& job, LinearObjective& objective, SoftHingeLoss& loss)
    : job_(job),
      objective_(objective),
      loss_(loss),
      scores_(objective.design().tileCount() * kTileRows),
      moves_(scores_.size()),
      admitted_(objective.design().rowCount()) {}

void WorkingSet::note(size_t tile, const double* scores) {
  for (size_t row = 0, at = tile * kTileRows; row < kTileRows; ++row, ++at) {
    moves_[at] = std::abs(scores[row] - scores_[at]);
    scores_[at] = scores[row];
  }
}

std::vector<uint32_t> WorkingSet::members() const {
  std::vector<uint32_t> rows;
  for (uint32_t row = 0; row < admitted_.size(); ++row) {
    if (admitted_[row] != 0) rows.push_back(row);
  }
  return rows;
}

std::optional<Convergence> WorkingSet::minimise(Vector& point, StoppingRule rule, double slack,
                                                NewtonSolver::Pace& pace) {
  const double band = std::max(kMinBand, kNearness * loss_.softness);
  job_.team.forEachRange(admitted_.size(), 1 << 14, [&](size_t begin, size_t end, size_t) {
    for (size_t row = begin; row < end; ++row)
      admitted_[row] = loss_.clearance(row, scores_[row]) <= band + kNearness * moves_[row] ? 1 : 0;
  });
  const double limit = kMaxShareOfRows * job_.cluster.sumOf(static_cast<double>(admitted_.size()));
  Vector gradient;
  Vector trial = point;
  double value = 0;
  size_t steps = 0;
  for (int attempt = 0; attempt < kMaxAttempts; ++attempt) {
    const std::vector<uint32_t> rows = members();
    if (job_.cluster.sumOf(static_cast<double>(rows.size())) > limit) break;
    if (attempt == 0) value = objective_.evaluate(point, gradient);
    const Design design(job_, objective_.design(), rows);
    SoftHingeLoss loss(loss_, rows);
    LinearObjective part(job_, design, loss, objective_.penalty(), objective_.intercept());
    part.touch(point, value, gradient);
    NewtonSolver solver(job_, part);
    solver.pace = pace;
    Convergence found = solver.minimise(trial, rule, false);
    steps = std::max(steps, found.iterations);
    // Rows that have come near join the set, in case it must be solved again.
    const double reached =
        objective_.penaltyAt(trial) +
        objective_.sumOverScores(trial, [&](size_t tile, double* scores) {
          const size_t first = tile * kTileRows;
          for (size_t row = first; row < std::min(first + kTileRows, admitted_.size()); ++row)
            admitted_[row] |= loss_.clearance(row, scores[row - first]) <= band ? 1 : 0;
          return loss_.differentiate(tile, scores);
        });
    if (reached - found.objective <= slack) {
      point = trial;
      pace = solver.pace;
      found.iterations = steps;
      return found;
    }
    if (!(reached < value)) trial = point;
  }
  point = trial;
  return std::nullopt;
}

}  // namespace firesteel
