#pragma once

#include <algorithm>
#include <cstddef>
#include <span>

namespace firesteel {

struct WeightedValue {
  double value;
  double weight;
};

inline double totalWeight(std::span<const WeightedValue> items) {
  double total = 0;
  for (const WeightedValue& item : items) total += item.weight;
  return total;
}

// The weighted mean of transform(value).
template <typename Transform>
double weightedMean(std::span<const WeightedValue> items, const Transform& transform) {
  double sum = 0;
  for (const WeightedValue& item : items) sum += transform(item.value) * item.weight;
  return sum / totalWeight(items);
}

// The least value with at least `share` of the weight at or below it. Takes linear time, and
// reorders the items, of which there must be one at least.
inline double weightedQuantile(std::span<WeightedValue> items, double share) {
  double wanted = share * totalWeight(items);
  while (items.size() > 1) {
    const size_t half = items.size() / 2;
    std::nth_element(items.begin(), items.begin() + static_cast<ptrdiff_t>(half), items.end(),
                     [](const auto& left, const auto& right) { return left.value < right.value; });
    const double below = totalWeight(items.first(half));
    if (below >= wanted) {
      items = items.first(half);
    } else {
      wanted -= below;
      items = items.subspan(half);
    }
  }
  return items[0].value;
}

}  // namespace firesteel
