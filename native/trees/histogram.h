#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/buffer.h"
#include "trees/binned_table.h"
#include "trees/kernels/kernels.h"
#include "trees/split.h"

namespace firesteel {

// A row too large to pack. It is counted with the rest, and its sums are added at full width.
struct OversizedRow {
  uint32_t row;
  double gradient;
  double hessian;
};

// The sums of one leaf's rows in every bin of every feature.
class Histogram {
 public:
  Histogram() = default;
  explicit Histogram(size_t binCount) : pitch_(roundUp(binCount, 8)), values_(3 * pitch_) {}

  bool empty() const { return values_.empty(); }

  std::span<double> values() { return {values_.data(), values_.size()}; }

  BinSums from(size_t bin) {
    double* first = values_.data() + bin;
    return {first, first + pitch_, first + 2 * pitch_};
  }

  Sums total(const BinnedFeature& feature);
  // A sparse feature's rows of zero are never added. This makes them the rest of `total`.
  void fillZeroBin(const BinnedFeature& feature, const Sums& total);
  void clear(size_t begin, size_t end);
  // Adds `factor` times the other histogram, over the given bins.
  void add(const Histogram& other, double factor, size_t begin, size_t end);

 private:
  size_t pitch_ = 0;
  Buffer<double> values_;
};

// Fills a section of a histogram: begin, add any number of blocks, flush, and add oversized rows.
class alignas(64) HistogramBuilder {
 public:
  HistogramBuilder(const Kernels& kernels, const BinnedTable& table, const Section& section);

  void begin(Histogram& target);
  void add(const uint32_t* packed, const uint32_t* rows, size_t count);
  void flush();
  void addOversized(std::span<const OversizedRow> oversized);

  // For the whole table: the sums of the rows added since `begin`, while its target is unchanged.
  Sums total() const;

 private:
  void addSparse(uint32_t row, Sums sums);
  void flushLane(const Lane& lane, uint64_t* cells);

  const Kernels& kernels_;
  const BinnedTable& table_;
  Section section_;
  std::span<const Lane> lanes_;
  bool hasSparse_ = false;
  std::vector<const BinnedFeature*> wideFeatures_;
  Buffer<uint64_t> cells_;
  Histogram* target_ = nullptr;
  Sums sparseTotal_{};
  size_t pendingRows_ = 0;
  bool flushed_ = false;
};

}  // namespace firesteel
