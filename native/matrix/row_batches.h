#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "core/column_view.h"
#include "core/job_context.h"

namespace firesteel {

struct GatheredColumn {
  ColumnView source;
  // It has a place for each row that is gathered.
  std::span<double> target;
};

// Copies some rows of a batch of numbers. `rows` count from the start of the whole table, in which
// the batch has `rowCount` rows from `firstRow`.
void gatherRows(const JobContext& job, std::span<const GatheredColumn> columns, size_t firstRow,
                size_t rowCount, std::span<const int32_t> rows);

// Gives each row a hash of its numbers, which does not depend on their precision.
void hashRows(const JobContext& job, std::span<const ColumnView> columns,
              std::span<int32_t> hashes);

}  // namespace firesteel
