#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "core/buffer.h"
#include "trees/bin_edges.h"
#include "trees/column_plan.h"

namespace firesteel {

// The bins of a span of rows: bytes for routing, or 32 bits for walking. Each group of rows has a
// run of bins for each of the plan's columns. For a sparse matrix, moving to the next span touches
// only the stored entries.
template <typename Bin>
class SpanBins {
 public:
  // A group has `groupRows` rows, which is a multiple of kRouteRows or at least the capacity. With
  // bytes, `missingBin` must be 0.
  SpanBins(const Kernels& kernels, const TableView& table, const ColumnPlan& plan, size_t capacity,
           size_t groupRows, Bin missingBin);
  SpanBins(const SpanBins&) = delete;
  SpanBins& operator=(const SpanBins&) = delete;

  void read(size_t begin, size_t count);

  // Returns the row's bin in the first column. The row is counted from `begin`.
  const Bin* from(size_t row) const { return bins_.data() + offsetOf(row); }

 private:
  size_t offsetOf(size_t row) const {
    return (row - row % groupRows_) * plan_.columns().size() + row % groupRows_;
  }

  Bin binOf(const ColumnPlan::Column& column, double value) const;
  void gather(size_t feature, size_t begin, size_t count);
  void binDense(size_t index, size_t begin, size_t count, Bin* bins);
  void scatter(size_t begin, size_t count);

  const Kernels& kernels_;
  const TableView& table_;
  const ColumnPlan& plan_;
  size_t groupRows_;
  Bin missingBin_;
  Buffer<Bin> bins_;
  // These are all the plan's columns except the slots of a sparse matrix.
  std::vector<size_t> denseColumns_;
  // With bytes, each dense column has one of these.
  std::vector<ByteBinner> binners_;
  std::array<double, kRouteRows> gathered_{};
  // These are the bins that sparse entries have overwritten, with their earlier values.
  std::vector<std::pair<Bin*, Bin>> overwritten_;
  std::vector<int32_t> used_;
};

}  // namespace firesteel
