#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "cuda/kernels.h"
#include "trees/row_engine.h"

namespace firesteel {

// A binned table on the GPU, and the translation between its features and what kernels see.
class ResidentTable {
 public:
  ResidentTable(const Stream& stream, const BinnedTable& table);

  const DeviceTable& view() const { return view_; }

  // The cells of one histogram, in the order that kernels.h gives.
  size_t cellCount() const;
  Sums totalOf(std::span<const Total> cells) const;
  void unfold(std::span<const Total> cells, Histogram& histogram) const;

  // Tells the kernel where to read the split's feature, and returns its bits of `moving`.
  std::vector<uint32_t> aim(const RowMove& move, PartitionKernel& kernel) const;

 private:
  bool onlyLanes() const { return wideFeatures_.empty() && !table_.hasSparse(); }

  const BinnedTable& table_;
  std::vector<size_t> wideFeatures_;
  DeviceArray<uint8_t> matrix_;
  DeviceArray<uint32_t> wide_;
  DeviceArray<size_t> entryStarts_;
  DeviceArray<SparseEntry> entries_;
  DeviceTable view_;
};

}  // namespace firesteel
