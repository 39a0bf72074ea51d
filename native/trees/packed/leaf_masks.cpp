// Finds leaves as QuickScorer does (Lucchese and others, 2015), with no walk. A tree has a bit for
// each leaf, from left to right. Every split that a row passes to the right strikes out the leaves
// on its left, whether or not the row reaches it, and the first leaf that remains is the row's.
//
// A number passes to the right a prefix of its feature's splits, in order of threshold. So the
// masks of all trees are kept at intervals along that order, and a row takes the nearest such
// snapshot and the few splits after it. Each level of a category has a snapshot of its own.

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

#include "trees/count_below.h"
#include "trees/packed/leaf_finder.h"

namespace firesteel {
namespace {

constexpr size_t kMaxSnapshotBytes = size_t{1} << 25;
// The snapshots of a category take a test for each of its levels and splits.
constexpr size_t kMaxLevelTests = size_t{1} << 23;
// A row reads this many bytes of a snapshot in about the time that it applies one split.
constexpr size_t kBytesPerSplit = 32;
// Walking a tree takes about as long as applying this many splits.
constexpr size_t kSplitsPerWalk = 11;

using NodesByFeature = std::vector<std::vector<uint32_t>>;

template <typename Mask>
class LeafMasks final : public LeafFinder {
 public:
  static bool suits(const TableView& table, const NodesByFeature& nodesOf, size_t treeCount) {
    const size_t interval = intervalFor(treeCount);
    const size_t snapshotBytes = treeCount * sizeof(Mask);
    size_t snapshots = 0;
    size_t levelTests = 0;
    size_t cost = table.columns.size();
    for (size_t feature = 0; feature < nodesOf.size(); ++feature) {
      const size_t count = nodesOf[feature].size();
      if (count == 0) continue;
      const ColumnView& column = table.columns[feature];
      snapshots += 1 + (column.categorical ? column.levelCount : count / interval);
      levelTests += column.levelCount * count;
      // Finding its place among the thresholds costs a row about as much as one walk.
      cost += kSplitsPerWalk;
      if (column.categorical || count >= interval) cost += snapshotBytes / kBytesPerSplit;
      if (!column.categorical) cost += std::min(count, interval) / 2;
    }
    return snapshots * snapshotBytes <= kMaxSnapshotBytes && levelTests <= kMaxLevelTests &&
           cost <= kSplitsPerWalk * treeCount;
  }

  LeafMasks(const EnsembleView& ensemble, const TableView& table, const NodesByFeature& nodesOf)
      : interval_(intervalFor(ensemble.treeCount())), firstLeaves_(ensemble.treeCount()) {
    const std::vector<Split> splitOfNode = numberLeaves(ensemble);
    for (size_t index = 0; index < nodesOf.size(); ++index) {
      if (!nodesOf[index].empty())
        addFeature(ensemble, table.columns[index], index, nodesOf[index], splitOfNode);
    }
  }

  void findLeaves(std::span<const double> values, std::span<double> leaves) const override {
    std::vector<Mask> masks(treeCount(), kAllLeaves);
    for (const Feature& feature : features_) {
      const double value = values[feature.index];
      if (std::isnan(value)) {
        applySnapshot(feature, 0, masks.data());
      } else if (feature.thresholds.empty()) {
        applySnapshot(feature, 1 + static_cast<size_t>(value), masks.data());
      } else {
        const size_t passed = countBelow(feature.thresholds, value);
        const size_t snapshot = passed / interval_;
        if (snapshot > 0) applySnapshot(feature, snapshot, masks.data());
        applySplits(std::span(feature.splits).first(passed).last(passed % interval_), masks.data());
      }
    }
    // No split strikes out a tree's last leaf, so some bit is always left.
    for (size_t tree = 0; tree < masks.size(); ++tree)
      leaves[tree] =
          leaves_[firstLeaves_[tree] + static_cast<size_t>(std::countr_zero(masks[tree]))];
  }

  size_t byteCount() const override {
    size_t bytes = leaves_.size() * sizeof(double) + firstLeaves_.size() * sizeof(uint32_t);
    for (const Feature& feature : features_) {
      bytes += sizeof feature + feature.splits.size() * (sizeof(Split) + sizeof(double)) +
               feature.snapshots.size() * sizeof(Mask);
    }
    return bytes;
  }

 private:
  static constexpr Mask kAllLeaves = std::numeric_limits<Mask>::max();

  struct Split {
    Mask kept;
    uint32_t tree;
  };

  struct Feature {
    size_t index = 0;
    // These are a number's splits in ascending order. A category has none.
    std::vector<double> thresholds;
    std::vector<Split> splits;
    // Each has a mask for every tree. The first is for missing values, and the others are for the
    // levels or the ends of the intervals.
    std::vector<Mask> snapshots;
  };

  static size_t intervalFor(size_t treeCount) { return treeCount / 4 + 1; }

  size_t treeCount() const { return firstLeaves_.size(); }

  static void applySplits(std::span<const Split> splits, Mask* masks) {
    for (const Split& split : splits) masks[split.tree] &= split.kept;
  }

  void applySnapshot(const Feature& feature, size_t number, Mask* __restrict masks) const {
    const size_t count = treeCount();
    const Mask* snapshot = feature.snapshots.data() + number * count;
    for (size_t tree = 0; tree < count; ++tree) masks[tree] &= snapshot[tree];
  }

  // Lays out each tree's leaves from left to right, and returns what each split node strikes out.
  std::vector<Split> numberLeaves(const EnsembleView& ensemble) {
    const auto nodeCount = static_cast<size_t>(ensemble.treeStarts.back());
    std::vector<Split> splits(nodeCount);
    std::vector<uint8_t> leafCounts(nodeCount, 1);
    std::vector<uint8_t> firsts(nodeCount);
    leaves_.resize((nodeCount + treeCount()) / 2);
    for (uint32_t tree = 0, next = 0; tree < treeCount(); ++tree) {
      const auto root = static_cast<size_t>(ensemble.treeStarts[tree]);
      const auto end = static_cast<size_t>(ensemble.treeStarts[tree + 1]);
      for (size_t node = end; node-- > root;) {
        if (ensemble.feature[node] == kLeaf) continue;
        const auto left = static_cast<size_t>(ensemble.leftChild[node]);
        leafCounts[node] = static_cast<uint8_t>(leafCounts[left] + leafCounts[left + 1]);
      }
      for (size_t node = root; node < end; ++node) {
        if (ensemble.feature[node] == kLeaf) {
          leaves_[next + firsts[node]] = ensemble.value[node];
          continue;
        }
        const auto left = static_cast<size_t>(ensemble.leftChild[node]);
        firsts[left] = firsts[node];
        firsts[left + 1] = static_cast<uint8_t>(firsts[node] + leafCounts[left]);
        splits[node] = {~(((Mask{1} << leafCounts[left]) - 1) << firsts[node]), tree};
      }
      firstLeaves_[tree] = next;
      next += leafCounts[root];
    }
    return splits;
  }

  void addFeature(const EnsembleView& ensemble, const ColumnView& column, size_t index,
                  std::span<const uint32_t> nodes, std::span<const Split> splitOfNode) {
    Feature& feature = features_.emplace_back();
    feature.index = index;
    const size_t later = column.categorical ? column.levelCount : nodes.size() / interval_;
    feature.snapshots.assign((1 + later) * treeCount(), kAllLeaves);
    for (size_t number = 0; number <= (column.categorical ? later : 0); ++number) {
      const double value = number == 0 ? NAN : static_cast<double>(number - 1);
      Mask* masks = feature.snapshots.data() + number * treeCount();
      for (const uint32_t node : nodes) {
        const Split& split = splitOfNode[node];
        masks[split.tree] &= ensemble.goesLeft(node, value, true) ? kAllLeaves : split.kept;
      }
    }
    if (column.categorical) return;

    std::vector<std::pair<double, uint32_t>> order;
    order.reserve(nodes.size());
    for (const uint32_t node : nodes) order.emplace_back(ensemble.threshold[node], node);
    std::ranges::sort(order, {}, [](const auto& entry) { return entry.first; });
    feature.thresholds.reserve(order.size());
    feature.splits.reserve(order.size());
    for (const auto& [threshold, node] : order) {
      feature.thresholds.push_back(threshold);
      feature.splits.push_back(splitOfNode[node]);
    }
    for (size_t number = 1; number <= later; ++number) {
      Mask* masks = feature.snapshots.data() + number * treeCount();
      if (number > 1) applySnapshot(feature, number - 1, masks);
      applySplits(std::span(feature.splits).subspan((number - 1) * interval_, interval_), masks);
    }
  }

  size_t interval_;
  std::vector<Feature> features_;
  std::vector<double> leaves_;
  std::vector<uint32_t> firstLeaves_;
};

template <typename Mask>
std::unique_ptr<LeafFinder> masksOf(const EnsembleView& ensemble, const TableView& table) {
  const NodesByFeature nodesOf = nodesByFeature(ensemble, table);
  if (!LeafMasks<Mask>::suits(table, nodesOf, ensemble.treeCount())) return nullptr;
  return std::make_unique<LeafMasks<Mask>>(ensemble, table, nodesOf);
}

}  // namespace

std::unique_ptr<LeafFinder> leafMasks(const EnsembleView& ensemble, const TableView& table) {
  const size_t leafCount = (largestTree(ensemble) + 1) / 2;
  if (leafCount <= 32) return masksOf<uint32_t>(ensemble, table);
  return leafCount <= 64 ? masksOf<uint64_t>(ensemble, table) : nullptr;
}

}  // namespace firesteel
