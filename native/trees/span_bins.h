#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/buffer.h"
#include "trees/bin_edges.h"
#include "trees/column_plan.h"

namespace firesteel {

// The bins of a span of rows: each group of rows has a run of bins for each of the plan's columns.
// For a sparse matrix, moving to the next span touches only the stored entries.
class SpanBins {
 public:
  SpanBins(const Kernels& kernels, const TableView& table, const ColumnPlan& plan, size_t capacity);
  SpanBins(const SpanBins&) = delete;
  SpanBins& operator=(const SpanBins&) = delete;

  void read(size_t begin, size_t count);

  // Returns the bins of the group that starts at `row`, which is counted from `begin`.
  const uint8_t* from(size_t row) const { return bins_.data() + row * plan_.columnCount(); }

 private:
  struct DenseFeature {
    ColumnPlan::Feature planned;
    // A feature of several columns has none.
    std::optional<ByteBinner> binner;
  };

  uint8_t* columnAt(size_t row, size_t column) {
    return bins_.data() + row * plan_.columnCount() + column * plan_.groupRows();
  }

  void gather(size_t feature, size_t begin, size_t count);
  void binDense(const DenseFeature& feature, size_t begin, size_t count, uint8_t* bins);
  void binGathered(std::span<const double> edges, size_t count, uint8_t* bins) const;
  void scatter(size_t begin, size_t count, size_t first);

  const Kernels& kernels_;
  const TableView& table_;
  const ColumnPlan& plan_;
  Buffer<uint8_t> bins_;
  // These are all the plan's features except the slots of a sparse matrix.
  std::vector<DenseFeature> denseFeatures_;
  std::array<double, kRouteRows> gathered_{};
  // These are the bins that sparse entries have overwritten, with their earlier values.
  std::vector<std::pair<uint8_t*, uint8_t>> overwritten_;
  std::vector<int32_t> used_;
};

}  // namespace firesteel
