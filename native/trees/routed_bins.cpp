#include "trees/routed_bins.h"

#include <algorithm>

namespace firesteel {

RoutedBins::RoutedBins(const Kernels& kernels, const TableView& table, const RoutePlan& plan,
                       const RowBlock& block, size_t capacity)
    : kernels_(kernels),
      table_(table),
      plan_(plan),
      bins_(plan.columns.size() * roundUp(capacity, kRouteRows)) {
  for (size_t place = 0; place < plan.columns.size(); ++place) {
    const RoutedColumn& routed = plan.columns[place];
    ColumnView column = table.columns[routed.feature];
    if (table.isSparseSlot(routed.feature)) {
      const uint32_t zeroBin =
          binAmong(routed.edges, table.matrix.shiftOf(routed.feature - table.firstSlot()));
      for (size_t first = 0; first < capacity; first += kRouteRows)
        std::fill_n(&bins_[first * plan.columns.size() + place * kRouteRows], kRouteRows, zeroBin);
      continue;
    }
    if (column.inMatrix) column.doubles = block.column(routed.feature);
    denseColumns_.push_back({place, column.inMatrix, ByteBinner(column, routed.edges)});
  }
}

void RoutedBins::read(size_t begin, size_t count) {
  for (const DenseColumn& column : denseColumns_) {
    for (size_t first = 0; first < count; first += kRouteRows) {
      column.binner.bin(kernels_, (column.inBlock ? 0 : begin) + first,
                        std::min(kRouteRows, count - first),
                        &bins_[first * plan_.columns.size() + column.place * kRouteRows]);
    }
  }
  if (denseColumns_.size() < plan_.columns.size()) scatter(begin, count);
}

void RoutedBins::scatter(size_t begin, size_t count) {
  for (const auto& [bin, held] : overwritten_) *bin = held;
  overwritten_.clear();
  const MatrixView& matrix = table_.matrix;
  const uint32_t* placeOfSlot = plan_.placeOfSlot.data();
  for (size_t row = 0; row < count; ++row) {
    const int32_t first = matrix.rowStarts[begin + row];
    const int32_t end = matrix.rowStarts[begin + row + 1];
    // Which entries the trees read is hard to predict, so they are picked out with no branch.
    used_.resize(std::max(used_.size(), static_cast<size_t>(end - first)));
    size_t found = 0;
    for (int32_t at = first; at < end; ++at) {
      used_[found] = at;
      found += placeOfSlot[matrix.indices[at]] != RoutePlan::kUnread ? 1 : 0;
    }
    uint8_t* bins = &bins_[(row - row % kRouteRows) * plan_.columns.size() + row % kRouteRows];
    for (const int32_t at : std::span(used_).first(found)) {
      const auto slot = static_cast<size_t>(matrix.indices[at]);
      uint8_t* bin = bins + placeOfSlot[slot] * kRouteRows;
      overwritten_.emplace_back(bin, *bin);
      *bin = static_cast<uint8_t>(binAmong(plan_.columns[placeOfSlot[slot]].edges,
                                           matrix.values[at] + matrix.shiftOf(slot)));
    }
  }
}

}  // namespace firesteel
