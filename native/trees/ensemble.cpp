#include "trees/ensemble.h"

#include <cmath>

#include "core/buffer.h"
#include "core/errors.h"

namespace firesteel {
namespace {

void checkSplit(const EnsembleView& ensemble, const TableView& table, size_t node) {
  const auto feature = static_cast<size_t>(ensemble.feature[node]);
  require(feature < table.columns.size(), "a node names a feature that does not exist");
  const ColumnView& column = table.columns[feature];
  if (!column.categorical) {
    require(!std::isnan(ensemble.threshold[node]), "a threshold is not a number");
    return;
  }
  const int32_t start = ensemble.setStart[node];
  require(start >= 0 && static_cast<size_t>(start) + divideRoundingUp(column.levelCount, 8) <=
                            ensemble.sets.size(),
          "a node's category set is out of bounds");
}

}  // namespace

EnsembleView viewOf(const Ensemble& ensemble) {
  return {ensemble.baseScores,  ensemble.treeStarts, ensemble.feature,  ensemble.leftChild,
          ensemble.missingLeft, ensemble.threshold,  ensemble.setStart, ensemble.value,
          ensemble.gain,        ensemble.rowCount,   ensemble.sets,     ensemble.leafVectors};
}

void checkEnsemble(const EnsembleView& ensemble, const TableView& table) {
  const size_t nodeCount = ensemble.feature.size();
  require(ensemble.leftChild.size() == nodeCount && ensemble.missingLeft.size() == nodeCount &&
              ensemble.threshold.size() == nodeCount && ensemble.setStart.size() == nodeCount &&
              ensemble.value.size() == nodeCount,
          "the node arrays differ in length");
  require(!ensemble.baseScores.empty(), "the model has no output");
  require(!ensemble.treeStarts.empty() && ensemble.treeStarts[0] == 0, "the trees have no start");
  const size_t vectorCount = ensemble.leafVectors.size() / ensemble.outputCount();
  std::vector<bool> hasParent(nodeCount);
  for (size_t tree = 0; tree < ensemble.treeCount(); ++tree) {
    const auto begin = static_cast<size_t>(ensemble.treeStarts[tree]);
    const auto end = static_cast<size_t>(ensemble.treeStarts[tree + 1]);
    require(begin < end && end <= nodeCount, "a tree is out of bounds");
    for (size_t node = begin; node < end; ++node) {
      require(node == begin || hasParent[node], "a node has no parent");
      if (ensemble.feature[node] == kLeaf) {
        const double value = ensemble.value[node];
        require(ensemble.leafVectors.empty() ||
                    (value >= 0 && value < static_cast<double>(vectorCount)),
                "a leaf's vector is out of bounds");
        continue;
      }
      const auto left = static_cast<size_t>(ensemble.leftChild[node]);
      require(left > node && left < end - 1, "a node's children are out of bounds");
      require(!hasParent[left] && !hasParent[left + 1], "a node has two parents");
      hasParent[left] = hasParent[left + 1] = true;
      checkSplit(ensemble, table, node);
    }
  }
}

void truncate(Ensemble& ensemble, size_t treeCount) {
  const auto nodeCount = static_cast<size_t>(ensemble.treeStarts[treeCount]);
  for (size_t node = nodeCount; node < ensemble.setStart.size(); ++node) {
    const int32_t start = ensemble.setStart[node];
    if (start >= 0 && static_cast<size_t>(start) < ensemble.sets.size()) {
      ensemble.sets.resize(static_cast<size_t>(start));
    }
  }
  ensemble.treeStarts.resize(treeCount + 1);
  ensemble.feature.resize(nodeCount);
  ensemble.leftChild.resize(nodeCount);
  ensemble.missingLeft.resize(nodeCount);
  ensemble.threshold.resize(nodeCount);
  ensemble.setStart.resize(nodeCount);
  ensemble.value.resize(nodeCount);
  ensemble.gain.resize(nodeCount);
  ensemble.rowCount.resize(nodeCount);
}

}  // namespace firesteel
