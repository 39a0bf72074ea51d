#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "trees/histogram.h"
#include "trees/leaf_search.h"

namespace firesteel {

// Cuts the table's histograms into sections, alike on every rank.
std::vector<Section> agreedSections(const JobContext& job, const BinnedTable& table);

// Sums the ranks' histograms by a reduce-scatter. Each rank owns some sections, and receives and
// searches only those. That sends half the bytes of an all-reduce, and divides the search. The sums
// are integers, so the totals are exactly those that a single process would find.
class HistogramExchange {
 public:
  HistogramExchange(const JobContext& job, std::span<const Section> sections);

  size_t firstOwnSection() const { return firstSections_[cluster_.rank()]; }
  size_t endOwnSection() const { return firstSections_[cluster_.rank() + 1]; }

  // To exchange some histograms, begin, offer all their sections, send, and add what was received
  // to this rank's own sections. Threads may offer, and add, different sections at once.
  void begin(size_t histogramCount);
  void offer(size_t index, size_t section, Histogram& histogram);
  void send();
  void addReceived(size_t index, size_t section, Histogram& histogram) const;

 private:
  size_t firstBinOf(size_t rank) const;
  size_t valuesOf(size_t rank) const { return 3 * (firstBinOf(rank + 1) - firstBinOf(rank)); }
  // Where a section lies in a message to its owner.
  size_t placeOf(size_t index, size_t section, size_t owner) const;

  Cluster& cluster_;
  std::span<const Section> sections_;
  // For each rank, and then the end of the last.
  std::vector<size_t> firstSections_;
  std::vector<size_t> sentCounts_;
  std::vector<size_t> sentStarts_;
  size_t receivedEach_ = 0;
  std::vector<double> sent_;
  std::vector<double> received_;
};

// Gives each search the leaders that the other ranks found in their sections.
void poolLeaders(Cluster& cluster, std::span<LeafSearch* const> searches);

}  // namespace firesteel
