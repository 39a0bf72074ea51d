#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/buffer.h"
#include "core/job_context.h"
#include "trees/column_plan.h"
#include "trees/ensemble.h"
#include "trees/lockstep.h"

namespace firesteel {

// Trees of any size, rewritten so that the rows of a group walk them in lockstep. Every split, on a
// number or a category, looks up one bit, so a step has no branch.
class WalkPlan {
 public:
  static Place placeOf(const EnsembleView& ensemble, size_t root, size_t node) {
    // Pairs of children fill the tree after its root, so a split is numbered by its own pair.
    const auto ofSplit = static_cast<Place>(2 * (ensemble.leftChild[node] - root - 1));
    const auto ofLeaf = static_cast<Place>(2 * (node - root) + 1);
    const Place isLeaf = -static_cast<Place>(ensemble.feature[node] == kLeaf);
    return (ofLeaf & isLeaf) | (ofSplit & ~isLeaf);
  }

  // Returns a leaf's node, counted from the root.
  static size_t leafAt(Place place) { return place / 2; }

  WalkPlan(const JobContext& job, const EnsembleView& ensemble, std::span<const uint32_t> trees,
           const TableView& table, const ColumnPlan& columns);

  // Moves each listed row of a group from `places[row]` to its leaf. The index is the tree's place
  // in the list that was planned.
  void walk(size_t index, const uint8_t* bins, std::span<const uint32_t> rows, Place* places) const;

 private:
  struct Split {
    // This is the first word of its set, or kListed and its node.
    uint32_t test;
    // This is where the column begins among a group's bins.
    uint32_t column;
    // The right child comes first, as a set bit means left.
    std::array<Place, 2> children;
  };

  // Marks a split whose list of levels would be too large as bits, and is searched instead.
  static constexpr uint32_t kListed = uint32_t{1} << 31;

  size_t setWordsOf(size_t node, const ColumnView& column, size_t& listBudget) const;
  void writeThresholdSets();
  void writeSplits(NodeRange nodes, size_t root, Split* splits, size_t nextWord, size_t listBudget);

  template <bool kAnyWide>
  void descend(const Split* splits, const uint8_t* bins, std::span<const uint32_t> rows,
               Place* places) const;

  const EnsembleView& ensemble_;
  const TableView& table_;
  const ColumnPlan& columns_;
  std::vector<size_t> firstSplits_;
  Buffer<Split> splits_;
  // The sets of bins that go left: those that all numbers share, and one for each category's split.
  Buffer<uint64_t> sets_;
};

}  // namespace firesteel
