#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/buffer.h"
#include "trees/table_view.h"

namespace firesteel {

constexpr int32_t kLeaf = -1;

// A `setStart` of this value or less refers to `levelLists`, at the index `kFirstList - setStart`.
constexpr int32_t kFirstList = -2;
// A list starts with its length, and whether its levels go left. Its levels follow in order.
constexpr size_t kListHeader = 2;
// A feature with fewer levels than this always keeps its sets as bitsets, which the routing kernel
// needs.
constexpr size_t kMinListLevels = 256;

inline size_t listPlace(int32_t setStart) { return static_cast<size_t>(kFirstList - setStart); }

struct NodeRange {
  size_t begin;
  size_t end;

  size_t size() const { return end - begin; }
};

// Trees as parallel arrays with one entry per node; docs/model-file.md describes each.
// Tree t adds its leaf's value to score t % outputCount(). If there are `leafVectors`, the value
// numbers one of those instead, which adds to every score.
template <template <typename> typename Array>
struct EnsembleOf {
  Array<double> baseScores;
  Array<int32_t> treeStarts;
  Array<int32_t> feature;
  Array<int32_t> leftChild;
  Array<uint8_t> missingLeft;
  Array<double> threshold;
  Array<int32_t> setStart;
  Array<double> value;
  Array<double> gain;
  Array<double> rowCount;
  Array<uint8_t> sets;
  Array<double> leafVectors;
  Array<int32_t> levelLists;
  // If set, a score is rounded to a float after each tree, as XGBoost's are.
  bool singlePrecision = false;

  size_t treeCount() const { return treeStarts.size() - 1; }
  size_t outputCount() const { return baseScores.size(); }

  NodeRange nodesOf(size_t tree) const {
    return {static_cast<size_t>(treeStarts[tree]), static_cast<size_t>(treeStarts[tree + 1])};
  }

  // Calls visit(node, feature) on each node of the range that is not a leaf, in order.
  template <typename Visit>
  void forEachSplit(NodeRange range, const Visit& visit) const {
    // Which nodes are leaves is hard to predict, so the others are picked out with no branch.
    std::array<uint32_t, 256> splits;
    for (size_t node = range.begin; node < range.end;) {
      size_t count = 0;
      for (const size_t end = std::min(range.end, node + splits.size()); node < end; ++node) {
        splits[count] = static_cast<uint32_t>(node);
        count += feature[node] != kLeaf ? 1 : 0;
      }
      for (const size_t split : std::span(splits).first(count))
        visit(split, static_cast<size_t>(feature[split]));
    }
  }

  // Says whether a value goes to the node's left child. The value is a number or a category's
  // level, and NaN means missing.
  bool goesLeft(size_t node, double given, bool categorical) const {
    if (std::isnan(given)) return missingLeft[node] != 0;
    if (!categorical) return given <= threshold[node];
    const auto level = static_cast<size_t>(static_cast<int64_t>(given));
    if (setStart[node] < 0) {
      const int32_t* list = levelLists.data() + listPlace(setStart[node]);
      const int32_t* first = list + kListHeader;
      return std::binary_search(first, first + list[0], static_cast<int32_t>(level)) ==
             (list[1] != 0);
    }
    return ((sets[static_cast<size_t>(setStart[node]) + level / 8] >> (level % 8)) & 1) != 0;
  }

  const double* vectorNumbered(double number) const {
    return leafVectors.data() + static_cast<size_t>(static_cast<int64_t>(number)) * outputCount();
  }

  // Calls visit(name, array) on each array.
  template <typename Visit>
  void forEachArray(const Visit& visit) {
    visit("baseScores", baseScores);
    visit("treeStarts", treeStarts);
    visit("feature", feature);
    visit("leftChild", leftChild);
    visit("missingLeft", missingLeft);
    visit("threshold", threshold);
    visit("setStart", setStart);
    visit("value", value);
    visit("gain", gain);
    visit("rowCount", rowCount);
    visit("sets", sets);
    visit("leafVectors", leafVectors);
    visit("levelLists", levelLists);
  }
};

template <typename Value>
using Owned = std::vector<Value>;
template <typename Value>
using Borrowed = std::span<const Value>;

using Ensemble = EnsembleOf<Owned>;
using EnsembleView = EnsembleOf<Borrowed>;

EnsembleView viewOf(const Ensemble& ensemble);

// Throws InvalidInput unless the arrays agree in length, and the trees lie within them.
void checkArrays(const EnsembleView& ensemble);

// Throws InvalidInput unless a walk can take this node of a tree that stops at `end`.
inline void checkNode(const EnsembleView& ensemble, const TableView& table, size_t node,
                      size_t end) {
  if (ensemble.feature[node] == kLeaf) {
    if (ensemble.leafVectors.empty()) return;
    const size_t vectorCount = ensemble.leafVectors.size() / ensemble.outputCount();
    require(ensemble.value[node] >= 0 && ensemble.value[node] < static_cast<double>(vectorCount),
            "a leaf's vector is out of bounds");
    return;
  }
  const auto left = static_cast<size_t>(ensemble.leftChild[node]);
  require(left > node && left < end - 1, "a node's children are out of bounds");
  const auto feature = static_cast<size_t>(ensemble.feature[node]);
  require(feature < table.columns.size(), "a node names a feature that does not exist");
  const ColumnView& column = table.columns[feature];
  if (!column.categorical) {
    require(!std::isnan(ensemble.threshold[node]), "a threshold is not a number");
    return;
  }
  const int32_t start = ensemble.setStart[node];
  if (start <= kFirstList) {
    const size_t first = listPlace(start) + kListHeader;
    const size_t size = ensemble.levelLists.size();
    require(column.levelCount >= kMinListLevels && first <= size &&
                static_cast<size_t>(ensemble.levelLists[listPlace(start)]) <= size - first,
            "a node's list of levels is out of bounds");
    return;
  }
  require(start >= 0 && static_cast<size_t>(start) + divideRoundingUp(column.levelCount, 8) <=
                            ensemble.sets.size(),
          "a node's category set is out of bounds");
}

// Throws InvalidInput unless every walk through every tree stays in bounds and ends.
void checkEnsemble(const EnsembleView& ensemble, const TableView& table);

// Checks the same, with the trees shared among the job's threads.
void checkEnsemble(const JobContext& job, const EnsembleView& ensemble, const TableView& table);

// Writes a bit for each bin of a category, set if the node sends it left: one for missing values,
// and then one for each level. They take `levelCount / 8 + 1` bytes.
void writeLeftBins(const EnsembleView& ensemble, size_t node, size_t levelCount, uint8_t* bits);

// Returns the number of nodes in the largest tree. The ensemble must have passed checkArrays.
size_t largestTree(const EnsembleView& ensemble);

// Lists the nodes that split on each feature. The ensemble must have passed checkEnsemble.
std::vector<std::vector<uint32_t>> nodesByFeature(const EnsembleView& ensemble,
                                                  const TableView& table);

// Drops all trees after the first `treeCount`.
void truncate(Ensemble& ensemble, size_t treeCount);

}  // namespace firesteel
