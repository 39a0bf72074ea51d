#include "trees/tree_sums.h"

#include <array>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

#include "core/random.h"
#include "test/check.h"
#include "trees/column_plan.h"
#include "trees/few_rows.h"
#include "trees/predictor.h"

// Random trees score random rows in batches, and must give the bits of the plain row-by-row walk.

namespace firesteel {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr size_t kRows = 601;
constexpr size_t kSlots = 9;
// These lie on either side of each change in how a set is kept or tested.
constexpr std::array<uint32_t, 9> kLevelCounts{0, 1, 8, 15, 16, 255, 256, 1000, 400'000};
constexpr size_t kNumbers = 2;
constexpr size_t kNarrowFeatures = kNumbers + 6;
// These are the leaves of the first trees, which read no wide category.
constexpr std::array<size_t, 12> kNarrowTrees{1,   2,   256, 40,  257, 256,
                                              256, 200, 256, 256, 256, 900};

class Dice {
 public:
  size_t below(size_t limit) { return random_.at(position_++) % limit; }

  // There are enough of these for a column to have more thresholds than a byte numbers.
  double number() {
    constexpr std::array<double, 5> kOdd{kInfinity, -kInfinity, 0.0, -0.0, 1e300};
    return below(30) == 0 ? kOdd[below(kOdd.size())] : static_cast<double>(below(900)) / 7 - 60;
  }

  double numberOrGap() { return below(10) == 0 ? NAN : number(); }

 private:
  RandomStream random_{3};
  uint64_t position_ = 0;
};

// Doubles, floats, categories and then a matrix, whose last slot is a category too.
struct Rows {
  Rows(Dice& dice, bool sparse) {
    for (size_t row = 0; row < kRows; ++row) {
      doubles.push_back(dice.numberOrGap());
      floats.push_back(static_cast<float>(dice.numberOrGap()));
      codes.push_back(static_cast<int32_t>(dice.below(302)) - 1);
      for (size_t slot = 0; slot < kSlots; ++slot) {
        if (sparse && dice.below(3) != 0) continue;
        indices.push_back(static_cast<int32_t>(slot));
        entries.push_back(dice.numberOrGap());
      }
      rowStarts.push_back(static_cast<int32_t>(indices.size()));
    }
    table.rowCount = kRows;
    table.columns.resize(kNumbers + kLevelCounts.size() + kSlots);
    table.columns[0].doubles = doubles.data();
    table.columns[1].floats = floats.data();
    for (size_t index = 0; index < kLevelCounts.size(); ++index) {
      // The levels count down from one that is out of bounds, so that the last bits are tested.
      const auto count = static_cast<int32_t>(kLevelCounts[index]);
      for (int32_t code = 0; code < 300; ++code)
        levels[index].push_back(count - code % (count + 1));
      ColumnView& column = table.columns[kNumbers + index];
      column.codes = codes.data();
      column.levelOfCode = levels[index];
      column.levelCount = kLevelCounts[index];
      column.categorical = true;
    }
    for (ColumnView& column : std::span(table.columns).last(kSlots)) column.inMatrix = true;
    table.columns.back() = table.columns[kNumbers + 2];
    shift[1] = 2.5;
    table.matrix = sparse ? MatrixView{kRows, kSlots, entries, rowStarts, indices, shift}
                          : MatrixView{kRows, kSlots, entries, {}, {}, {}};
  }

  std::vector<double> doubles, entries;
  std::vector<float> floats;
  std::vector<int32_t> codes, indices, rowStarts{0};
  std::array<std::vector<int32_t>, kLevelCounts.size()> levels;
  std::array<double, kSlots> shift{};
  TableView table;
};

int32_t addSet(Dice& dice, Ensemble& ensemble, uint32_t levelCount) {
  if (levelCount < kMinListLevels || (levelCount <= 1000 && dice.below(2) == 0)) {
    const auto start = static_cast<int32_t>(ensemble.sets.size());
    for (size_t byte = 0; byte < divideRoundingUp(levelCount, 8); ++byte)
      ensemble.sets.push_back(static_cast<uint8_t>(dice.below(256)));
    return start;
  }
  std::vector<int32_t>& lists = ensemble.levelLists;
  const size_t place = lists.size();
  lists.insert(lists.end(), {0, static_cast<int32_t>(dice.below(2))});
  for (size_t level = levelCount - 256; level < levelCount; level += 1 + dice.below(8))
    lists.push_back(static_cast<int32_t>(level));
  lists[place] = static_cast<int32_t>(lists.size() - place - kListHeader);
  return kFirstList - static_cast<int32_t>(place);
}

// Half of a narrow tree's splits are on two features, which so get many thresholds.
size_t pickFeature(Dice& dice, const TableView& table, bool narrow) {
  if (!narrow) return dice.below(table.columns.size());
  const std::array<size_t, 4> choices{1, table.firstSlot() + 1, dice.below(kNarrowFeatures),
                                      table.firstSlot() + dice.below(kSlots)};
  return choices[dice.below(choices.size())];
}

void addTree(Dice& dice, Ensemble& ensemble, const TableView& table, size_t leafCount,
             bool narrow) {
  std::vector<size_t> leaves;
  const auto addLeaf = [&] {
    leaves.push_back(ensemble.feature.size());
    ensemble.feature.push_back(kLeaf);
    ensemble.leftChild.push_back(-1);
    ensemble.missingLeft.push_back(static_cast<uint8_t>(dice.below(2)));
    ensemble.threshold.push_back(dice.number());
    ensemble.setStart.push_back(-1);
    ensemble.value.push_back(static_cast<double>(dice.below(1000)) / 3);
  };
  for (addLeaf(); leaves.size() < leafCount; addLeaf(), addLeaf()) {
    std::swap(leaves[dice.below(leaves.size())], leaves.back());
    const size_t node = leaves.back();
    leaves.pop_back();
    const size_t feature = pickFeature(dice, table, narrow);
    ensemble.feature[node] = static_cast<int32_t>(feature);
    ensemble.leftChild[node] = static_cast<int32_t>(ensemble.feature.size());
    if (table.columns[feature].categorical)
      ensemble.setStart[node] = addSet(dice, ensemble, table.columns[feature].levelCount);
  }
  ensemble.treeStarts.push_back(static_cast<int32_t>(ensemble.feature.size()));
}

Ensemble randomTrees(Dice& dice, const TableView& table) {
  Ensemble ensemble;
  ensemble.baseScores = {0.25, -1};
  ensemble.treeStarts = {0};
  for (const size_t leafCount : kNarrowTrees) addTree(dice, ensemble, table, leafCount, true);
  for (const size_t leafCount : {30, 9000, 1, 300})
    addTree(dice, ensemble, table, leafCount, false);
  return ensemble;
}

size_t leafOf(const EnsembleView& ensemble, const TableView& table, size_t tree,
              std::span<const double> values) {
  size_t node = ensemble.nodesOf(tree).begin;
  while (ensemble.feature[node] != kLeaf) {
    const auto feature = static_cast<size_t>(ensemble.feature[node]);
    const bool left = ensemble.goesLeft(node, values[feature], table.columns[feature].categorical);
    node = static_cast<size_t>(ensemble.leftChild[node]) + (left ? 0 : 1);
  }
  return node;
}

std::vector<double> plainScores(const EnsembleView& ensemble, const TableView& table) {
  const size_t outputs = ensemble.outputCount();
  CHECK(outputs > 0);
  std::vector<double> scores;
  for (size_t row = 0; row < table.rowCount; ++row) {
    const std::vector<double> values = featuresOf(table, row);
    std::vector<double> own(ensemble.baseScores.begin(), ensemble.baseScores.end());
    for (size_t tree = 0; tree < ensemble.treeCount(); ++tree) {
      const double value = ensemble.value[leafOf(ensemble, table, tree, values)];
      if (ensemble.leafVectors.empty()) {
        double& score = own[tree % outputs];
        score = ensemble.singlePrecision ? static_cast<float>(score + value) : score + value;
        continue;
      }
      for (size_t output = 0; output < outputs; ++output)
        own[output] += ensemble.vectorNumbered(value)[output];
    }
    scores.insert(scores.end(), own.begin(), own.end());
  }
  return scores;
}

TableView firstRows(TableView table, size_t count) {
  MatrixView& matrix = table.matrix;
  table.rowCount = matrix.rowCount = count;
  if (matrix.sparse()) {
    matrix.rowStarts = matrix.rowStarts.first(count + 1);
  } else {
    matrix.values = matrix.values.first(count * matrix.width);
  }
  return table;
}

std::vector<double> plannedScores(const JobContext& job, const EnsembleView& ensemble,
                                  const TableView& table, const RowFilter& filter) {
  const size_t outputs = ensemble.outputCount();
  std::vector<double> scores(table.rowCount * outputs, NAN);
  sumTrees(job, ensemble, allTrees(ensemble), table, filter, [&](const ScoredRows& rows) {
    for (size_t at = 0; at < rows.count * outputs; ++at)
      scores[rows.begin * outputs + at] = rows.at(at / outputs, at % outputs);
  });
  return scores;
}

void testBatches(const JobContext& job, const EnsembleView& ensemble, const TableView& whole) {
  for (const size_t count : {size_t{1}, size_t{70}, kRows}) {
    const TableView table = firstRows(whole, count);
    std::vector<double> scores(count * ensemble.outputCount());
    predict(job, ensemble, table, Link::kIdentity, 1, scores);
    CHECK(scores == plainScores(ensemble, table));
    CHECK(plannedScores(job, ensemble, table, nullptr) == scores);
  }
}

void testFilter(const JobContext& job, const EnsembleView& ensemble, const TableView& table) {
  const std::vector<double> expected = plainScores(ensemble, table);
  const auto everyThird = [](size_t, size_t begin, size_t count, uint32_t* rows) {
    size_t kept = 0;
    for (uint32_t row = 0; row < count; ++row) {
      if ((begin + row) % 3 == 0) rows[kept++] = row;
    }
    return kept;
  };
  const std::vector<double> scores = plannedScores(job, ensemble, table, everyThird);
  for (size_t row = 0; row < kRows; ++row)
    CHECK(scores[2 * row] == (row % 3 == 0 ? expected[2 * row] : ensemble.baseScores[0]));
}

// Damage is refused, unless it happens to leave trees that can be walked.
void testDamage(const JobContext& job, Dice& dice, Ensemble ensemble, const TableView& whole) {
  const std::array arrays{&ensemble.treeStarts, &ensemble.feature, &ensemble.leftChild,
                          &ensemble.setStart, &ensemble.levelLists};
  size_t refused = 0;
  constexpr size_t kTrials = 60;
  for (size_t trial = 0; trial < kTrials; ++trial) {
    const TableView table = firstRows(whole, trial % 2 == 0 ? 70 : kRows);
    std::vector<double> scores(table.rowCount * ensemble.outputCount());
    std::vector<int32_t>& array = *arrays[trial % arrays.size()];
    const std::array<int32_t, 5> values{-2, -1, 0, static_cast<int32_t>(dice.below(999)),
                                        INT32_MAX};
    int32_t& damaged = array[dice.below(array.size())];
    const int32_t held = std::exchange(damaged, values[dice.below(values.size())]);
    try {
      predict(job, viewOf(ensemble), table, Link::kIdentity, 1, scores);
      if (&array != &ensemble.levelLists) CHECK(scores == plainScores(viewOf(ensemble), table));
    } catch (const InvalidInput&) {
      ++refused;
    }
    damaged = held;
  }
  CHECK(refused > kTrials / 5 && refused < kTrials);
}

// The second tree's root gets a child beyond the tree.
void testEarlierCheck(const JobContext& job, Ensemble ensemble, const TableView& whole) {
  ensemble.leftChild[ensemble.nodesOf(1).begin] = INT32_MAX;
  for (const size_t count : {size_t{70}, kRows}) {
    std::vector<double> scores(count * ensemble.outputCount());
    bool refused = false;
    try {
      predict(job, viewOf(ensemble), firstRows(whole, count), Link::kIdentity, 1, scores, true);
    } catch (const InvalidInput&) {
      refused = true;
    }
    CHECK(refused);
  }
}

// So many columns make a group too short to be routed.
void testManyColumns(const JobContext& job, Dice& dice) {
  constexpr size_t kWidth = 400'000;
  std::vector<double> entries;
  std::vector<int32_t> indices, rowStarts{0};
  for (size_t row = 0; row < 300; ++row) {
    for (size_t slot = dice.below(400); slot < kWidth; slot += 1 + dice.below(400)) {
      indices.push_back(static_cast<int32_t>(slot));
      entries.push_back(dice.numberOrGap());
    }
    rowStarts.push_back(static_cast<int32_t>(indices.size()));
  }
  ColumnView slot;
  slot.inMatrix = true;
  const TableView table{300, {kWidth, slot}, {300, kWidth, entries, rowStarts, indices, {}}};
  Ensemble ensemble;
  ensemble.baseScores = {0};
  ensemble.treeStarts = {0};
  for (const size_t leafCount : {1, 20}) addTree(dice, ensemble, table, leafCount, false);
  for (size_t tree = 0; tree < 500; ++tree) addTree(dice, ensemble, table, 400, false);
  const EnsembleView view = viewOf(ensemble);
  CHECK(ColumnPlan(job, view, allTrees(view), table).groupRows() < kRouteRows);
  CHECK(plannedScores(job, view, table, nullptr) == plainScores(view, table));
}

// Most rows lie on the threshold of a tree. The first count fills its last column exactly.
void testManyThresholds(const JobContext& job, Dice& dice) {
  for (const size_t count : {2 * ColumnPlan::kColumnEdges, size_t{70'000}}) {
    std::vector<double> values{NAN, kInfinity, -kInfinity};
    TableView table;
    table.columns.resize(1);
    Ensemble ensemble;
    ensemble.baseScores = {0};
    ensemble.treeStarts = {0};
    for (size_t tree = 0; tree <= count; ++tree) {
      addTree(dice, ensemble, table, 2, false);
      ensemble.threshold[3 * tree] = tree < count ? static_cast<double>(tree) : kInfinity;
      if (tree % (tree < 600 ? 11 : 997) == 0) values.push_back(static_cast<double>(tree));
    }
    table.rowCount = values.size();
    table.columns[0].doubles = values.data();
    CHECK(plannedScores(job, viewOf(ensemble), table, nullptr) ==
          plainScores(viewOf(ensemble), table));
  }
}

}  // namespace

void testTreeSums() {
  Dice dice;
  JobControl control;
  Team pair(2, 2);
  const JobContext usual{pair, supportedInstructionSets().back(), control};
  for (const bool sparse : {false, true}) {
    const Rows rows(dice, sparse);
    const Ensemble ensemble = randomTrees(dice, rows.table);
    EnsembleView rounded = viewOf(ensemble);
    rounded.singlePrecision = true;
    std::vector<double> leafVectors(2 * size_t{334});
    for (double& value : leafVectors) value = static_cast<double>(dice.below(1000)) / 7;
    EnsembleView withVectors = viewOf(ensemble);
    withVectors.leafVectors = leafVectors;
    EnsembleView narrow = viewOf(ensemble);
    narrow.treeStarts = narrow.treeStarts.first(kNarrowTrees.size() + 1);
    for (const InstructionSet set : supportedInstructionSets()) {
      for (const size_t threads : {1, 3}) {
        Team team(threads, threads);
        const JobContext job{team, set, control};
        for (const EnsembleView& view : {viewOf(ensemble), rounded, withVectors})
          testBatches(job, view, rows.table);
        testFilter(job, viewOf(ensemble), rows.table);
        testBatches(job, narrow, rows.table);
      }
    }
    testDamage(usual, dice, ensemble, rows.table);
    testEarlierCheck(usual, ensemble, rows.table);
  }
  testManyColumns(usual, dice);
  testManyThresholds(usual, dice);
}

}  // namespace firesteel
