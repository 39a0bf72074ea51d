#include "trees/span_bins.h"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "trees/count_below.h"

namespace firesteel {
namespace {

constexpr size_t kColumnEdges = ColumnPlan::kColumnEdges;

// Turns a bin among all of a feature's edges into the bin of the column that starts at an edge.
uint8_t binInColumn(int32_t bin, int32_t firstEdge) {
  return static_cast<uint8_t>(std::clamp(bin - firstEdge, bin == 0 ? 0 : 1, 255));
}

// Calls visit(column, bin) for each of a number's columns.
template <typename Visit>
void forEachBin(const ColumnPlan::Feature& feature, double value, const Visit& visit) {
  const auto bin = static_cast<int32_t>(binAmong(feature.edges, value));
  size_t column = feature.firstColumn;
  size_t firstEdge = 0;
  do {
    visit(column++, binInColumn(bin, static_cast<int32_t>(firstEdge)));
    firstEdge += kColumnEdges;
  } while (firstEdge < feature.edges.size());
}

}  // namespace

SpanBins::SpanBins(const Kernels& kernels, const TableView& table, const ColumnPlan& plan,
                   size_t capacity)
    : kernels_(kernels),
      table_(table),
      plan_(plan),
      bins_(plan.columnCount() * roundUp(capacity, plan.groupRows())) {
  for (const ColumnPlan::Feature& feature : plan.features()) {
    if (table.isSparseSlot(feature.index)) {
      const double unstored = table.matrix.shiftOf(feature.index - table.firstSlot());
      forEachBin(feature, unstored, [&](size_t column, uint8_t bin) {
        for (size_t first = 0; first < capacity; first += plan.groupRows())
          std::fill_n(columnAt(first, column), plan.groupRows(), bin);
      });
      continue;
    }
    DenseFeature& dense = denseFeatures_.emplace_back();
    dense.planned = feature;
    ColumnView view = table.columns[feature.index];
    if (view.inMatrix) view.doubles = gathered_.data();
    if (!ColumnPlan::isWide(view) && feature.edges.size() <= kColumnEdges)
      dense.binner.emplace(view, feature.edges);
  }
}

void SpanBins::read(size_t begin, size_t count) {
  for (const auto& [bin, held] : overwritten_) *bin = held;
  overwritten_.clear();
  for (size_t first = 0; first < count; first += plan_.groupRows()) {
    const size_t rows = std::min(plan_.groupRows(), count - first);
    for (const DenseFeature& feature : denseFeatures_)
      binDense(feature, begin + first, rows, columnAt(first, feature.planned.firstColumn));
    if (denseFeatures_.size() < plan_.features().size()) scatter(begin + first, rows, first);
  }
}

void SpanBins::gather(size_t feature, size_t begin, size_t count) {
  const ColumnView view = table_.columns[feature];
  if (view.inMatrix) {
    const size_t width = table_.matrix.width;
    const double* first = &table_.matrix.values[begin * width + feature - table_.firstSlot()];
    for (size_t row = 0; row < count; ++row) gathered_[row] = first[row * width];
  } else {
    for (size_t row = 0; row < count; ++row) gathered_[row] = view.number(begin + row);
  }
}

void SpanBins::binDense(const DenseFeature& feature, size_t begin, size_t count, uint8_t* bins) {
  const size_t index = feature.planned.index;
  // A copy, because stores of bytes could alias the table's own.
  const ColumnView view = table_.columns[index];
  if (feature.binner) {
    if (view.inMatrix) gather(index, begin, count);
    feature.binner->bin(kernels_, view.inMatrix ? 0 : begin, count, bins);
  } else if (view.categorical) {
    for (size_t row = 0; row < count; ++row) {
      const ColumnPlan::WideBin bin = view.categoryBin(begin + row);
      std::memcpy(bins + row * sizeof bin, &bin, sizeof bin);
    }
  } else {
    gather(index, begin, count);
    binGathered(feature.planned.edges, count, bins);
  }
}

// One search among all the edges serves every column.
void SpanBins::binGathered(std::span<const double> edges, size_t count, uint8_t* bins) const {
  constexpr size_t kTogether = 8;
  std::array<int32_t, kRouteRows> found;
  for (size_t row = 0; row < count; row += kTogether) {
    const std::span<const double, kTogether> values(&gathered_[row], kTogether);
    const auto below = countBelow(edges, values);
    for (size_t at = 0; at < kTogether; ++at)
      found[row + at] = static_cast<int32_t>(below[at] + (std::isnan(values[at]) ? 0 : 1));
  }
  for (size_t edge = 0; edge < edges.size(); edge += kColumnEdges, bins += plan_.groupRows()) {
    for (size_t row = 0; row < count; ++row)
      bins[row] = binInColumn(found[row], static_cast<int32_t>(edge));
  }
}

// Writes the entries of `count` rows from `begin` into the group that starts at row `first`.
void SpanBins::scatter(size_t begin, size_t count, size_t first) {
  const MatrixView& matrix = table_.matrix;
  const size_t firstSlot = table_.firstSlot();
  const bool anyDenseSlot = std::ranges::any_of(
      denseFeatures_, [&](const DenseFeature& dense) { return dense.planned.index >= firstSlot; });
  for (size_t row = 0; row < count; ++row) {
    const int32_t start = matrix.rowStarts[begin + row];
    const int32_t end = matrix.rowStarts[begin + row + 1];
    // Which entries the trees read is hard to predict, so they are picked out with no branch.
    used_.resize(std::max(used_.size(), static_cast<size_t>(end - start)));
    size_t found = 0;
    for (int32_t at = start; at < end; ++at) {
      used_[found] = at;
      found += plan_.placeOf(firstSlot + matrix.indices[at]) != ColumnPlan::kUnread ? 1 : 0;
    }
    for (const int32_t at : std::span(used_).first(found)) {
      const auto slot = static_cast<size_t>(matrix.indices[at]);
      if (anyDenseSlot && !table_.columns[firstSlot + slot].inMatrix) continue;
      forEachBin(plan_.features()[plan_.placeOf(firstSlot + slot)],
                 matrix.values[at] + matrix.shiftOf(slot), [&](size_t column, uint8_t bin) {
                   uint8_t* target = columnAt(first, column) + row;
                   overwritten_.emplace_back(target, std::exchange(*target, bin));
                 });
    }
  }
}

}  // namespace firesteel
