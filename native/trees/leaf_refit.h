#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/buffer.h"
#include "trees/objective.h"
#include "trees/table_view.h"
#include "trees/tree_grower.h"

namespace firesteel {

// Takes each leaf's value from its rows' residuals, for a loss without useful curvature.
class LeafRefit {
 public:
  LeafRefit(const JobContext& job, const TrainingData& data, const Objective& objective)
      : job_(job), data_(data), objective_(objective) {}

  // `leafOfRow` holds the engine's leaves, and `values` has a place for each of those.
  void refit(const GrownTree& tree, const LeafId* leafOfRow, const uint64_t* activeRows,
             const double* scores, std::span<double> values);

 private:
  const JobContext& job_;
  const TrainingData& data_;
  const Objective& objective_;
  Buffer<WeightedValue> residuals_;
};

}  // namespace firesteel
