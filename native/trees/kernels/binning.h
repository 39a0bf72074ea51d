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

#ifdef __AVX2__

inline unsigned countBelow(const float* edges, float value) {
  const auto bitsAt = [&](size_t first) {
    return static_cast<unsigned>(_mm256_movemask_ps(
        _mm256_cmp_ps(_mm256_loadu_ps(edges + first), _mm256_set1_ps(value), _CMP_LT_OQ)));
  };
  return static_cast<unsigned>(__builtin_popcount(bitsAt(0)) + __builtin_popcount(bitsAt(8)));
}

inline unsigned countBelow(const double* edges, double value) {
  const auto maskAt = [&](size_t first) {
    return _mm256_castpd_ps(
        _mm256_cmp_pd(_mm256_loadu_pd(edges + first), _mm256_set1_pd(value), _CMP_LT_OQ));
  };
  // Half of each mask is enough to count it.
  const auto bitsAt = [&](size_t first) {
    return static_cast<unsigned>(
        _mm256_movemask_ps(_mm256_blend_ps(maskAt(first), maskAt(first + 4), 0xaa)));
  };
  return static_cast<unsigned>(__builtin_popcount(bitsAt(0)) + __builtin_popcount(bitsAt(8)));
}

// Two steps of comparing with sixteen edges at once take the place of eight with one.
template <typename Number>
inline void binBySixteens(const Number* values, size_t count, const Number* edges, uint8_t* bins) {
  Number lasts[16];
  for (size_t group = 0; group < 16; ++group) lasts[group] = edges[16 * group + 15];
#pragma GCC unroll 2
  for (size_t row = 0; row < count; ++row) {
    const Number value = values[row];
    const unsigned first = 16 * countBelow(lasts, value);
    bins[row] =
        static_cast<uint8_t>(first + countBelow(edges + first, value) + !__builtin_isnan(value));
  }
}

#endif

template <typename Number>
inline void binNumbers(const Number* values, size_t count, const Number* edges, size_t edgeCount,
                       uint8_t* bins) {
#ifdef __AVX2__
  if (edgeCount >= 4) return binBySixteens(values, count, edges, bins);
#endif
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
