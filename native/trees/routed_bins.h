#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "core/buffer.h"
#include "trees/bin_edges.h"
#include "trees/route_plan.h"
#include "trees/row_block.h"

namespace firesteel {

// A span of rows as routeRows takes them: for every kRouteRows, a run of bins for each of the
// plan's columns. Moving on costs a sparse matrix only its entries.
class RoutedBins {
 public:
  // The slots of a dense matrix are read from `block`.
  RoutedBins(const Kernels& kernels, const TableView& table, const RoutePlan& plan,
             const RowBlock& block, size_t capacity);

  // After the block has read the same rows.
  void read(size_t begin, size_t count);

  // The row is a multiple of kRouteRows, counted from `begin`.
  const uint8_t* from(size_t row) const { return bins_.data() + row * plan_.columns.size(); }

 private:
  struct DenseColumn {
    size_t place;
    bool inBlock;
    ByteBinner binner;
  };

  void scatter(size_t begin, size_t count);

  const Kernels& kernels_;
  const TableView& table_;
  const RoutePlan& plan_;
  Buffer<uint8_t> bins_;
  std::vector<DenseColumn> denseColumns_;
  // The bins that entries have overwritten, and what they held.
  std::vector<std::pair<uint8_t*, uint8_t>> overwritten_;
  std::vector<int32_t> used_;
};

}  // namespace firesteel
