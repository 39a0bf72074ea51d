#include "trees/walk_plan.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <limits>
#include <numeric>

namespace firesteel {
namespace {

constexpr size_t kMaxSpanBins = size_t{1} << 21;
constexpr size_t kLineBins = 16;

// Lists become bits within this many bytes in all, and this many for each row and tree.
constexpr size_t kMaxListBytes = size_t{1} << 26;
constexpr size_t kListBytesPerWalk = 64;

// The rows that have reached a leaf are set aside after this many steps.
constexpr size_t kSteps = 4;

// A ramp is three runs of bits, each as long as a number has bins: ones, zeros, and the outcome of
// missing values. A threshold is a place in the first run, from which the bins are counted.
constexpr size_t kRampRuns = 3;

// Whole cache lines, in an odd number, keep a row's bins from all falling into one set of the cache.
size_t pitchFor(size_t rows) {
  return rows < kLineBins ? rows : roundUp(rows, kLineBins) | kLineBins;
}

}  // namespace

WalkPlan::WalkPlan(const JobContext& job, const EnsembleView& ensemble,
                   std::span<const uint32_t> trees, const TableView& table, size_t wantedRows)
    : WalkPlan(job, ensemble, trees, table, wantedRows, nodeRangesOf(ensemble, trees)) {}

WalkPlan::WalkPlan(const JobContext& job, const EnsembleView& ensemble,
                   std::span<const uint32_t> trees, const TableView& table, size_t wantedRows,
                   std::span<const NodeRange> ranges)
    : ensemble_(ensemble),
      table_(table),
      columns_(job, ensemble, ranges, table, std::numeric_limits<size_t>::max()),
      spanRows_(std::clamp<size_t>(kMaxSpanBins / (columns_.columns().size() + 1), 1, wantedRows)),
      pitch_(pitchFor(spanRows_)) {
  size_t mostLevels = 0;
  for (const auto& [feature, edges] : columns_.columns()) {
    numberBins_ = std::max(numberBins_, roundUp(edges.size() + 2, 8));
    mostLevels = std::max<size_t>(mostLevels, table.columns[feature].levelCount);
  }
  firstRamp_ = roundUp(std::max<size_t>(mostLevels, missingBin()) + kListTest + 1, 8);

  std::vector<Tree> owners;
  size_t nodeCount = 0;
  for (const uint32_t tree : trees) {
    const NodeRange nodes = ensemble.nodesOf(tree);
    trees_.push_back({nodes.begin, nodeCount});
    nodeCount += nodes.size();
    for (size_t covered = 0; covered < nodes.size(); covered += ranges[owners.size() - 1].size())
      owners.push_back(trees_.back());
  }
  const size_t listBytes = std::min(kMaxListBytes, kListBytesPerWalk * table.rowCount * trees.size());
  const auto budgetOf = [&](NodeRange range) { return listBytes * range.size() / nodeCount; };

  std::vector<size_t> firstBytes(ranges.size() + 1);
  firstBytes[0] = (firstRamp_ + 2 * kRampRuns * numberBins_) / 8;
  job.team.forEach(ranges.size(), [&](size_t index, size_t) {
    size_t bytes = 0;
    size_t budget = budgetOf(ranges[index]);
    ensemble.forEachSplit(ranges[index], [&](size_t node, size_t feature) {
      bytes += setBytesOf(node, table.columns[feature], budget);
    });
    firstBytes[index + 1] = bytes;
  });
  std::partial_sum(firstBytes.begin(), firstBytes.end(), firstBytes.begin());

  // Bits are read by the word.
  bits_ = Buffer<uint8_t>(roundUp(firstBytes.back(), sizeof(uint64_t)));
  nodes_ = Buffer<Node>(nodeCount);
  writeRamps();
  job.team.forEach(ranges.size(), [&](size_t index, size_t) {
    job.stopIfCancelled();
    writeNodes(ranges[index], owners[index].source, &nodes_[owners[index].root], firstBytes[index],
               budgetOf(ranges[index]));
  });
}

// Returns 0 for a number, and for a list that stays one.
size_t WalkPlan::setBytesOf(size_t node, const ColumnView& column, size_t& listBudget) const {
  const size_t bytes = column.categorical ? column.levelCount / 8 + 1 : 0;
  if (ensemble_.setStart[node] > kFirstList) return bytes;
  if (bytes > listBudget) return 0;
  listBudget -= bytes;
  return bytes;
}

// The first ramp sends missing values right, and the second left.
void WalkPlan::writeRamps() {
  const size_t runBytes = numberBins_ / 8;
  for (const size_t run : {size_t{0}, kRampRuns, 2 * kRampRuns - 1})
    std::fill_n(bits_.data() + firstRamp_ / 8 + run * runBytes, runBytes, 0xff);
}

// `nodes` begins at the root of the range's tree, whose own node is `source`.
void WalkPlan::writeNodes(NodeRange range, size_t source, Node* nodes, size_t nextByte,
                          size_t listBudget) {
  for (size_t place = range.begin - source; place < range.end - source; ++place)
    nodes[place] = {kLeafTest, 0, static_cast<uint32_t>(place)};
  ensemble_.forEachSplit(range, [&](size_t node, size_t feature) {
    const auto right = static_cast<uint32_t>(ensemble_.leftChild[node] + 1 - source);
    const auto write = [&](uint64_t test, size_t column) {
      nodes[node - source] = {test, static_cast<uint32_t>(column * pitch_), right};
    };
    if (const ColumnView& view = table_.columns[feature]; !view.categorical) {
      const auto [column, lastLeftBin] = columns_.locate(feature, ensemble_.threshold[node]);
      const size_t ramp = (ensemble_.missingLeft[node] != 0 ? 1 : 0) * kRampRuns * numberBins_;
      write(firstRamp_ + ramp + numberBins_ - 1 - lastLeftBin, column);
    } else if (const size_t bytes = setBytesOf(node, view, listBudget); bytes > 0) {
      writeLeftBins(ensemble_, node, view.levelCount, &bits_[nextByte]);
      write(8 * nextByte, columns_.columnOf(feature));
      nextByte += bytes;
    } else {
      nodes[node - source].test = kListTest;
    }
  });
}

// Returns the child to which a row goes. `bins` begins at the row.
uint32_t WalkPlan::searchList(const Tree& tree, uint32_t place, const uint32_t* bins) const {
  const size_t node = tree.source + place;
  const uint32_t bin = bins[columns_.columnOf(static_cast<size_t>(ensemble_.feature[node])) * pitch_];
  const bool left = ensemble_.goesLeft(node, bin == 0 ? NAN : static_cast<double>(bin - 1), true);
  return static_cast<uint32_t>(ensemble_.leftChild[node] - tree.source + (left ? 0 : 1));
}

void WalkPlan::findLeaves(size_t index, const uint32_t* bins, std::span<const uint32_t> rows,
                          double* values) const {
  const Tree tree = trees_[index];
  const Node* nodes = &nodes_[tree.root];
  const uint8_t* bits = bits_.data();
  std::array<uint32_t, kMaxRows> walking;
  std::array<uint32_t, kMaxRows> places;
  std::array<uint32_t, kMaxRows> reached;
  std::ranges::copy(rows, walking.begin());
  std::fill_n(places.begin(), rows.size(), 0);
  for (size_t remaining = rows.size(); remaining > 0;) {
    for (size_t step = 0; step < kSteps; ++step) {
#pragma GCC unroll 4
      for (size_t at = 0; at < remaining; ++at) {
        const Node& node = nodes[places[at]];
        const uint64_t bit = node.test + bins[node.column + walking[at]];
        uint64_t word = 0;
        std::memcpy(&word, bits + bit / 64 * sizeof word, sizeof word);
        places[at] = node.right - static_cast<uint32_t>(word >> bit % 64 & 1);
        // The row's next step comes after all the others', by when its node has arrived.
        __builtin_prefetch(nodes + places[at]);
      }
    }
    size_t kept = 0;
    for (size_t at = 0; at < remaining; ++at) {
      const uint32_t row = walking[at];
      uint32_t place = places[at];
      while (nodes[place].test == kListTest) place = searchList(tree, place, bins + row);
      reached[row] = places[kept] = place;
      walking[kept] = row;
      kept += nodes[place].test != kLeafTest ? 1 : 0;
    }
    remaining = kept;
  }
  const double* leafValues = ensemble_.value.data() + tree.source;
  for (const uint32_t row : rows) values[row] = leafValues[reached[row]];
}

}  // namespace firesteel
