#include "trees/route_plan.h"

#include <array>

#include "trees/walk_plan.h"

namespace firesteel {
namespace {

// A byte numbers a row's slot.
constexpr size_t kMaxSteps = kByteBins - 1;

// Routing all rows through a split costs about as much as walking this share of them past it.
struct BreakEven {
  double number;
  double category;
};

// The baseline has no shuffle with which to look sets up.
BreakEven breakEvenFor(InstructionSet set) {
  return set == InstructionSet::kBaseline ? BreakEven{0.04, 0.5} : BreakEven{0.015, 0.03};
}

class TopPlanner {
 public:
  TopPlanner(const JobContext& job, const EnsembleView& ensemble, const TableView& table,
             const ColumnPlan& columns)
      : ensemble_(ensemble),
        table_(table),
        columns_(columns),
        breakEven_(breakEvenFor(job.instructionSet)) {}

  RoutedTree plan(size_t tree, bool walkAll) const {
    const NodeRange nodes = ensemble_.nodesOf(tree);
    const size_t splitCount = nodes.size() / 2;
    // Splits are taken level by level. A left child keeps its parent's slot.
    std::array<Reached, 2 * kMaxSteps + 1> queue;
    std::array<size_t, kMaxSteps + 1> nodeOfSlot;
    nodeOfSlot[0] = nodes.begin;
    queue[0] = {nodes.begin, 1, 0};
    size_t queued = splitCount > 0 && columns_.groupRows() == kRouteRows ? 1 : 0;
    RoutedTree routed;
    routed.steps.reserve(std::min(splitCount, kMaxSteps));
    for (size_t next = 0; next < queued && routed.steps.size() < kMaxSteps; ++next) {
      const auto [node, share, slot] = queue[next];
      const ColumnView& column = table_.columns[static_cast<size_t>(ensemble_.feature[node])];
      if (ColumnPlan::isWide(column)) continue;
      if (splitCount > kMaxSteps &&
          share < (column.categorical ? breakEven_.category : breakEven_.number))
        continue;
      RouteStep& step = routed.steps.emplace_back();
      step.from = slot;
      step.to = static_cast<uint8_t>(routed.steps.size());
      writeTest(node, column, step);
      auto child = static_cast<size_t>(ensemble_.leftChild[node]);
      for (const uint8_t childSlot : {step.from, step.to}) {
        nodeOfSlot[childSlot] = child;
        queue[queued] = {child, share * shareOf(child, node), childSlot};
        queued += ensemble_.feature[child++] != kLeaf ? 1 : 0;
      }
    }
    routed.isWalked =
        walkAll || routed.steps.size() < splitCount || columns_.groupRows() != kRouteRows;
    routed.slotValues.resize(routed.steps.size() + 1);
    for (size_t slot = 0; slot < routed.slotValues.size(); ++slot) {
      const size_t node = nodeOfSlot[slot];
      routed.slotValues[slot] =
          routed.isWalked ? WalkPlan::placeOf(ensemble_, nodes.begin, node) : ensemble_.value[node];
    }
    return routed;
  }

 private:
  struct Reached {
    size_t node;
    double share;
    uint8_t slot;
  };

  // Returns the share of a node's rows that go to its child. An imported model may not say.
  double shareOf(size_t child, size_t node) const {
    const auto counts = ensemble_.rowCount;
    return child < counts.size() && counts[node] > 0 ? counts[child] / counts[node] : 0.5;
  }

  void writeTest(size_t node, const ColumnView& view, RouteStep& step) const {
    const auto feature = static_cast<size_t>(ensemble_.feature[node]);
    ByteTest& test = step.test;
    if (!view.categorical) {
      const auto [column, lastLeftBin] = columns_.locate(feature, ensemble_.threshold[node]);
      step.column = column;
      test.kind = ByteTest::kRange;
      test.offset = ensemble_.missingLeft[node] != 0 ? 0 : 1;
      test.last = static_cast<uint8_t>(lastLeftBin - test.offset);
      return;
    }
    step.column = columns_.columnOf(feature);
    if (view.levelCount >= kShortTable) {
      test.kind = ByteTest::kBits;
      writeLeftBins(ensemble_, node, view.levelCount, test.set);
      return;
    }
    std::array<uint8_t, kShortTable / 8> bits{};
    writeLeftBins(ensemble_, node, view.levelCount, bits.data());
    test.kind = ByteTest::kBytes;
    for (size_t bin = 0; bin <= view.levelCount; ++bin)
      test.set[bin] = static_cast<uint8_t>(-(bits[bin / 8] >> bin % 8 & 1));
  }

  const EnsembleView& ensemble_;
  const TableView& table_;
  const ColumnPlan& columns_;
  BreakEven breakEven_;
};

}  // namespace

std::vector<RoutedTree> planRoutes(const JobContext& job, const EnsembleView& ensemble,
                                   std::span<const uint32_t> trees, const TableView& table,
                                   const ColumnPlan& columns, bool walkAll) {
  const TopPlanner planner(job, ensemble, table, columns);
  std::vector<RoutedTree> routed(trees.size());
  job.team.forEach(trees.size(), [&](size_t index, size_t) {
    routed[index] = planner.plan(trees[index], walkAll);
  });
  return routed;
}

}  // namespace firesteel
