#pragma once

#include "trees/kernels/byte_vectors.h"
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

inline void binCodes(const int32_t* __restrict codes, size_t count,
                     const uint8_t* __restrict binOfCode, size_t codeCount,
                     uint8_t* __restrict bins) {
  // Prediction comes back for the next run after every other column's, too late for the processor
  // to see a stream.
  for (size_t row = count; row < count + kRouteRows; row += 16)
    __builtin_prefetch(codes + row, 0, kSecondLevelCache);
  const auto none = static_cast<uint32_t>(codeCount);
  for (size_t row = 0; row < count; ++row) {
    const auto code = static_cast<uint32_t>(codes[row]);
    bins[row] = static_cast<uint8_t>(code < none ? code : none);
  }
  size_t row = 0;
  for (; codeCount < kShortTable && row + kVectorBytes <= count; row += kVectorBytes) {
    const Bytes found = lookUp(binOfCode, loadBytes(bins + row));
    memcpy(bins + row, &found, sizeof found);
  }
  for (; row < count; ++row) bins[row] = binOfCode[bins[row]];
}

}  // namespace
}  // namespace firesteel
