#include "trees/bin_edges.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>
#include <utility>

namespace firesteel {
namespace {

uint64_t sortKey(double value) {
  const auto bits = std::bit_cast<uint64_t>(value);
  return bits >> 63 != 0 ? -bits : bits | uint64_t{1} << 63;
}

// A radix sort that skips the digits in which no two keys differ, as most do for whole numbers.
void sortByValue(std::vector<WeightedValue>& items) {
  constexpr int kDigitBits = 11;
  constexpr size_t kDigits = size_t{1} << kDigitBits;
  if (items.size() < kDigits / 8) {
    std::stable_sort(items.begin(), items.end(),
                     [](const auto& left, const auto& right) { return left.value < right.value; });
    return;
  }
  uint64_t differing = 0;
  for (const WeightedValue& item : items)
    differing |= sortKey(item.value) ^ sortKey(items[0].value);
  std::vector<WeightedValue> moved(items.size());
  while (differing != 0) {
    const int shift = std::countr_zero(differing);
    differing &= ~((kDigits - 1) << shift);
    const auto digit = [shift](double value) { return (sortKey(value) >> shift) % kDigits; };
    std::array<uint32_t, kDigits> starts{};
    for (const WeightedValue& item : items) ++starts[digit(item.value)];
    uint32_t start = 0;
    for (uint32_t& entry : starts) start += std::exchange(entry, start);
    for (const WeightedValue& item : items) moved[starts[digit(item.value)]++] = item;
    items.swap(moved);
  }
}

void keepDistinct(std::vector<WeightedValue>& items) {
  std::erase_if(items, [](const WeightedValue& item) { return std::isnan(item.value); });
  sortByValue(items);
  size_t count = 0;
  for (const WeightedValue item : items) {
    if (count > 0 && items[count - 1].value == item.value) {
      items[count - 1].weight += item.weight;
    } else {
      items[count++] = item;
    }
  }
  items.resize(count);
}

// Always finite, at least `low` where that is possible, and below `high`.
double edgeBetween(double low, double high) {
  const double middle = low / 2 + high / 2;
  return std::max(middle >= low && middle < high ? middle : low,
                  std::numeric_limits<double>::lowest());
}

// The largest float not above the edge, so that floats compare with it as they do with the edge.
float roundDown(double edge) {
  constexpr double kLargest = std::numeric_limits<float>::max();
  const auto nearest = static_cast<float>(std::clamp(edge, -kLargest, kLargest));
  return nearest > edge ? std::nextafter(nearest, -std::numeric_limits<float>::infinity())
                        : nearest;
}

}  // namespace

uint32_t binAmong(std::span<const double> edges, double value) {
  if (std::isnan(value)) return 0;
  // A binary search with no branch on the value.
  size_t below = 0;
  for (size_t length = edges.size(); length > 0; length /= 2)
    below += edges[below + length / 2] < value ? length - length / 2 : 0;
  return static_cast<uint32_t>(below) + 1;
}

std::vector<double> findBinEdges(std::vector<WeightedValue> values, size_t maxBins) {
  keepDistinct(values);

  // A value that fills a bin alone gets one. The others share the remaining bins evenly.
  double lightWeight = totalWeight(values);
  const double heavy = values.size() <= maxBins ? 0 : lightWeight / static_cast<double>(maxBins);
  auto lightBins = static_cast<double>(maxBins);
  for (const WeightedValue& item : values) {
    if (item.weight < heavy) continue;
    lightWeight -= item.weight;
    --lightBins;
  }

  std::vector<double> edges;
  double filled = 0;
  for (size_t index = 0; index + 1 < values.size() && edges.size() + 1 < maxBins; ++index) {
    const WeightedValue& next = values[index + 1];
    if (values[index].weight < heavy) {
      filled += values[index].weight;
      const double target = lightWeight / std::max(lightBins, 1.0);
      if (next.weight < heavy && filled + next.weight / 2 < target) continue;
      lightWeight -= std::exchange(filled, 0);
      --lightBins;
    }
    edges.push_back(edgeBetween(values[index].value, next.value));
  }
  return edges;
}

ByteBinner::ByteBinner(const ColumnView& column, std::span<const double> edges)
    : column_(column), edgeCount_(edges.size()) {
  if (column.doubles != nullptr) {
    doubleEdges_.assign(kByteBins, std::numeric_limits<double>::infinity());
    std::copy(edges.begin(), edges.end(), doubleEdges_.begin());
  } else if (column.floats != nullptr) {
    floatEdges_.assign(kByteBins, std::numeric_limits<float>::infinity());
    std::transform(edges.begin(), edges.end(), floatEdges_.begin(), roundDown);
  } else if (column.levelOfCode.size() < kByteBins) {
    binOfCode_.resize(kByteBins);
    for (size_t code = 0; code < column.levelOfCode.size(); ++code)
      binOfCode_[code] = static_cast<uint8_t>(column.binOfCode(static_cast<uint32_t>(code)));
  }
}

void ByteBinner::bin(const Kernels& kernels, size_t begin, size_t count, uint8_t* bins) const {
  if (column_.doubles != nullptr) {
    kernels.binDoubles(column_.doubles + begin, count, doubleEdges_.data(), edgeCount_, bins);
  } else if (column_.floats != nullptr) {
    kernels.binFloats(column_.floats + begin, count, floatEdges_.data(), edgeCount_, bins);
  } else if (!binOfCode_.empty()) {
    kernels.binCodes(column_.codes + begin, count, binOfCode_.data(), column_.levelOfCode.size(),
                     bins);
  } else {
    // A copy, because stores of bytes could alias the member and force it to be read again.
    const ColumnView column = column_;
    for (size_t row = 0; row < count; ++row) {
      bins[row] = static_cast<uint8_t>(column.categoryBin(begin + row));
    }
  }
}

}  // namespace firesteel
