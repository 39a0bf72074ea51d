#include "trees/route_plan.h"

#include <array>

namespace firesteel {
namespace {

// A byte must also number the bin above the last edge, and the bin of missing values.
constexpr size_t kMaxEdges = kByteBins - 2;
constexpr size_t kMaxNodes = 2 * kByteBins - 1;

void writeLevelTest(const EnsembleView& ensemble, size_t node, size_t levelCount, ByteTest& test) {
  if (levelCount >= kShortTable) {
    test.kind = ByteTest::kBits;
    writeLeftBins(ensemble, node, levelCount, test.set);
    return;
  }
  std::array<uint8_t, kShortTable / 8> bits{};
  writeLeftBins(ensemble, node, levelCount, bits.data());
  test.kind = ByteTest::kBytes;
  for (size_t bin = 0; bin <= levelCount; ++bin)
    test.set[bin] = static_cast<uint8_t>(-(bits[bin / 8] >> bin % 8 & 1));
}

RoutedTree planTree(const EnsembleView& ensemble, size_t tree, const TableView& table,
                    const ColumnPlan& columns) {
  const NodeRange nodes = ensemble.nodesOf(tree);
  RoutedTree routed{std::vector<RouteStep>(nodes.size() / 2),
                    std::vector<double>(nodes.size() / 2 + 1)};
  routed.slotValues[0] = ensemble.value[nodes.begin];
  // A left child keeps its parent's slot, and parents come before their children.
  std::array<uint8_t, kMaxNodes> slots{};
  size_t stepCount = 0;
  ensemble.forEachSplit(nodes, [&](size_t node, size_t feature) {
    const auto left = static_cast<size_t>(ensemble.leftChild[node]);
    RouteStep& step = routed.steps[stepCount++];
    step.from = slots[left - nodes.begin] = slots[node - nodes.begin];
    step.to = slots[left - nodes.begin + 1] = static_cast<uint8_t>(stepCount);
    routed.slotValues[step.from] = ensemble.value[left];
    routed.slotValues[step.to] = ensemble.value[left + 1];
    if (const ColumnView& column = table.columns[feature]; column.categorical) {
      step.column = columns.columnOf(feature);
      writeLevelTest(ensemble, node, column.levelCount, step.test);
      return;
    }
    const auto [column, lastLeftBin] = columns.locate(feature, ensemble.threshold[node]);
    step.column = column;
    step.test.kind = ByteTest::kRange;
    step.test.offset = ensemble.missingLeft[node] != 0 ? 0 : 1;
    step.test.last = static_cast<uint8_t>(lastLeftBin - step.test.offset);
  });
  return routed;
}

}  // namespace

bool isRoutable(const EnsembleView& ensemble, size_t tree, const TableView& table) {
  const NodeRange nodes = ensemble.nodesOf(tree);
  if (nodes.size() > kMaxNodes) return false;
  bool fits = true;
  ensemble.forEachSplit(nodes, [&](size_t, size_t feature) {
    fits &= table.columns[feature].levelCount < kByteBins;
  });
  return fits;
}

RoutePlan::RoutePlan(const JobContext& job, const EnsembleView& ensemble,
                     std::span<const uint32_t> trees, const TableView& table)
    : columns_(job, ensemble, nodeRangesOf(ensemble, trees), table, kMaxEdges),
      trees_(trees.size()) {
  job.team.forEach(trees.size(), [&](size_t index, size_t) {
    trees_[index] = planTree(ensemble, trees[index], table, columns_);
  });
}

}  // namespace firesteel
