#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/buffer.h"
#include "core/job_context.h"
#include "core/random.h"
#include "trees/ensemble.h"
#include "trees/row_engine.h"

namespace firesteel {

struct DropoutOptions {
  // The chance that an earlier round is dropped; zero for plain boosting.
  double rate = 0;
  // The chance that a round drops nothing.
  double skipChance = 0;
  // The rate is lowered so that no more than this many rounds are dropped on average.
  double maxRounds = 0;
};

// The earlier trees that one round of DART drops, and the step size that the round then takes.
struct DroppedTrees {
  DroppedTrees(const DropoutOptions& options, size_t round, size_t outputs, RandomStream random,
               double fullStep);

  // Scales the dropped trees' leaves down, to make room for the new round.
  void shrink(Ensemble& ensemble) const;

  std::vector<uint32_t> trees;
  double stepSize;
};

// DART (Rashmi and Gilad-Bachrach, 2015): each round is fitted as if some earlier ones were absent.
// The new round then stands in for the k that were dropped, so with a step size of s it counts
// s / (k + s), and they come back at k / (k + s). The paper has s = 1.
class Dropout {
 public:
  // `scores` holds all rows' scores for the first output, then for the second, and so on.
  Dropout(const JobContext& job, const BinnedTable& table, std::span<double> scores,
          RowEngine& engine)
      : job_(job), table_(table), scores_(scores), engine_(engine) {}

  // `drop` subtracts the chosen trees from the scores, and `restore` adds them back, shrunk.
  void drop(const Ensemble& ensemble, const DroppedTrees& chosen);
  void restore(Ensemble& ensemble, const DroppedTrees& chosen);

 private:
  const JobContext& job_;
  const BinnedTable& table_;
  std::span<double> scores_;
  RowEngine& engine_;
  Buffer<double> dropped_;
};

}  // namespace firesteel
