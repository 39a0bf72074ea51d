#include "trees/histogram.h"

#include <algorithm>
#include <array>

namespace firesteel {
namespace {

void addTo(const BinSums& bins, size_t bin, const Sums& sums) {
  bins.gradient[bin] += sums.gradient;
  bins.hessian[bin] += sums.hessian;
  bins.count[bin] += sums.count;
}

// A binary search with no branch to mispredict.
size_t countBelow(std::span<const SparseEntry> entries, size_t bin) {
  if (bin == 0 || entries.empty()) return 0;
  size_t first = 0;
  for (size_t length = entries.size(); length > 1; length -= length / 2)
    first += entries[first + length / 2 - 1].bin < bin ? length / 2 : 0;
  return first + (entries[first].bin < bin ? 1 : 0);
}

Sums unpack(uint32_t packed) {
  return {static_cast<double>(static_cast<int32_t>(packed) >> 16),
          static_cast<double>(packed & 0xffff), 1};
}

}  // namespace

Sums Histogram::total(const BinnedFeature& feature) {
  const BinSums bins = from(feature.firstBin);
  Sums sums{};
  for (size_t bin = 0; bin < feature.binCount; ++bin) sums = sums + sumsAt(bins, bin);
  return sums;
}

void Histogram::fillZeroBin(const BinnedFeature& feature, const Sums& total) {
  const Sums lacking = total - this->total(feature);
  addTo(from(feature.firstBin), feature.zeroBin, lacking);
}

void Histogram::clear(size_t begin, size_t end) {
  for (size_t part = 0; part < 3; ++part) {
    std::fill_n(values_.data() + part * pitch_ + begin, end - begin, 0);
  }
}

void Histogram::add(const Histogram& other, double factor, size_t begin, size_t end) {
  for (size_t part = 0; part < 3; ++part) {
    double* target = values_.data() + part * pitch_;
    const double* source = other.values_.data() + part * pitch_;
    for (size_t bin = begin; bin < end; ++bin) target[bin] += factor * source[bin];
  }
}

HistogramBuilder::HistogramBuilder(const Kernels& kernels, const BinnedTable& table,
                                   const Section& section)
    : kernels_(kernels),
      table_(table),
      section_(section),
      lanes_(table.lanes().data() + section.firstLane, section.endLane - section.firstLane),
      cells_(lanes_.size() * kByteBins) {
  for (size_t index = section.firstFeature; index < section.endFeature; ++index) {
    const BinnedFeature& feature = table.features()[index];
    hasSparse_ = hasSparse_ || feature.sparse;
    if (feature.isWide()) wideFeatures_.push_back(&feature);
  }
}

void HistogramBuilder::begin(Histogram& target) {
  target_ = &target;
  flushed_ = false;
  sparseTotal_ = {};
  if (hasSparse_) target.clear(section_.firstBin, section_.endBin);
  for (const BinnedFeature* feature : wideFeatures_) {
    target.clear(feature->firstBin, feature->firstBin + feature->binCount);
  }
}

void HistogramBuilder::add(const uint32_t* packed, const uint32_t* rows, size_t count) {
  if (pendingRows_ + count > kBlockRows) flush();
  kernels_.accumulate(table_.matrix() + section_.firstLane, table_.stride(), lanes_.size(), packed,
                      rows, count, cells_.data());
  pendingRows_ += count;
  // Flushing a wide feature's many cells would cost more than packing them saves.
  for (const BinnedFeature* feature : wideFeatures_) {
    const BinSums sums = target_->from(feature->firstBin);
    for (size_t index = 0; index < count; ++index) {
      addTo(sums, feature->wide[rows[index]], unpack(packed[rows[index]]));
    }
  }
  constexpr size_t kRowsAhead = 4;
  for (size_t index = 0; hasSparse_ && index < count; ++index) {
    if (index + kRowsAhead < count)
      __builtin_prefetch(table_.entriesOfRow(rows[index + kRowsAhead]).data());
    addSparse(rows[index], unpack(packed[rows[index]]));
  }
}

void HistogramBuilder::addSparse(uint32_t row, const Sums sums) {
  const BinSums bins = target_->from(0);
  const std::span<const SparseEntry> entries = table_.entriesOfRow(row);
  const size_t endBin = section_.endBin;
  for (size_t at = countBelow(entries, section_.firstBin);
       at < entries.size() && entries[at].bin < endBin; ++at)
    addTo(bins, entries[at].bin, sums);
  sparseTotal_ = sparseTotal_ + sums;
}

Sums HistogramBuilder::total() const {
  return hasSparse_ ? sparseTotal_ : target_->total(table_.features()[0]);
}

void HistogramBuilder::addOversized(std::span<const OversizedRow> oversized) {
  if (oversized.empty()) return;
  const auto addAll = [&](const BinnedFeature& feature, const auto& binOf) {
    const BinSums sums = target_->from(feature.firstBin);
    for (const OversizedRow& row : oversized) {
      const size_t bin = binOf(row.row);
      sums.gradient[bin] += row.gradient;
      sums.hessian[bin] += row.hessian;
    }
  };
  // The rows' bytes are in cache by now, and their columns are not.
  for (const Lane& lane : lanes_) {
    for (const size_t feature : lane.features) {
      const LaneDigit digit = table_.digitOf(feature);
      addAll(table_.features()[feature], [&](size_t row) {
        return digit.binOfByte[table_.matrix()[row * table_.stride() + digit.lane]];
      });
    }
  }
  for (const BinnedFeature* feature : wideFeatures_)
    addAll(*feature, [&](size_t row) { return feature->wide[row]; });
  if (!hasSparse_) return;
  for (const OversizedRow& row : oversized) addSparse(row.row, {row.gradient, row.hessian, 0});
}

void HistogramBuilder::flush() {
  for (size_t lane = 0; lane < lanes_.size(); ++lane) {
    flushLane(lanes_[lane], cells_.data() + lane * kByteBins);
  }
  pendingRows_ = 0;
  flushed_ = true;
}

// Peels off the lane's features from the highest digit down: summing each slice of the cells gives
// that feature's bins, and folding the slices together leaves the cells of the others.
void HistogramBuilder::flushLane(const Lane& lane, uint64_t* cells) {
  const auto flushFeature = [&](const BinnedFeature& feature, uint64_t* bins) {
    kernels_.flush(bins, feature.usedBins(), !flushed_,
                   target_->from(feature.firstBin + feature.lowestBin()));
  };
  size_t slice = lane.cellCount;
  for (size_t digit = lane.features.size() - 1; digit > 0; --digit) {
    const BinnedFeature& feature = table_.features()[lane.features[digit]];
    slice /= feature.usedBins();
    std::array<uint64_t, kByteBins> bins;
    kernels_.fold(cells, slice, feature.usedBins(), bins.data());
    flushFeature(feature, bins.data());
  }
  flushFeature(table_.features()[lane.features[0]], cells);
}

}  // namespace firesteel
