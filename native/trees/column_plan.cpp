#include "trees/column_plan.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "trees/count_below.h"

namespace firesteel {
namespace {

constexpr size_t kRangeNodes = size_t{1} << 14;

// A feature and a threshold. A category's splits all have the threshold infinity.
using Split = std::pair<uint32_t, double>;

// The distinct splits that one thread has met, dealt into parts by feature.
class alignas(64) SplitSet {
 public:
  explicit SplitSet(size_t partCount) : parts_(partCount) {}

  void add(const Split& split) {
    if (kSlotsPerSplit * count_ >= slots_.size()) grow();
    Split& slot = slotFor(split);
    if (slot.first != kEmpty) return;
    slot = split;
    parts_[split.first % parts_.size()].push_back(split);
    ++count_;
  }

  std::span<const Split> part(size_t index) const { return parts_[index]; }

 private:
  static constexpr uint32_t kEmpty = ~uint32_t{0};
  // In a fuller table, the length of a search is a mispredicted branch.
  static constexpr size_t kSlotsPerSplit = 4;

  Split& slotFor(const Split& split) {
    constexpr uint64_t kMixer = 0x9e3779b97f4a7c15;
    const auto bits = std::bit_cast<uint64_t>(split.second);
    const size_t last = slots_.size() - 1;
    size_t place = ((bits ^ bits >> 32) + split.first * kMixer) * kMixer >> std::countl_zero(last);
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

// Lists one part's features, each with its ascending edges, which are kept in `edges`.
std::vector<ColumnPlan::Column> mergePart(std::span<const SplitSet> sets, size_t part,
                                          std::vector<double>& edges) {
  std::vector<Split> splits;
  for (const SplitSet& set : sets)
    splits.insert(splits.end(), set.part(part).begin(), set.part(part).end());
  std::ranges::sort(splits, [](const Split& left, const Split& right) {
    return left.first != right.first ? left.first < right.first : left.second < right.second;
  });
  splits.erase(std::unique(splits.begin(), splits.end()), splits.end());
  edges.resize(splits.size());
  std::vector<ColumnPlan::Column> features;
  for (size_t index = 0; index < splits.size(); ++index) {
    const auto [feature, threshold] = splits[index];
    if (features.empty() || features.back().feature != feature)
      features.push_back({feature, std::span(edges).subspan(index, 0)});
    edges[index] = threshold;
    // Every value is at most infinity, so that threshold needs no edge.
    std::span<const double>& own = features.back().edges;
    if (threshold < INFINITY) own = {own.data(), own.size() + 1};
  }
  return features;
}

}  // namespace

std::vector<NodeRange> nodeRangesOf(const EnsembleView& ensemble, std::span<const uint32_t> trees) {
  std::vector<NodeRange> ranges;
  for (const uint32_t tree : trees) {
    const NodeRange nodes = ensemble.nodesOf(tree);
    for (size_t begin = nodes.begin; begin < nodes.end; begin += kRangeNodes)
      ranges.push_back({begin, std::min(nodes.end, begin + kRangeNodes)});
  }
  return ranges;
}

ColumnPlan::ColumnPlan(const JobContext& job, const EnsembleView& ensemble,
                       std::span<const NodeRange> ranges, const TableView& table, size_t maxEdges)
    : maxEdges_(maxEdges) {
  if (ranges.empty()) return;
  const size_t partCount = job.team.size();
  std::vector<SplitSet> sets(job.team.size(), SplitSet(partCount));
  job.team.forEach(ranges.size(), [&](size_t index, size_t member) {
    job.stopIfCancelled();
    ensemble.forEachSplit(ranges[index], [&](size_t node, size_t feature) {
      const double choices[] = {ensemble.threshold[node], INFINITY};
      sets[member].add(
          {static_cast<uint32_t>(feature), choices[table.columns[feature].categorical ? 1 : 0]});
    });
  });
  storedEdges_.resize(partCount);
  std::vector<std::vector<Column>> parts(partCount);
  job.team.forEach(partCount, [&](size_t part, size_t) {
    parts[part] = mergePart(sets, part, storedEdges_[part]);
  });
  columnOfFeature_.assign(table.columns.size(), kUnread);
  for (const std::vector<Column>& part : parts) {
    for (const auto& [feature, edges] : part) addColumns(feature, edges);
  }
}

void ColumnPlan::addColumns(size_t feature, std::span<const double> edges) {
  columnOfFeature_[feature] = static_cast<uint32_t>(columns_.size());
  std::span<const double> rest = edges;
  do {
    const size_t count = std::min(rest.size(), maxEdges_);
    columns_.push_back({feature, rest.first(count)});
    rest = rest.subspan(count);
  } while (!rest.empty());
  allEdges_.resize(columns_.size(), edges);
}

ColumnPlan::BinnedThreshold ColumnPlan::locate(size_t feature, double threshold) const {
  const uint32_t first = columnOf(feature);
  const std::span<const double> edges = allEdges_[first];
  const size_t below = edges.empty() ? 0 : countBelow(edges, threshold);
  // Infinity is above every edge, and belongs to the last column.
  const size_t skipped = below < maxEdges_ ? 0 : std::min(below, edges.size() - 1) / maxEdges_;
  return {static_cast<uint32_t>(first + skipped),
          static_cast<uint32_t>(below - skipped * maxEdges_ + 1)};
}

}  // namespace firesteel
