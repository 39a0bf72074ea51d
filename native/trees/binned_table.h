#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/buffer.h"

#include "core/job_context.h"
#include "trees/binned_feature.h"
#include "trees/kernels/kernels.h"

namespace firesteel {

// One byte of each row. Features with few bins share a lane as the digits of a number, lowest
// first, so that one histogram update serves them all.
struct Lane {
  std::vector<size_t> features;
  size_t cellCount = 1;
};

// Consecutive features, with lanes and bins of their own, whose histogram can be built apart.
struct Section {
  size_t firstFeature = 0;
  size_t endFeature = 0;
  size_t firstLane = 0;
  size_t endLane = 0;
  size_t firstBin = 0;
  size_t endBin = 0;
};

// The training table, held by column for splitting rows and by row for histograms.
class BinnedTable {
 public:
  // The arguments are those of binFeatures.
  BinnedTable(const JobContext& job, const TrainingData& data, const uint64_t* learningRows,
              size_t maxBins, double minLeafRows);

  size_t rowCount() const { return rowCount_; }
  size_t binCount() const { return binCount_; }
  // Of any one feature.
  size_t mostBins() const { return mostBins_; }
  const std::vector<BinnedFeature>& features() const { return features_; }
  const std::vector<Lane>& lanes() const { return lanes_; }
  const std::vector<Section>& sections() const { return sections_; }
  Section whole() const { return {0, features_.size(), 0, lanes_.size(), 0, binCount_}; }
  const uint8_t* matrix() const { return matrix_.data(); }
  size_t stride() const { return stride_; }
  // For a feature that is neither wide nor sparse.
  LaneDigit digitOf(size_t feature) const { return digits_[feature]; }

  bool hasSparse() const { return !rowStarts_.empty(); }
  size_t entryCount() const { return rowEntries_.size(); }
  // The feature's own `entries`, from a list that is small enough to stay in cache.
  std::span<const SparseEntry> entriesOfFeature(size_t feature) const {
    return entryLists_[feature];
  }
  // Where each row's entries begin, and then where the last row's end.
  const size_t* entryStarts() const { return rowStarts_.data(); }
  // In the order of their features.
  std::span<const SparseEntry> entriesOfRow(size_t row) const {
    return {rowEntries_.data() + rowStarts_[row], rowStarts_[row + 1] - rowStarts_[row]};
  }
  uint32_t sparseBinOf(size_t feature, size_t row) const {
    const std::span<const SparseEntry> entries = entriesOfRow(row);
    const auto found = std::ranges::lower_bound(entries, feature, {}, &SparseEntry::index);
    if (found == entries.end() || found->index != feature) return features_[feature].zeroBin;
    return static_cast<uint32_t>(found->bin - features_[feature].firstBin);
  }

 private:
  std::vector<Lane> packLanes(std::vector<size_t> features) const;
  void cutSections();
  void tabulateDigits();
  void fillMatrix(const JobContext& job);
  void listEntriesByRow(const JobContext& job);

  size_t rowCount_;
  size_t binCount_ = 0;
  size_t mostBins_ = 0;
  size_t stride_ = 0;
  std::vector<BinnedFeature> features_;
  std::vector<Lane> lanes_;
  std::vector<Section> sections_;
  std::vector<LaneDigit> digits_;
  Buffer<uint8_t> binsOfBytes_;
  Buffer<uint8_t> matrix_;
  std::vector<std::span<const SparseEntry>> entryLists_;
  std::vector<size_t> rowStarts_;
  Buffer<SparseEntry> rowEntries_;
};

}  // namespace firesteel
