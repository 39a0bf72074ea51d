#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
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
  LeafSearch(const Kernels& kernels, const BinnedTable& table, std::span<const int32_t> directions,
             size_t threads);

  // If `considered` is not empty, it marks the only features that may be chosen.
  void begin(Histogram& histogram, const Sums& total, const SplitRules& rules,
             std::span<const uint8_t> considered);

  // Writes to `kept`, which may be where `features` are, those that could still split a part of the
  // leaf. Returns how many.
  size_t tryFeatures(std::span<const LiveFeature> features, LiveFeature* kept, size_t member);

  // Null if no split is allowed.
  const Split* best() const;

 private:
  struct alignas(64) Member {
    SplitFinder finder;
    // The first `leaderCount` are the splits that could still be chosen.
    std::vector<Split> leaders;
    size_t leaderCount = 0;
  };

  double gainToBeat() const;
  double scoreToBeat() const;
  void tryFeature(size_t feature, Member& member);

  const BinnedTable& table_;
  std::span<const int32_t> directions_;
  std::vector<Member> members_;
  Histogram* histogram_ = nullptr;
  Sums total_{};
  SplitRules rules_{};
  std::span<const uint8_t> considered_;
  double unsplit_ = 0;
  // The highest gain so far or, as threads race to raise it, one that was.
  alignas(64) std::atomic<double> lead_{0};
};

}  // namespace firesteel
