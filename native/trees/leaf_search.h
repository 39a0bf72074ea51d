#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <span>
#include <vector>

#include "trees/histogram.h"
#include "trees/split_finder.h"

namespace firesteel {

// A feature that may yet split a leaf, in a form small enough to scan thousands of.
struct LiveFeature {
  uint32_t feature;
  // Its bins in a histogram, but for one: the leaf's other rows are all in that one. A count of
  // zero marks a feature with too many bins to judge at a glance.
  uint32_t firstBin;
  uint32_t binCount;
};

// The features of a section that could split anything.
std::vector<LiveFeature> liveFeaturesOf(const BinnedTable& table, const Section& section);

// Finds the best split of one leaf, with threads trying some features each. Of equal gains, that of
// the table's first feature is chosen, so neither the threads nor the order of trying can matter.
class LeafSearch {
 public:
  // `directions` is as in TreeOptions.
  LeafSearch(const BinnedTable& table, std::span<const int32_t> directions)
      : table_(table), directions_(directions) {}

  void begin(Histogram& histogram, const Sums& total, const SplitRules& rules);

  // Writes to `kept`, which may be where `features` are, those that could still split a part of the
  // leaf. Returns how many.
  size_t tryFeatures(std::span<const LiveFeature> features, LiveFeature* kept, SplitFinder& finder);

  // The splits that could still be chosen, and a way to add one that was found elsewhere.
  std::span<const Split> leaders() const { return leaders_; }
  void propose(Split split);

  // Null if no split is allowed.
  const Split* best() const;

 private:
  double gainToBeat() const;
  double scoreToBeat() const;
  void tryFeature(size_t feature, SplitFinder& finder);

  const BinnedTable& table_;
  std::span<const int32_t> directions_;
  Histogram* histogram_ = nullptr;
  Sums total_{};
  SplitRules rules_{};
  double unsplit_ = 0;
  // The highest gain so far. The mutex guards its changes, and the leaders.
  alignas(64) std::atomic<double> lead_{0};
  alignas(64) std::mutex mutex_;
  std::vector<Split> leaders_;
};

}  // namespace firesteel
