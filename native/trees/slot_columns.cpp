#include "trees/slot_columns.h"

#include <algorithm>

namespace firesteel {

SlotColumns::SlotColumns(const JobContext& job, const MatrixView& matrix)
    : matrix_(matrix),
      totalRows_(job.cluster.sumOf(static_cast<double>(matrix.rowCount))),
      starts_(matrix.width + 1) {
  const auto forEachEntry = [&](const auto& visit) {
    for (size_t row = 0; row < matrix.rowCount; ++row) {
      job.stopIfCancelled();
      matrix.forEachNonZero(row, [&](size_t slot, double value) { visit(row, slot, value); });
    }
  };
  std::vector<size_t> own(matrix.width);
  forEachEntry([&](size_t, size_t slot, double) { ++own[slot]; });
  counts_.assign(own.begin(), own.end());
  job.cluster.sum(counts_);
  for (size_t slot = 0; slot < matrix.width; ++slot) {
    starts_[slot + 1] = starts_[slot] + (matrix.sparse() || isSparse(slot) ? own[slot] : 0);
  }
  if (starts_.back() == 0) return;
  rows_ = Buffer<uint32_t>(starts_.back());
  values_ = Buffer<double>(starts_.back());
  std::vector<size_t> next = starts_;
  forEachEntry([&](size_t row, size_t slot, double value) {
    if (next[slot] == starts_[slot + 1]) return;
    rows_[next[slot]] = static_cast<uint32_t>(row);
    values_[next[slot]++] = value + matrix.shiftOf(slot);
  });
}

void SlotColumns::unpack(size_t slot, double* values) const {
  if (!matrix_.sparse()) {
    for (size_t row = 0; row < matrix_.rowCount; ++row) {
      values[row] = matrix_.values[row * matrix_.width + slot];
    }
    return;
  }
  std::fill_n(values, matrix_.rowCount, matrix_.shiftOf(slot));
  for (size_t at = starts_[slot]; at < starts_[slot + 1]; ++at) values[rows_[at]] = values_[at];
}

}  // namespace firesteel
