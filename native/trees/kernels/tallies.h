#pragma once

#include "trees/kernels/byte_vectors.h"
#include "trees/kernels/kernels.h"
#include "trees/kernels/routing.h"

// These kernels build the histograms of a few features, for forest nodes that may hold only a few
// rows.

namespace firesteel {
namespace {

template <size_t kDigits>
inline void tallyDigits(const uint8_t* matrix, size_t stride, const LaneDigit* given,
                        size_t digitCount, const Sample* samples, size_t count, CellLayout layout,
                        double* cells, uint8_t* seen) {
  if constexpr (kDigits > 1) {
    if (digitCount < kDigits) {
      tallyDigits<kDigits - 1>(matrix, stride, given, digitCount, samples, count, layout, cells,
                               seen);
      return;
    }
  }
  constexpr size_t kAhead = 24;
  // These are copied, because stores of bytes could alias the originals and force them to be read
  // again.
  LaneDigit digits[kDigits];
  for (size_t digit = 0; digit < kDigits; ++digit) digits[digit] = given[digit];
  const auto forEachCell = [&](size_t index, const auto& add) {
    if (index + kAhead < count) {
      const uint8_t* ahead = matrix + samples[index + kAhead].row * stride;
      for (size_t digit = 0; digit < (stride > 64 ? kDigits : 1); ++digit) {
        __builtin_prefetch(ahead + digits[digit].lane, 0, kSecondLevelCache);
      }
    }
    const uint8_t* bytes = matrix + samples[index].row * stride;
#pragma GCC unroll 8
    for (size_t digit = 0; digit < kDigits; ++digit) {
      const size_t cell = digit * kByteBins + digits[digit].binOfByte[bytes[digits[digit].lane]];
      seen[cell] = 1;
      add(cell);
    }
  };

  using Cell = double __attribute__((vector_size(kSumsWidth * sizeof(double))));
  for (size_t index = 0; index < count && layout.placeOfClass == nullptr; ++index) {
    const Sample& sample = samples[index];
    const Cell sums{sample.weight * (sample.value - layout.centre), sample.weight, 1, 0};
    forEachCell(index, [&](size_t cell) { reinterpret_cast<Cell*>(cells)[cell] += sums; });
  }
  for (size_t index = 0; index < count && layout.placeOfClass != nullptr; ++index) {
    const double weight = samples[index].weight;
    double* own = cells + layout.placeOfClass[samples[index].classIndex];
    double* counts = cells + layout.width - 1;
    forEachCell(index, [&](size_t cell) {
      own[cell * layout.width] += weight;
      counts[cell * layout.width] += 1;
    });
  }
}

inline void tally(const uint8_t* matrix, size_t stride, const LaneDigit* digits, size_t digitCount,
                  const Sample* samples, size_t count, const CellLayout& layout, double* cells,
                  uint8_t* seen) {
  tallyDigits<kTallyLanes>(matrix, stride, digits, digitCount, samples, count, layout, cells, seen);
}

inline size_t listSeen(uint8_t* seen, uint32_t* bins) {
  uint64_t words[kByteBins / 64] = {};
  for (size_t first = 0; first < kByteBins; first += kVectorBytes) {
    words[first / 64] |= toBits(equal(loadBytes(seen + first), splat(1))) << (first % 64);
  }
  memset(seen, 0, kByteBins);
  size_t count = 0;
  for (const uint64_t word : words) count += static_cast<size_t>(__builtin_popcountll(word));
  return listRows(words, kByteBins / 64, count, 0, bins);
}

}  // namespace
}  // namespace firesteel
