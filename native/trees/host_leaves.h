#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include "trees/leaf_engine.h"

namespace firesteel {

// Makes the engine that keeps and searches histograms in the host's memory, whichever device `rows`
// sums them on. They are kept, to subtract from, while they fit in `histogramBytes`. `directions`
// is as in TreeOptions.
std::unique_ptr<LeafEngine> makeHostLeaves(const JobContext& job, const BinnedTable& table,
                                           RowEngine& rows, std::span<const int32_t> directions,
                                           size_t histogramBytes);

}  // namespace firesteel
