#include "trees/binned_table.h"

#include <algorithm>
#include <array>
#include <bit>
#include <functional>
#include <limits>
#include <numeric>
#include <utility>

namespace firesteel {

BinnedTable::BinnedTable(const JobContext& job, const TrainingData& data,
                         const uint64_t* learningRows, size_t maxBins, double minLeafRows)
    : rowCount_(data.table.rowCount),
      features_(binFeatures(job, data, learningRows, maxBins, minLeafRows)) {
  for (BinnedFeature& feature : features_) {
    feature.firstBin = binCount_;
    binCount_ += feature.binCount;
    mostBins_ = std::max(mostBins_, feature.binCount);
  }
  require(binCount_ < std::numeric_limits<uint32_t>::max(), "the table has too many bins");
  cutSections();
  tabulateDigits();
  fillMatrix(job);
  if (std::ranges::any_of(features_, &BinnedFeature::sparse)) listEntriesByRow(job);
}

void BinnedTable::listEntriesByRow(const JobContext& job) {
  // Counted two places on, so that filling leaves each row's start where it belongs.
  rowStarts_.resize(rowCount_ + 2);
  for (const BinnedFeature& feature : features_) {
    entryLists_.emplace_back(feature.entries);
    for (const SparseEntry& entry : feature.entries) ++rowStarts_[entry.index + 2];
  }
  std::partial_sum(rowStarts_.begin(), rowStarts_.end(), rowStarts_.begin());
  rowEntries_ = Buffer<SparseEntry>(rowStarts_.back());
  for (uint32_t index = 0; index < features_.size(); ++index) {
    job.stopIfCancelled();
    const auto firstBin = static_cast<uint32_t>(features_[index].firstBin);
    for (const SparseEntry& entry : features_[index].entries) {
      rowEntries_[rowStarts_[entry.index + 1]++] = {index, firstBin + entry.bin};
    }
  }
}

std::vector<Lane> BinnedTable::packLanes(std::vector<size_t> features) const {
  std::ranges::stable_sort(features, std::greater(),
                           [&](size_t index) { return features_[index].usedBins(); });
  std::vector<Lane> lanes;
  for (const size_t index : features) {
    const size_t bins = features_[index].usedBins();
    auto lane = std::ranges::find_if(
        lanes, [&](const Lane& candidate) { return candidate.cellCount * bins <= kByteBins; });
    if (lane == lanes.end()) lane = lanes.emplace(lane);
    lane->features.push_back(index);
    lane->cellCount *= bins;
  }
  return lanes;
}

void BinnedTable::cutSections() {
  // A section's bytes of a row fit one word. Constant features would fit a lane without end.
  constexpr size_t kLanes = 8;
  constexpr size_t kMostInLanes = 8 * kLanes;
  // Each section must find its place among a sparse row's entries, so there should not be many.
  const size_t mostBins = std::max(kLanes * kByteBins, binCount_ / 8);
  for (size_t next = 0; next < features_.size();) {
    Section section{
        next, next, lanes_.size(), 0, features_[next].firstBin, features_[next].firstBin};
    std::vector<size_t> inLanes;
    std::vector<Lane> lanes;
    for (; next < features_.size() && section.endBin - section.firstBin < mostBins; ++next) {
      if (!features_[next].bytes.empty()) {
        inLanes.push_back(next);
        std::vector<Lane> more = packLanes(inLanes);
        if (more.size() > kLanes || inLanes.size() > kMostInLanes) break;
        lanes = std::move(more);
      }
      section.endBin += features_[next].binCount;
    }
    lanes_.insert(lanes_.end(), lanes.begin(), lanes.end());
    section.endFeature = next;
    section.endLane = lanes_.size();
    sections_.push_back(section);
  }
  // The lanes of one pass then never straddle two cache lines.
  stride_ = lanes_.size() <= kPassLanes ? std::bit_ceil(lanes_.size())
                                        : roundUp(lanes_.size(), kPassLanes);
}

void BinnedTable::tabulateDigits() {
  size_t count = 0;
  for (const Lane& lane : lanes_) count += lane.features.size();
  binsOfBytes_ = Buffer<uint8_t>(count * kByteBins);
  digits_.resize(features_.size());
  uint8_t* bins = binsOfBytes_.data();
  for (size_t lane = 0; lane < lanes_.size(); ++lane) {
    size_t place = 1;
    for (const size_t index : lanes_[lane].features) {
      const BinnedFeature& feature = features_[index];
      digits_[index] = {lane, bins};
      for (size_t byte = 0; byte < kByteBins; ++byte) {
        *bins++ = static_cast<uint8_t>(byte / place % feature.usedBins() + feature.lowestBin());
      }
      place *= feature.usedBins();
    }
  }
}

void BinnedTable::fillMatrix(const JobContext& job) {
  constexpr size_t kRows = 512;
  matrix_ = Buffer<uint8_t>(rowCount_ * stride_);
  job.team.forEachRange(rowCount_, kRows, [&](size_t begin, size_t end, size_t) {
    job.stopIfCancelled();
    const size_t stride = stride_;
    const size_t count = end - begin;
    for (size_t lane = 0; lane < lanes_.size(); ++lane) {
      std::array<uint8_t, kRows> cells{};
      size_t place = 1;
      for (const size_t index : lanes_[lane].features) {
        const BinnedFeature& feature = features_[index];
        const uint8_t* bins = feature.bytes.data() + begin;
        const auto lowest = static_cast<uint8_t>(feature.lowestBin());
        const auto factor = static_cast<uint8_t>(place);
        for (size_t row = 0; row < count; ++row) {
          cells[row] = static_cast<uint8_t>(cells[row] + (bins[row] - lowest) * factor);
        }
        place *= feature.usedBins();
      }
      uint8_t* target = matrix_.data() + begin * stride + lane;
      for (size_t row = 0; row < count; ++row) target[row * stride] = cells[row];
    }
  });
}

}  // namespace firesteel
