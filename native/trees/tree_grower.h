#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <set>
#include <span>
#include <vector>

#include "core/job_context.h"
#include "core/random.h"
#include "trees/gradients.h"
#include "trees/interactions.h"
#include "trees/leaf_engine.h"
#include "trees/monotone.h"

namespace firesteel {

// In the loss's own units.
struct TreeOptions {
  size_t maxLeaves = 0;
  size_t maxDepth = 0;
  size_t featuresPerNode = 0;
  double minLeafRows = 0;
  double minLeafHessian = 0;
  // Per unit of the node's hessian.
  double minGain = 0;
  double l1 = 0;
  double l2 = 0;
  double minCategoryRows = 0;
  // The weight that counts as one row.
  double unitWeight = 1;
  // For each feature, 1 or -1 if the tree may only rise or fall with it. Empty if none is bound.
  std::span<const int32_t> directions{};
  InteractionSets interactions{};
  // As in SplitRules.
  size_t randomCuts = 0;
  // Leaves' histograms are kept, to subtract from, while they fit in this.
  size_t histogramBytes = size_t{256} << 20;

  // An engine's leaves include those of splits that were made ahead and then not wanted.
  size_t maxEngineLeaves() const { return std::min(kMaxLeaves, 2 * maxLeaves); }
};

struct GrownNode {
  Sums sums{};
  // The right child follows the left. Zero for a leaf.
  size_t leftChild = 0;
  // The engine's number for a leaf.
  size_t leaf = 0;
  Split split;
  // The Newton step, in the loss's own units.
  double step = 0;
};

struct GrownTree {
  // Parents come before their children.
  std::vector<GrownNode> nodes;
  // For each of the engine's leaves, the leaf of the tree that its rows are in.
  std::vector<LeafId> owners;
};

// Grows trees best leaf first. Leaves that will probably be split are expanded together, ahead of
// their turn, and splits then join the tree in order of gain. So the tree is the one that splitting
// a leaf at a time would give.
class TreeGrower {
 public:
  TreeGrower(const JobContext& job, const BinnedTable& table, const Gradients& gradients,
             LeafEngine& engine, const TreeOptions& options);

  const GrownTree& grow(RandomStream random);

  double gainInLossUnits(double gain) const;

 private:
  // A node that the engine has made, whether or not it is in the tree yet.
  struct Candidate : GrownNode {
    size_t depth = 0;
    StepBounds bounds;
    Interactions::OpenSets openSets;
    // Under interaction constraints, the features that its search tries.
    std::vector<uint8_t> tried;
    // It follows from the node's path, so no order of expanding changes it.
    RandomStream random{0};
    // The least gain on its path. Splits join the tree in this order, but for ties.
    double priority = 0;
    // Its place in the tree, once it is there.
    size_t node = 0;
  };
  // Highest gain first and, of equal gains, the lowest number.
  struct Ranked {
    double gain;
    size_t number;

    bool operator<(const Ranked& other) const {
      return gain != other.gain ? gain > other.gain : number < other.number;
    }
  };

  size_t splitsLeft() const { return options_.maxLeaves - (tree_.nodes.size() + 1) / 2; }
  size_t takeBestOpen();
  void admit(size_t index);
  void commit(size_t index);
  void chooseBatch(size_t needed);
  void expandBatch();
  Expansion addChildren(size_t index);
  LeafQuery queryFor(Candidate& own) const;
  void judge(size_t index, double parentPriority);
  double stepOf(const Sums& sums) const;

  const JobContext& job_;
  size_t featureCount_;
  bool hasCategories_;
  const Gradients& gradients_;
  LeafEngine& engine_;
  TreeOptions options_;
  Interactions interactions_;

  // The tree being grown.
  SplitRules rules_{};
  GrownTree tree_;
  // Here, `leftChild` counts candidates, and is set once one is expanded.
  std::deque<Candidate> candidates_;
  // The candidates that have joined the tree, in order.
  std::vector<size_t> admitted_;
  // Those of them that could be split, by gain and place in that list.
  std::set<Ranked> open_;
  // The candidates whose splits may yet join the tree, by priority.
  std::set<Ranked> waiting_;
  std::vector<size_t> batch_;
  std::vector<Expansion> expansions_;
};

}  // namespace firesteel
