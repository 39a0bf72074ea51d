#pragma once

#include <memory>

#include "trees/row_engine.h"

namespace firesteel {

// Keeps the table, scores, gradients and each leaf's rows on the GPU. For each split, only the new
// leaf's summed bins come back.
std::unique_ptr<RowEngine> makeCudaRows(const BoostedRows& rows);

}  // namespace firesteel
