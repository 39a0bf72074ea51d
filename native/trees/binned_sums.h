#pragma once

#include <cstdint>
#include <functional>
#include <span>

#include "trees/binned_table.h"
#include "trees/tree_sums.h"

namespace firesteel {

// Does what sumTrees does, from the rows' bins. The trees must have been grown on this table, and
// have passed checkEnsemble.
void sumTreesOnBins(const JobContext& job, const EnsembleView& ensemble,
                    std::span<const uint32_t> trees, const BinnedTable& table,
                    const std::function<void(const ScoredRows&)>& use);

}  // namespace firesteel
