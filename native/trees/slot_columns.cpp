#include "trees/slot_columns.h"

#include <algorithm>
#include <utility>

namespace firesteel {
namespace {

constexpr size_t kMinPartValues = 16'384;

}  // namespace

SlotColumns::SlotColumns(const JobContext& job, const MatrixView& matrix)
    : matrix_(matrix),
      totalRows_(job.cluster.sumOf(static_cast<double>(matrix.rowCount))),
      starts_(matrix.width + 1) {
  // Each part of the rows counts its entries, and then writes them after those of earlier parts.
  const size_t partCount = std::clamp<size_t>(
      matrix.values.size() / (8 * matrix.width + kMinPartValues), 1, job.team.size());
  std::vector<std::vector<size_t>> next(partCount, std::vector<size_t>(matrix.width));
  const auto forEachEntry = [&](const auto& visit) {
    job.team.forEach(partCount, [&](size_t part, size_t) {
      size_t* own = next[part].data();
      const size_t end = matrix.rowCount * (part + 1) / partCount;
      for (size_t row = matrix.rowCount * part / partCount; row < end; ++row) {
        job.stopIfCancelled();
        matrix.forEachNonZero(
            row, [&](size_t slot, double value) { visit(own[slot], row, slot, value); });
      }
    });
  };
  forEachEntry([&](size_t& count, size_t, size_t, double) { ++count; });
  counts_.resize(matrix.width);
  for (const std::vector<size_t>& own : next) {
    for (size_t slot = 0; slot < matrix.width; ++slot)
      counts_[slot] += static_cast<double>(own[slot]);
  }
  job.cluster.sum(counts_);
  for (size_t slot = 0; slot < matrix.width; ++slot) {
    size_t end = starts_[slot];
    const bool listed = matrix.sparse() || isSparse(slot);
    for (std::vector<size_t>& own : next) {
      const size_t count = std::exchange(own[slot], end);
      if (listed) end += count;
    }
    starts_[slot + 1] = end;
  }
  if (starts_.back() == 0) return;
  rows_ = Buffer<uint32_t>(starts_.back());
  values_ = Buffer<double>(starts_.back());
  forEachEntry([&](size_t& at, size_t row, size_t slot, double value) {
    if (at == starts_[slot + 1]) return;
    rows_[at] = static_cast<uint32_t>(row);
    values_[at++] = value + matrix.shiftOf(slot);
  });
}

void SlotColumns::unpack(size_t slot, size_t begin, std::span<double> values) const {
  if (!matrix_.sparse()) {
    for (size_t row = 0; row < values.size(); ++row)
      values[row] = matrix_.values[(begin + row) * matrix_.width + slot];
    return;
  }
  std::ranges::fill(values, matrix_.shiftOf(slot));
  const std::span<const uint32_t> rows = rowsOf(slot);
  for (auto at = static_cast<size_t>(std::ranges::lower_bound(rows, begin) - rows.begin());
       at < rows.size() && rows[at] - begin < values.size(); ++at)
    values[rows[at] - begin] = valuesOf(slot)[at];
}

std::vector<double> SlotColumns::valuesAt(size_t slot, std::span<const uint32_t> rows) const {
  std::vector<double> values(rows.size(), matrix_.shiftOf(slot));
  const std::span<const uint32_t> stored = rowsOf(slot);
  for (size_t place = 0, at = 0; place < rows.size(); ++place) {
    if (!matrix_.sparse()) {
      values[place] = matrix_.values[rows[place] * matrix_.width + slot];
      continue;
    }
    while (at < stored.size() && stored[at] < rows[place]) ++at;
    if (at < stored.size() && stored[at] == rows[place]) values[place] = valuesOf(slot)[at];
  }
  return values;
}

}  // namespace firesteel
