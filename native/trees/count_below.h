#pragma once

#include <array>
#include <cstddef>
#include <span>

namespace firesteel {

// Counts the thresholds below each value, with no branch that depends on it. They must be in order,
// and there must be some. Searching for several values at once hides each step's latency.
template <size_t kCount>
std::array<size_t, kCount> countBelow(std::span<const double> thresholds,
                                      std::span<const double, kCount> values) {
  std::array<size_t, kCount> below{};
  for (size_t rest = thresholds.size(); rest > 1; rest -= rest / 2) {
    const double* probes = thresholds.data() + rest / 2 - 1;
#pragma GCC unroll 8
    for (size_t index = 0; index < kCount; ++index)
      below[index] += rest / 2 & -static_cast<size_t>(probes[below[index]] < values[index]);
  }
  for (size_t index = 0; index < kCount; ++index)
    below[index] += thresholds[below[index]] < values[index] ? 1 : 0;
  return below;
}

inline size_t countBelow(std::span<const double> thresholds, double value) {
  return countBelow(thresholds, std::span<const double, 1>(&value, 1))[0];
}

}  // namespace firesteel
