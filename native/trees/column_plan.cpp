#include "trees/column_plan.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <utility>

#include "core/buffer.h"

namespace firesteel {
namespace {

constexpr size_t kPieceNodes = size_t{1} << 14;
constexpr size_t kMaxGroupBytes = size_t{1} << 25;

// A hash table has this many slots for each entry. In a fuller one, the length of a search is a
// mispredicted branch.
constexpr size_t kSlotsPerEntry = 4;
constexpr uint32_t kEmpty = ~uint32_t{0};

size_t hashOf(double threshold, size_t feature) {
  constexpr uint64_t kMixer = 0x9e3779b97f4a7c15;
  // Adding zero gives both zeros the same bits.
  const auto bits = std::bit_cast<uint64_t>(threshold + 0.0);
  return ((bits ^ bits >> 32) + feature * kMixer) * kMixer >> 32;
}

size_t tableSizeFor(std::span<const double> edges) {
  return std::bit_ceil(kSlotsPerEntry * edges.size());
}

// A feature and a threshold. A category's splits all have the threshold infinity.
using Split = std::pair<uint32_t, double>;

// The distinct splits that one thread has met, dealt into parts by feature.
class alignas(64) SplitSet {
 public:
  explicit SplitSet(size_t partCount) : parts_(partCount) {}

  void add(const Split& split) {
    if (kSlotsPerEntry * count_ >= slots_.size()) grow();
    Split& slot = slotFor(split);
    if (slot.first != kEmpty) return;
    slot = split;
    parts_[split.first % parts_.size()].push_back(split);
    ++count_;
  }

  std::span<const Split> part(size_t index) const { return parts_[index]; }

 private:
  Split& slotFor(const Split& split) {
    const size_t last = slots_.size() - 1;
    size_t place = hashOf(split.second, split.first) & last;
    while (slots_[place] != split && slots_[place].first != kEmpty) place = (place + 1) & last;
    return slots_[place];
  }

  void grow() {
    slots_.assign(std::max<size_t>(1024, 4 * slots_.size()), {kEmpty, 0});
    for (const std::vector<Split>& part : parts_) {
      for (const Split& split : part) slotFor(split) = split;
    }
  }

  std::vector<Split> slots_;
  std::vector<std::vector<Split>> parts_;
  size_t count_ = 0;
};

}  // namespace

void ColumnPlan::Part::listEdges(std::vector<Split> splits) {
  std::ranges::sort(splits, [](const Split& left, const Split& right) {
    return left.first != right.first ? left.first < right.first : left.second < right.second;
  });
  splits.erase(std::unique(splits.begin(), splits.end()), splits.end());
  edges.resize(splits.size());
  for (size_t index = 0; index < splits.size(); ++index) {
    const auto [feature, threshold] = splits[index];
    if (features.empty() || features.back().index != feature)
      features.push_back({feature, std::span(edges).subspan(index, 0), {}});
    edges[index] = threshold;
    // Every value is at most infinity, so that threshold needs no edge.
    std::span<const double>& own = features.back().edges;
    if (threshold < INFINITY) own = {own.data(), own.size() + 1};
  }
}

// A binary search for every split's threshold would be half the time of planning.
void ColumnPlan::Part::indexEdges() {
  size_t size = 0;
  for (const Feature& feature : features) size += tableSizeFor(feature.edges);
  edgePlaces.assign(size, kEmpty);
  std::span<uint32_t> rest = edgePlaces;
  for (Feature& feature : features) {
    const std::span<uint32_t> own = rest.first(tableSizeFor(feature.edges));
    rest = rest.subspan(own.size());
    for (uint32_t place = 0; place < feature.edges.size(); ++place) {
      size_t slot = hashOf(feature.edges[place], 0);
      while (own[slot & (own.size() - 1)] != kEmpty) ++slot;
      own[slot & (own.size() - 1)] = place;
    }
    feature.edgePlaces = own;
  }
}

std::vector<TreePiece> piecesOf(const EnsembleView& ensemble, std::span<const uint32_t> trees) {
  std::vector<TreePiece> pieces;
  for (size_t index = 0; index < trees.size(); ++index) {
    const NodeRange nodes = ensemble.nodesOf(trees[index]);
    for (size_t begin = nodes.begin; begin < nodes.end; begin += kPieceNodes)
      pieces.push_back({index, {begin, std::min(nodes.end, begin + kPieceNodes)}});
  }
  return pieces;
}

ColumnPlan::ColumnPlan(const JobContext& job, const EnsembleView& ensemble,
                       std::span<const uint32_t> trees, const TableView& table)
    : parts_(job.team.size()), placeOfFeature_(table.columns.size(), kUnread) {
  const std::vector<TreePiece> pieces = piecesOf(ensemble, trees);
  const size_t partCount = parts_.size();
  std::vector<SplitSet> sets(job.team.size(), SplitSet(partCount));
  job.team.forEach(pieces.size(), [&](size_t index, size_t member) {
    job.stopIfCancelled();
    ensemble.forEachSplit(pieces[index].nodes, [&](size_t node, size_t feature) {
      // An index, as a branch on the kind would be mispredicted.
      const std::array<double, 2> choices{ensemble.threshold[node], INFINITY};
      sets[member].add(
          {static_cast<uint32_t>(feature), choices[table.columns[feature].categorical ? 1 : 0]});
    });
  });
  job.team.forEach(partCount, [&](size_t part, size_t) {
    std::vector<Split> splits;
    for (const SplitSet& set : sets)
      splits.insert(splits.end(), set.part(part).begin(), set.part(part).end());
    parts_[part].listEdges(std::move(splits));
    parts_[part].indexEdges();
  });

  std::vector<Feature> wide;
  for (const Part& part : parts_) {
    for (const Feature& feature : part.features) {
      if (isWide(table.columns[feature.index])) {
        wide.push_back(feature);
      } else {
        add(feature, std::max<size_t>(1, divideRoundingUp(feature.edges.size(), kColumnEdges)));
      }
    }
  }
  firstWideColumn_ = columnCount_;
  for (const Feature& feature : wide) add(feature, sizeof(WideBin));
  groupRows_ = std::clamp<size_t>(kMaxGroupBytes / (columnCount_ + 1), 1, kRouteRows);
}

void ColumnPlan::add(const Feature& feature, size_t columnCount) {
  placeOfFeature_[feature.index] = static_cast<uint32_t>(features_.size());
  features_.emplace_back(feature).firstColumn = static_cast<uint32_t>(columnCount_);
  columnCount_ += columnCount;
}

ColumnPlan::BinnedThreshold ColumnPlan::locate(size_t feature, double threshold) const {
  const auto& [index, edges, edgePlaces, firstColumn] = features_[placeOf(feature)];
  if (edges.empty()) return {firstColumn, 1};
  size_t below = edges.size();
  for (size_t slot = hashOf(threshold, 0); threshold < INFINITY; ++slot) {
    below = edgePlaces[slot & (edgePlaces.size() - 1)];
    if (edges[below] == threshold) break;
  }
  // Infinity is above every edge, and belongs to the last column.
  const size_t skipped = std::min(below, edges.size() - 1) / kColumnEdges;
  return {static_cast<uint32_t>(firstColumn + skipped),
          static_cast<uint8_t>(below - skipped * kColumnEdges + 1)};
}

}  // namespace firesteel
