#include "trees/ensemble.h"

#include "core/errors.h"

namespace firesteel {
namespace {

void checkTree(const EnsembleView& ensemble, const TableView& table, size_t tree) {
  const NodeRange nodes = ensemble.nodesOf(tree);
  std::vector<uint8_t> hasParent(nodes.size());
  size_t childCount = 0;
  ensemble.forEachSplit(nodes, [&](size_t node, size_t) {
    checkNode(ensemble, table, node, nodes.end);
    uint8_t* children = &hasParent[static_cast<size_t>(ensemble.leftChild[node]) - nodes.begin];
    require((children[0] | children[1]) == 0, "a node has two parents");
    children[0] = children[1] = 1;
    childCount += 2;
  });
  require(childCount + 1 == nodes.size(), "a node has no parent");
  if (ensemble.leafVectors.empty()) return;
  for (size_t node = nodes.begin; node < nodes.end; ++node) {
    if (ensemble.feature[node] == kLeaf) checkNode(ensemble, table, node, nodes.end);
  }
}

}  // namespace

EnsembleView viewOf(const Ensemble& ensemble) {
  return {ensemble.baseScores,  ensemble.treeStarts, ensemble.feature,  ensemble.leftChild,
          ensemble.missingLeft, ensemble.threshold,  ensemble.setStart, ensemble.value,
          ensemble.gain,        ensemble.rowCount,   ensemble.sets,     ensemble.leafVectors,
          ensemble.levelLists};
}

void checkArrays(const EnsembleView& ensemble) {
  const size_t nodeCount = ensemble.feature.size();
  require(ensemble.leftChild.size() == nodeCount && ensemble.missingLeft.size() == nodeCount &&
              ensemble.threshold.size() == nodeCount && ensemble.setStart.size() == nodeCount &&
              ensemble.value.size() == nodeCount,
          "the node arrays differ in length");
  require(!ensemble.baseScores.empty(), "the model has no output");
  require(!ensemble.treeStarts.empty() && ensemble.treeStarts[0] == 0, "the trees have no start");
  for (size_t tree = 0; tree < ensemble.treeCount(); ++tree) {
    const auto end = static_cast<size_t>(ensemble.treeStarts[tree + 1]);
    require(static_cast<size_t>(ensemble.treeStarts[tree]) < end && end <= nodeCount,
            "a tree is out of bounds");
  }
}

void checkEnsemble(const EnsembleView& ensemble, const TableView& table) {
  checkArrays(ensemble);
  for (size_t tree = 0; tree < ensemble.treeCount(); ++tree) checkTree(ensemble, table, tree);
}

void checkEnsemble(const JobContext& job, const EnsembleView& ensemble, const TableView& table) {
  checkArrays(ensemble);
  job.team.forEach(ensemble.treeCount(),
                   [&](size_t tree, size_t) { checkTree(ensemble, table, tree); });
}

void writeLeftBins(const EnsembleView& ensemble, size_t node, size_t levelCount, uint8_t* bits) {
  const size_t byteCount = levelCount / 8 + 1;
  const int32_t start = ensemble.setStart[node];
  if (start >= 0) {
    const uint8_t* set = ensemble.sets.data() + start;
    const size_t setBytes = divideRoundingUp(levelCount, 8);
    bits[0] = setBytes > 0 ? static_cast<uint8_t>(set[0] << 1) : 0;
    for (size_t byte = 1; byte < setBytes; ++byte)
      bits[byte] = static_cast<uint8_t>(set[byte] << 1 | set[byte - 1] >> 7);
    if (setBytes > 0 && setBytes < byteCount) bits[setBytes] = set[setBytes - 1] >> 7;
  } else {
    const auto list = ensemble.levelLists.subspan(listPlace(start));
    const bool listedLeft = list[1] != 0;
    std::fill_n(bits, byteCount, listedLeft ? 0 : 0xff);
    for (const int32_t level : list.subspan(kListHeader, static_cast<size_t>(list[0]))) {
      // No check reads a list's levels, so a damaged one may be out of bounds.
      if (static_cast<size_t>(level) >= levelCount) continue;
      const size_t bin = static_cast<size_t>(level) + 1;
      const unsigned bit = 1U << bin % 8;
      bits[bin / 8] = static_cast<uint8_t>(listedLeft ? bits[bin / 8] | bit : bits[bin / 8] & ~bit);
    }
  }
  bits[0] = static_cast<uint8_t>((bits[0] & ~1U) | (ensemble.missingLeft[node] != 0 ? 1 : 0));
}

size_t largestTree(const EnsembleView& ensemble) {
  int32_t largest = 0;
  for (size_t tree = 0; tree < ensemble.treeCount(); ++tree)
    largest = std::max(largest, ensemble.treeStarts[tree + 1] - ensemble.treeStarts[tree]);
  return static_cast<size_t>(largest);
}

std::vector<std::vector<uint32_t>> nodesByFeature(const EnsembleView& ensemble,
                                                  const TableView& table) {
  std::vector<std::vector<uint32_t>> nodesOf(table.columns.size());
  for (uint32_t node = 0; node < static_cast<uint32_t>(ensemble.treeStarts.back()); ++node) {
    if (ensemble.feature[node] != kLeaf)
      nodesOf[static_cast<size_t>(ensemble.feature[node])].push_back(node);
  }
  return nodesOf;
}

void truncate(Ensemble& ensemble, size_t treeCount) {
  const auto nodeCount = static_cast<size_t>(ensemble.treeStarts[treeCount]);
  for (size_t node = nodeCount; node < ensemble.setStart.size(); ++node) {
    const int32_t start = ensemble.setStart[node];
    if (start >= 0 && static_cast<size_t>(start) < ensemble.sets.size()) {
      ensemble.sets.resize(static_cast<size_t>(start));
    } else if (start <= kFirstList && listPlace(start) < ensemble.levelLists.size()) {
      ensemble.levelLists.resize(listPlace(start));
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
