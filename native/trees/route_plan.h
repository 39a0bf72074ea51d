#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/job_context.h"
#include "trees/column_plan.h"
#include "trees/ensemble.h"
#include "trees/kernels/kernels.h"

namespace firesteel {

// Says whether a byte can number the tree's leaves, and the levels of each category that it reads.
bool isRoutable(const EnsembleView& ensemble, size_t tree, const TableView& table);

struct RoutedTree {
  std::vector<RouteStep> steps;
  std::vector<double> slotValues;
};

// Routable trees, rewritten for the routeRows kernel.
class RoutePlan {
 public:
  RoutePlan(const JobContext& job, const EnsembleView& ensemble, std::span<const uint32_t> trees,
            const TableView& table);

  const ColumnPlan& columns() const { return columns_; }
  // The index is a place in the list of trees that was planned.
  const RoutedTree& tree(size_t index) const { return trees_[index]; }

 private:
  ColumnPlan columns_;
  std::vector<RoutedTree> trees_;
};

}  // namespace firesteel
