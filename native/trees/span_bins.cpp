#include "trees/span_bins.h"

#include <algorithm>
#include <cmath>

#include "trees/count_below.h"

namespace firesteel {

template <typename Bin>
SpanBins<Bin>::SpanBins(const Kernels& kernels, const TableView& table, const ColumnPlan& plan,
                        size_t capacity, size_t groupRows, Bin missingBin)
    : kernels_(kernels),
      table_(table),
      plan_(plan),
      groupRows_(groupRows),
      missingBin_(missingBin),
      // A leaf reads the first column, even if no split does.
      bins_(std::max<size_t>(plan.columns().size(), 1) * roundUp(capacity, groupRows)) {
  for (size_t place = 0; place < plan.columns().size(); ++place) {
    const ColumnPlan::Column& column = plan.columns()[place];
    if (table.isSparseSlot(column.feature)) {
      const Bin zeroBin = binOf(column, table.matrix.shiftOf(column.feature - table.firstSlot()));
      for (size_t first = 0; first < capacity; first += groupRows)
        std::fill_n(&bins_[offsetOf(first) + place * groupRows], groupRows, zeroBin);
      continue;
    }
    denseColumns_.push_back(place);
    if constexpr (sizeof(Bin) == 1) {
      ColumnView view = table.columns[column.feature];
      if (view.inMatrix) view.doubles = gathered_.data();
      binners_.emplace_back(view, column.edges);
    }
  }
}

template <typename Bin>
Bin SpanBins<Bin>::binOf(const ColumnPlan::Column& column, double value) const {
  if (std::isnan(value)) return missingBin_;
  return static_cast<Bin>(column.edges.empty() ? 1 : countBelow(column.edges, value) + 1);
}

template <typename Bin>
void SpanBins<Bin>::read(size_t begin, size_t count) {
  for (size_t first = 0; first < count; first += kRouteRows) {
    Bin* bins = &bins_[offsetOf(first)];
    for (size_t index = 0; index < denseColumns_.size(); ++index) {
      binDense(index, begin + first, std::min(kRouteRows, count - first),
               bins + denseColumns_[index] * groupRows_);
    }
  }
  if (denseColumns_.size() < plan_.columns().size()) scatter(begin, count);
}

template <typename Bin>
void SpanBins<Bin>::gather(size_t feature, size_t begin, size_t count) {
  const ColumnView& view = table_.columns[feature];
  if (view.inMatrix) {
    const size_t width = table_.matrix.width;
    const double* first = &table_.matrix.values[begin * width + feature - table_.firstSlot()];
    for (size_t row = 0; row < count; ++row) gathered_[row] = first[row * width];
  } else {
    for (size_t row = 0; row < count; ++row) gathered_[row] = view.number(begin + row);
  }
}

template <typename Bin>
void SpanBins<Bin>::binDense(size_t index, size_t begin, size_t count, Bin* bins) {
  const ColumnPlan::Column column = plan_.columns()[denseColumns_[index]];
  // A copy, because stores of bins could alias the table's own.
  const ColumnView view = table_.columns[column.feature];
  if constexpr (sizeof(Bin) == 1) {
    if (view.inMatrix) gather(column.feature, begin, count);
    binners_[index].bin(kernels_, view.inMatrix ? 0 : begin, count, bins);
  } else if (view.categorical) {
    for (size_t row = 0; row < count; ++row) bins[row] = view.categoryBin(begin + row);
  } else {
    constexpr size_t kTogether = 8;
    gather(column.feature, begin, count);
    size_t row = 0;
    for (; row + kTogether <= count && !column.edges.empty(); row += kTogether) {
      const std::span<const double, kTogether> values(&gathered_[row], kTogether);
      const auto below = countBelow(column.edges, values);
      for (size_t at = 0; at < kTogether; ++at)
        bins[row + at] = std::isnan(values[at]) ? missingBin_ : static_cast<Bin>(below[at] + 1);
    }
    for (; row < count; ++row) bins[row] = binOf(column, gathered_[row]);
  }
}

template <typename Bin>
void SpanBins<Bin>::scatter(size_t begin, size_t count) {
  for (const auto& [bin, held] : overwritten_) *bin = held;
  overwritten_.clear();
  const MatrixView& matrix = table_.matrix;
  const size_t firstSlot = table_.firstSlot();
  const auto columns = plan_.columns();
  for (size_t row = 0; row < count; ++row) {
    const int32_t first = matrix.rowStarts[begin + row];
    const int32_t end = matrix.rowStarts[begin + row + 1];
    // Which entries the trees read is hard to predict, so they are picked out with no branch.
    used_.resize(std::max(used_.size(), static_cast<size_t>(end - first)));
    size_t found = 0;
    for (int32_t at = first; at < end; ++at) {
      used_[found] = at;
      found += plan_.columnOf(firstSlot + matrix.indices[at]) != ColumnPlan::kUnread ? 1 : 0;
    }
    Bin* bins = &bins_[offsetOf(row)];
    for (const int32_t at : std::span(used_).first(found)) {
      const auto slot = static_cast<size_t>(matrix.indices[at]);
      const size_t feature = firstSlot + slot;
      if (!table_.columns[feature].inMatrix) continue;
      for (size_t place = plan_.columnOf(feature);
           place < columns.size() && columns[place].feature == feature; ++place) {
        Bin* bin = bins + place * groupRows_;
        overwritten_.emplace_back(bin, *bin);
        *bin = binOf(columns[place], matrix.values[at] + matrix.shiftOf(slot));
      }
    }
  }
}

template class SpanBins<uint8_t>;
template class SpanBins<uint32_t>;

}  // namespace firesteel
