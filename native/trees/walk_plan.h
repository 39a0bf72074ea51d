#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/buffer.h"
#include "core/job_context.h"
#include "trees/column_plan.h"
#include "trees/ensemble.h"

namespace firesteel {

// Trees of any size, rewritten so that many rows walk them in lockstep. Every node, whether it
// tests a number or a category or is a leaf, looks up one bit, so a step has no branch.
class WalkPlan {
 public:
  // findLeaves takes at most this many rows.
  static constexpr size_t kMaxRows = 256;

  // The plan is for spans of at most `wantedRows` rows.
  WalkPlan(const JobContext& job, const EnsembleView& ensemble, std::span<const uint32_t> trees,
           const TableView& table, size_t wantedRows);

  const ColumnPlan& columns() const { return columns_; }
  // Returns the most rows that a span may have, which keeps its bins within a few megabytes.
  size_t spanRows() const { return spanRows_; }
  // Returns the distance between the columns of a span's bins.
  size_t pitch() const { return pitch_; }
  // Returns the bin of a missing number. That of a missing category is 0.
  uint32_t missingBin() const { return static_cast<uint32_t>(2 * numberBins_); }

  // For each listed row of `bins`, writes the value of the leaf that it reaches to `values[row]`.
  // The index is a place in the list of trees that was planned.
  void findLeaves(size_t index, const uint32_t* bins, std::span<const uint32_t> rows,
                  double* values) const;

 private:
  // A row goes to `right`, less the bit at `test` plus its bin.
  struct Node {
    uint64_t test;
    // This is where the column begins among the bins.
    uint32_t column;
    // This is counted from the tree's root.
    uint32_t right;
  };

  // These two tests point at zeros, and their nodes' `right` at themselves, so a row stays there.
  static constexpr uint64_t kLeafTest = 0;
  // The node's list of levels would be too large as bits, and is searched between steps.
  static constexpr uint64_t kListTest = 1;

  struct Tree {
    size_t source;
    size_t root;
  };

  WalkPlan(const JobContext& job, const EnsembleView& ensemble, std::span<const uint32_t> trees,
           const TableView& table, size_t wantedRows, std::span<const NodeRange> ranges);

  size_t setBytesOf(size_t node, const ColumnView& column, size_t& listBudget) const;
  void writeRamps();
  void writeNodes(NodeRange range, size_t source, Node* nodes, size_t nextByte, size_t listBudget);
  uint32_t searchList(const Tree& tree, uint32_t place, const uint32_t* bins) const;

  const EnsembleView& ensemble_;
  const TableView& table_;
  ColumnPlan columns_;
  size_t spanRows_;
  size_t pitch_;
  // This is above the bin of every number that is not missing.
  size_t numberBins_ = 0;
  size_t firstRamp_ = 0;
  std::vector<Tree> trees_;
  Buffer<Node> nodes_;
  // These are zeros, then the two ramps that all numbers share, then a set for each category's
  // split. A bit is set if its bin goes left.
  Buffer<uint8_t> bits_;
};

}  // namespace firesteel
