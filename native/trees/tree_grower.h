#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/job_context.h"
#include "core/random.h"
#include "trees/binned_table.h"
#include "trees/gradients.h"
#include "trees/histogram.h"
#include "trees/monotone.h"
#include "trees/row_engine.h"
#include "trees/split_finder.h"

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
  // Leaves' histograms are kept, to subtract from, while they fit in this.
  size_t histogramBytes = size_t{256} << 20;
};

struct GrownNode {
  Sums sums{};
  size_t depth = 0;
  // The right child follows the left. Zero for a leaf.
  size_t leftChild = 0;
  size_t leaf = 0;
  // For a leaf, the split that it would take next.
  Split split;
  // The Newton step, in the loss's own units.
  double step = 0;
  StepBounds bounds;
};

// Grows trees best leaf first.
class TreeGrower {
 public:
  TreeGrower(const JobContext& job, const BinnedTable& table, const Gradients& gradients,
             RowEngine& rows, const TreeOptions& options);

  // Parents come before their children.
  const std::vector<GrownNode>& grow(RandomStream random);

  double gainInLossUnits(double gain) const;

 private:
  // The best that one thread has found. A later feature must beat it to be chosen.
  struct alignas(64) Lead {
    double gain = 0;
    size_t feature = 0;
  };

  // A leaf whose split is being sought, with the best found for each feature.
  struct Search {
    size_t node = 0;
    bool open = false;
    std::vector<uint8_t> considered;
    // Negative for a feature that is spent.
    std::vector<double> gains;
    std::vector<Split> splits;
    std::vector<Lead> leads;
  };

  void splitNode(size_t node);
  void search(size_t builtNode, size_t siblingNode);
  void prepare(Search& search, size_t node);
  void tryFeatures(Search& search, std::span<const uint32_t> features, size_t member);
  void conclude(Search& search);
  SplitRules rulesFor(const GrownNode& node) const;
  bool maySplit(const GrownNode& node) const;
  double stepOf(const Sums& sums) const;
  Histogram& takeHistogram(size_t leaf);
  void releaseHistogram(size_t leaf);

  const JobContext& job_;
  const BinnedTable& table_;
  const Gradients& gradients_;
  TreeOptions options_;
  RowEngine& rows_;
  std::vector<SplitFinder> finders_;
  // Feature indices that cut a histogram into about equal tasks.
  std::vector<size_t> featureGroups_;
  std::vector<size_t> sectionGroups_{0};
  std::vector<Histogram> histograms_;
  std::vector<Histogram> spareHistograms_;
  size_t heldHistograms_ = 0;
  Search searches_[2];
  // The features that are not spent: in the table, in each leaf, and in the node being split.
  std::vector<uint32_t> usable_;
  std::vector<std::vector<uint32_t>> usableInLeaf_;
  std::vector<uint32_t> inherited_;

  // The tree being grown.
  RandomStream random_{0};
  SplitRules rules_{};
  std::vector<GrownNode> nodes_;
  std::vector<size_t> openNodes_;
};

}  // namespace firesteel
