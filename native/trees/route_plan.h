#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "trees/bin_edges.h"
#include "trees/ensemble.h"
#include "trees/kernels/kernels.h"

namespace firesteel {

struct RoutedTree {
  std::vector<RouteStep> steps;
  std::vector<double> slotValues;
};

// An ensemble rewritten for the routeRows kernel. Columns are binned by the very thresholds that
// the trees use, so every row reaches the leaf that its raw values would.
struct RoutePlan {
  // In the order of RouteStep::column.
  std::vector<ByteBinner> columns;
  // Empty for a tree whose leaves, or one of whose columns' bins, do not fit a byte.
  std::vector<std::optional<RoutedTree>> trees;
};

RoutePlan planRoutes(const EnsembleView& ensemble, const TableView& table);

}  // namespace firesteel
