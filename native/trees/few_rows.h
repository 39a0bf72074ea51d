#pragma once

#include <cstddef>
#include <functional>
#include <vector>

#include "core/job_context.h"
#include "trees/ensemble.h"
#include "trees/tree_sums.h"

namespace firesteel {

// For up to this many rows, checking every node first would be most of the work.
constexpr size_t kLoneRows = 16;

// Returns one row's features. Each is a number or a category's level, and NaN means missing.
std::vector<double> featuresOf(const TableView& table, size_t row);

// Finds the same sums of all trees as sumTrees, with no set-up that grows with the nodes. It checks
// the nodes that it meets, so the ensemble need only have passed checkArrays.
void sumTreesUnplanned(const JobContext& job, const EnsembleView& ensemble, const TableView& table,
                       const std::function<void(const ScoredRows&)>& use);

}  // namespace firesteel
