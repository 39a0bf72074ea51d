#pragma once

#include <memory>

#include "trees/row_engine.h"

namespace firesteel {

// Makes the engine for this process's rows. In a cluster, its sums are of all the ranks' rows.
std::unique_ptr<RowEngine> makeRowsInCluster(const BoostedRows& rows, RowEngineFactory makeOwn);

}  // namespace firesteel
