#include "trees/histogram.h"

#include <algorithm>

namespace firesteel {

void Histogram::subtract(const Kernels& kernels, const Histogram& other, const Section& section) {
  for (size_t first = section.firstBin; first < 3 * pitch_; first += pitch_) {
    kernels.subtract(other.values_.data() + first, section.endBin - section.firstBin,
                     values_.data() + first);
  }
}

void Histogram::addOversized(const BinnedTable& table, const Section& section,
                             std::span<const OversizedRow> rows) {
  if (rows.empty()) return;
  const BinSums bins = from(0);
  const auto add = [&](size_t bin, const OversizedRow& row) {
    bins.gradient[bin] += row.gradient;
    bins.hessian[bin] += row.hessian;
  };
  const size_t denseEnd = std::min(section.endPlace, table.firstSparsePlace());
  for (size_t place = section.firstPlace; place < denseEnd; ++place) {
    const BinnedFeature& feature = table.featureAt(place);
    // The bin is read from the row's lane, which is in cache by now, and not from the feature's
    // column, which is not.
    const LaneDigit digit = table.digitOf(table.order()[place]);
    for (const OversizedRow& row : rows) {
      const size_t bin =
          feature.isWide() ? feature.wide[row.row]
                           : digit.binOfByte[table.matrix()[row.row * table.stride() + digit.lane]];
      add(feature.firstBin + bin, row);
    }
  }
  if (denseEnd == section.endPlace) return;
  for (const OversizedRow& row : rows) {
    for (const SparseEntry& entry : table.entriesOfRow(row.row, section.firstBin)) {
      if (entry.bin >= section.endBin) break;
      add(entry.bin, row);
    }
  }
}

}  // namespace firesteel
