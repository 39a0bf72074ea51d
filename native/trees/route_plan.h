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

// The top of a tree, rewritten for the routeRows kernel: all of a small tree, and of a large one
// the splits that many rows reach.
struct RoutedTree {
  std::vector<RouteStep> steps;
  // These are the leaves' values or, if the tree is walked, the places where the walks begin.
  std::vector<double> slotValues;
  bool isWalked = false;
};

// With `walkAll`, even a tree that is routed to its leaves counts as walked.
std::vector<RoutedTree> planRoutes(const JobContext& job, const EnsembleView& ensemble,
                                   std::span<const uint32_t> trees, const TableView& table,
                                   const ColumnPlan& columns, bool walkAll);

}  // namespace firesteel
