#pragma once

#include <cstddef>
#include <vector>

#include "trees/binned_table.h"

namespace firesteel {

// A section is a part of a histogram that one thread can build and search. It consists of whole
// lanes, and of wide or sparse features.
struct Section {
  // Places are indices into the table's `order`.
  size_t firstPlace = 0;
  size_t endPlace = 0;
  size_t firstLane = 0;
  size_t endLane = 0;
  size_t firstBin = 0;
  size_t endBin = 0;
};

Section wholeOf(const BinnedTable& table);

// The section that reaches from the start of one to the end of another.
inline Section joined(const Section& first, const Section& last) {
  return {first.firstPlace, last.endPlace,  first.firstLane,
          last.endLane,     first.firstBin, last.endBin};
}

// Divides a histogram into a few sections for each thread of each rank, of about equal work.
std::vector<Section> cutSections(const BinnedTable& table, size_t threads, size_t ranks = 1);

// Work is planned by rough costs, which are counted in updates of a histogram's cell. Less than
// this is not worth handing to another thread.
constexpr double kMinTaskCost = 4000;

// The cost of adding one row to a whole histogram.
double updatesPerRowOf(const BinnedTable& table);
// The cost of unpacking a whole histogram, subtracting it from its parent's, and searching both.
double searchCostOf(const BinnedTable& table);

}  // namespace firesteel
