#include "trees/packed/split_table.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <string_view>
#include <unordered_map>

#include "trees/count_below.h"

namespace firesteel {
namespace {

// For each value of a byte, this table has its eight bits as bytes.
constexpr auto kSpreadBits = [] {
  std::array<std::array<uint8_t, 8>, 256> spread{};
  for (size_t byte = 0; byte < spread.size(); ++byte) {
    for (size_t bit = 0; bit < 8; ++bit) spread[byte][bit] = (byte >> bit) & 1;
  }
  return spread;
}();

// Returns one node for each distinct split among a feature's nodes, in the order that Feature
// wants, and numbers all the nodes to match, from `first`.
std::vector<uint32_t> numberSplits(const EnsembleView& ensemble, const ColumnView& column,
                                   std::span<const uint32_t> nodes, size_t first,
                                   std::span<uint32_t> numbers) {
  const auto isList = [&](uint32_t node) {
    return column.categorical && ensemble.setStart[node] < 0;
  };
  std::array<std::unordered_map<std::string_view, uint32_t>, 4> seen;
  std::vector<uint32_t> distinct;
  std::vector<uint32_t> twins;
  twins.reserve(nodes.size());
  for (const uint32_t node : nodes) {
    const auto bytes = bytesOfSplit(ensemble, column, node);
    const std::string_view key(reinterpret_cast<const char*>(bytes.data()), bytes.size());
    const size_t kind = (isList(node) ? 2 : 0) + (ensemble.missingLeft[node] != 0 ? 1 : 0);
    const auto [entry, isNew] = seen[kind].try_emplace(key, node);
    if (isNew) distinct.push_back(node);
    twins.push_back(entry->second);
  }
  std::ranges::stable_sort(distinct, {}, [&](uint32_t node) {
    return column.categorical ? static_cast<double>(isList(node)) : ensemble.threshold[node];
  });
  for (const uint32_t node : distinct) numbers[node] = static_cast<uint32_t>(first++);
  for (size_t index = 0; index < nodes.size(); ++index)
    numbers[nodes[index]] = numbers[twins[index]];
  return distinct;
}

}  // namespace

std::span<const std::byte> bytesOfSplit(const EnsembleView& ensemble, const ColumnView& column,
                                        size_t node) {
  if (!column.categorical) return std::as_bytes(ensemble.threshold.subspan(node, 1));
  const int32_t start = ensemble.setStart[node];
  if (start >= 0) {
    return std::as_bytes(
        ensemble.sets.subspan(static_cast<size_t>(start), divideRoundingUp(column.levelCount, 8)));
  }
  const auto list = ensemble.levelLists.subspan(listPlace(start));
  return std::as_bytes(list.first(kListHeader + static_cast<size_t>(list[0])));
}

SplitTable::SplitTable(const EnsembleView& ensemble, const TableView& table,
                       std::span<uint32_t> numbers) {
  const auto nodesOf = nodesByFeature(ensemble, table);
  for (size_t index = 0; index < nodesOf.size(); ++index) {
    if (nodesOf[index].empty()) continue;
    const ColumnView& column = table.columns[index];
    const auto nodes = numberSplits(ensemble, column, nodesOf[index], size(), numbers);
    Feature& feature = features_.emplace_back();
    feature.index = index;
    feature.categorical = column.categorical;
    feature.levelCount = column.levelCount;
    feature.first = size();
    feature.count = nodes.size();
    for (const uint32_t node : nodes) {
      missing_.push_back(ensemble.missingLeft[node] != 0 ? 0 : 1);
      if (!column.categorical) feature.thresholds.push_back(ensemble.threshold[node]);
    }
    if (column.categorical) feature.addSets(ensemble, nodes);
  }
}

void SplitTable::Feature::addSets(const EnsembleView& ensemble, std::span<const uint32_t> nodes) {
  bitsetCount = static_cast<size_t>(
      std::ranges::count_if(nodes, [&](uint32_t node) { return ensemble.setStart[node] >= 0; }));
  const size_t pitch = divideRoundingUp(bitsetCount, 8);
  bitsByLevel.resize(levelCount * pitch);
  for (size_t split = 0; split < bitsetCount; ++split) {
    const uint8_t* set = ensemble.sets.data() + ensemble.setStart[nodes[split]];
    uint8_t* bits = bitsByLevel.data() + split / 8;
    for (size_t level = 0; level < levelCount; ++level) {
      bits[level * pitch] |=
          static_cast<uint8_t>((~set[level / 8] >> (level % 8) & 1) << (split % 8));
    }
  }
  for (const uint32_t node : nodes.subspan(bitsetCount)) {
    const auto list = ensemble.levelLists.subspan(listPlace(ensemble.setStart[node]));
    for (const int32_t level : list.subspan(kListHeader, static_cast<size_t>(list[0])))
      listed.emplace_back(level, static_cast<uint32_t>(unlisted.size()));
    unlisted.push_back(list[1] != 0 ? 1 : 0);
  }
  std::ranges::sort(listed);
}

void SplitTable::Feature::decideLevel(size_t level, uint8_t* outcomes) const {
  const size_t whole = bitsetCount / 8;
  const uint8_t* bits = bitsByLevel.data() + level * divideRoundingUp(bitsetCount, 8);
  for (size_t byte = 0; byte < whole; ++byte)
    std::memcpy(outcomes + 8 * byte, kSpreadBits[bits[byte]].data(), 8);
  if (bitsetCount % 8 != 0)
    std::memcpy(outcomes + 8 * whole, kSpreadBits[bits[whole]].data(), bitsetCount % 8);
  uint8_t* ofLists = outcomes + bitsetCount;
  std::ranges::copy(unlisted, ofLists);
  const auto sought = static_cast<int32_t>(level);
  for (auto entry = std::ranges::lower_bound(listed, std::pair(sought, uint32_t{0}));
       entry != listed.end() && entry->first == sought; ++entry) {
    ofLists[entry->second] = unlisted[entry->second] ^ 1;
  }
}

size_t SplitTable::byteCount() const {
  size_t bytes = missing_.capacity() + features_.capacity() * sizeof(Feature);
  for (const Feature& feature : features_) {
    bytes += feature.thresholds.capacity() * sizeof(double) + feature.bitsByLevel.capacity() +
             feature.unlisted.capacity() + feature.listed.capacity() * sizeof(feature.listed[0]);
  }
  return bytes;
}

void SplitTable::decide(std::span<const double> values, std::span<uint8_t> outcomes) const {
  for (const Feature& feature : features_) {
    const double value = values[feature.index];
    uint8_t* own = outcomes.data() + feature.first;
    if (std::isnan(value)) {
      std::memcpy(own, missing_.data() + feature.first, feature.count);
    } else if (feature.categorical) {
      feature.decideLevel(static_cast<size_t>(value), own);
    } else {
      const size_t below = countBelow(feature.thresholds, value);
      std::memset(own, 1, below);
      std::memset(own + below, 0, feature.count - below);
    }
  }
}

}  // namespace firesteel
