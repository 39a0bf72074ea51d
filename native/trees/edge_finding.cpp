#include "trees/edge_finding.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <map>
#include <span>
#include <utility>

#include "core/radix_sort.h"

namespace firesteel {
namespace {

// Each of the three kinds of landmark may take at most one edge in this many.
constexpr size_t kBinsPerLandmark = 8;
// Fewer rows than this, on a value or beyond a gap, are too few for a leaf to learn from.
constexpr size_t kMinLandmarkRows = 8;
// A value stands out if it is this many times as common as its neighbours are on average.
constexpr double kRepeatFactor = 8;
// A gap is wide if it is this many times the span of the neighbours on either side of it.
constexpr double kGapFactor = 2;
constexpr size_t kNeighbours = 8;
// The edge just below zero. LightGBM takes anything nearer than this for zero, too.
constexpr double kBelowZero = -1e-35;

using Values = std::span<const RepeatedValue>;
// Edges by the index of the value that each follows.
using Edges = std::map<size_t, double>;

// Always finite, at least `low` where that is possible, and below `high`.
double edgeBetween(double low, double high) {
  const double middle = low / 2 + high / 2;
  return std::max(middle >= low && middle < high ? middle : low,
                  std::numeric_limits<double>::lowest());
}

void addEdgeAfter(Values values, size_t index, Edges& edges) {
  // An index before the first wraps round.
  if (index < values.size() - 1)
    edges.try_emplace(index, edgeBetween(values[index].value, values[index + 1].value));
}

// These edges lie at zero itself, so that a new value of either sign falls on its own side.
void addZeroEdges(Values values, Edges& edges) {
  const auto countBelow = [&](auto isBelow) {
    return static_cast<size_t>(
        std::ranges::partition_point(values, isBelow, &RepeatedValue::value) - values.begin());
  };
  const size_t negatives = countBelow([](double value) { return value < 0; });
  const size_t nonPositives = countBelow([](double value) { return value <= 0; });
  if (nonPositives > 0 && nonPositives < values.size()) edges[nonPositives - 1] = 0;
  if (negatives == 0 || negatives == nonPositives) return;
  if (values[negatives - 1].value <= kBelowZero) edges[negatives - 1] = kBelowZero;
  addEdgeAfter(values, negatives - 1, edges);
}

// The `count` indices of the highest scores; of equal scores, the first.
std::vector<size_t> highest(std::vector<std::pair<double, size_t>> scored, size_t count) {
  std::ranges::stable_sort(scored, std::greater(), &std::pair<double, size_t>::first);
  std::vector<size_t> indices;
  for (size_t at = 0; at < std::min(count, scored.size()); ++at)
    indices.push_back(scored[at].second);
  return indices;
}

void addRepeatEdges(Values values, size_t maxEdges, Edges& edges) {
  std::vector<std::pair<double, size_t>> repeats;
  for (size_t index = 0; index < values.size(); ++index) {
    const size_t count = values[index].count;
    if (count < kMinLandmarkRows) continue;
    const size_t first = index - std::min(index, kNeighbours);
    const size_t end = std::min(values.size(), index + kNeighbours + 1);
    size_t around = 0;
    for (size_t other = first; other < end; ++other) around += values[other].count;
    const double usual = static_cast<double>(around - count) / static_cast<double>(end - first - 1);
    if (static_cast<double>(count) >= kRepeatFactor * usual) repeats.emplace_back(count, index);
  }
  for (const size_t index : highest(std::move(repeats), maxEdges / 2)) {
    addEdgeAfter(values, index - 1, edges);
    addEdgeAfter(values, index, edges);
  }
}

void addGapEdges(Values values, size_t maxEdges, Edges& edges) {
  size_t rows = 0;
  for (const RepeatedValue& item : values) rows += item.count;
  // Halves cannot overflow.
  const auto distance = [&](size_t low, size_t high) {
    return values[high].value / 2 - values[low].value / 2;
  };
  std::vector<std::pair<double, size_t>> gaps;
  size_t below = 0;
  for (size_t index = 0; index + 1 < values.size(); ++index) {
    below += values[index].count;
    if (std::min(below, rows - below) < kMinLandmarkRows) continue;
    const double span =
        std::max(distance(index - std::min(index, kNeighbours), index),
                 distance(index + 1, std::min(values.size() - 1, index + 1 + kNeighbours)));
    const double gap = distance(index, index + 1);
    if (gap > kGapFactor * span) gaps.emplace_back(gap, index);
  }
  for (const size_t index : highest(std::move(gaps), maxEdges)) addEdgeAfter(values, index, edges);
}

// A value that fills a bin alone gets one. The others share the remaining bins evenly.
void addQuantileEdges(Values values, size_t maxBins, Edges& edges) {
  double lightWeight = 0;
  for (const RepeatedValue& item : values) lightWeight += item.weight;
  const double heavy = values.size() <= maxBins ? 0 : lightWeight / static_cast<double>(maxBins);
  auto lightBins = static_cast<double>(maxBins);
  for (const RepeatedValue& item : values) {
    if (item.weight < heavy) continue;
    lightWeight -= item.weight;
    --lightBins;
  }

  size_t added = 0;
  double filled = 0;
  for (size_t index = 0; index + 1 < values.size() && added + 1 < maxBins; ++index) {
    const RepeatedValue& next = values[index + 1];
    if (values[index].weight < heavy) {
      filled += values[index].weight;
      const double target = lightWeight / std::max(lightBins, 1.0);
      if (next.weight < heavy && filled + next.weight / 2 < target) continue;
      lightWeight -= std::exchange(filled, 0);
      --lightBins;
    }
    addEdgeAfter(values, index, edges);
    ++added;
  }
}

}  // namespace

// Lists the distinct values in ascending order.
void EdgeFinder::listDistinct(RepeatedValue more) {
  std::erase_if(values, [](const WeightedValue& item) { return std::isnan(item.value); });
  radixSort(values, spare_,
            [](const WeightedValue& item) { return sortKeyOf<uint64_t>(item.value); });
  distinct_.clear();
  distinct_.reserve(values.size() + 1);
  for (size_t at = 0; at < values.size();) {
    RepeatedValue run{values[at].value};
    for (; at < values.size() && values[at].value == run.value; ++at, ++run.count)
      run.weight += values[at].weight;
    distinct_.push_back(run);
  }
  if (more.count == 0 || std::isnan(more.value)) return;
  auto place = std::ranges::lower_bound(distinct_, more.value, {}, &RepeatedValue::value);
  if (place == distinct_.end() || place->value != more.value)
    place = distinct_.insert(place, {more.value});
  place->weight += more.weight;
  place->count += more.count;
}

std::vector<double> EdgeFinder::find(size_t maxBins, RepeatedValue more) {
  listDistinct(more);
  const Values distinct = distinct_;
  Edges edges;
  const size_t landmarks = maxBins / kBinsPerLandmark;
  // Where every value gets a bin, no landmark is lost.
  if (distinct.size() > maxBins && landmarks >= 2) {
    addZeroEdges(distinct, edges);
    addRepeatEdges(distinct, landmarks, edges);
    addGapEdges(distinct, landmarks, edges);
  }
  addQuantileEdges(distinct, maxBins - edges.size(), edges);
  std::vector<double> ascending;
  for (const auto& [index, edge] : edges) ascending.push_back(edge);
  return ascending;
}

}  // namespace firesteel
