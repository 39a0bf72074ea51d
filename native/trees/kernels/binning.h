#pragma once

#include "trees/kernels/kernels.h"

namespace firesteel {
namespace {

// A binary search without branches, on several values at once to hide each step's latency.
template <size_t kValues, typename Number>
inline void binGroup(const Number* values, const Number* edges, size_t firstStep, uint8_t* bins) {
  size_t below[kValues] = {};
  for (size_t step = firstStep; step > 0; step /= 2) {
    const Number* probes = edges + step - 1;
#pragma GCC unroll 8
    for (size_t index = 0; index < kValues; ++index) {
      below[index] += step & -static_cast<size_t>(probes[below[index]] < values[index]);
    }
  }
#pragma GCC unroll 8
  for (size_t index = 0; index < kValues; ++index) {
    bins[index] = static_cast<uint8_t>(below[index] + !__builtin_isnan(values[index]));
  }
}

template <typename Number>
inline void binNumbers(const Number* values, size_t count, const Number* edges, size_t edgeCount,
                       uint8_t* bins) {
  size_t firstStep = 1;
  while (firstStep * 2 <= edgeCount) firstStep *= 2;
  size_t row = 0;
  for (; row + 8 <= count; row += 8) binGroup<8>(values + row, edges, firstStep, bins + row);
  for (; row < count; ++row) binGroup<1>(values + row, edges, firstStep, bins + row);
}

}  // namespace
}  // namespace firesteel
