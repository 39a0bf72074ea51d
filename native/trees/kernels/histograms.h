#pragma once

#include "trees/kernels/kernels.h"

namespace firesteel {
namespace {

constexpr int kHessianShift = 12;
constexpr int kGradientShift = 36;

inline uint64_t toCell(uint32_t packed) {
  const auto gradient =
      static_cast<uint64_t>(static_cast<int64_t>(static_cast<int32_t>(packed) >> 16));
  return (gradient << kGradientShift) + ((packed & 0xffff) << kHessianShift) + 1;
}

template <size_t kLanes>
inline void accumulatePass(size_t laneCount, const uint8_t* matrix, size_t stride,
                           const uint32_t* packed, const uint32_t* rows, size_t count,
                           uint64_t* cells) {
  if constexpr (kLanes > 1) {
    if (laneCount < kLanes) {
      accumulatePass<kLanes - 1>(laneCount, matrix, stride, packed, rows, count, cells);
      return;
    }
  }
  const auto prefetch = [&](size_t row) {
    __builtin_prefetch(matrix + row * stride, 0, kSecondLevelCache);
    __builtin_prefetch(packed + row, 0, kSecondLevelCache);
  };
  for (size_t index = 0; index < kRowSlack && index < count; ++index) prefetch(rows[index]);
  for (size_t index = 0; index < count; ++index) {
    prefetch(rows[index + kRowSlack]);
    const size_t row = rows[index];
    const uint64_t cell = toCell(packed[row]);
    const uint8_t* bins = matrix + row * stride;
#pragma GCC unroll 32
    for (size_t lane = 0; lane < kLanes; ++lane) cells[lane * kByteBins + bins[lane]] += cell;
  }
}

inline void accumulate(const uint8_t* matrix, size_t stride, size_t laneCount,
                       const uint32_t* packed, const uint32_t* rows, size_t count,
                       uint64_t* cells) {
  for (size_t first = 0; first < laneCount; first += kPassLanes) {
    accumulatePass<kPassLanes>(laneCount - first, matrix + first, stride, packed, rows, count,
                               cells + first * kByteBins);
  }
}

inline uint64_t drainSlice(uint64_t* __restrict slice, size_t length, uint64_t* __restrict first) {
  uint64_t total = 0;
  for (size_t cell = 0; cell < length; ++cell) {
    total += slice[cell];
    first[cell] += slice[cell];
    slice[cell] = 0;
  }
  return total;
}

inline void fold(uint64_t* cells, size_t sliceLength, size_t sliceCount, uint64_t* totals) {
  uint64_t total = 0;
  for (size_t cell = 0; cell < sliceLength; ++cell) total += cells[cell];
  totals[0] = total;
  for (size_t slice = 1; slice < sliceCount; ++slice) {
    totals[slice] = drainSlice(cells + slice * sliceLength, sliceLength, cells);
  }
}

// Exact below 2^52, and vectorised where a 64-bit conversion is not.
inline double toDouble(uint64_t value) {
  return __builtin_bit_cast(double, value | __builtin_bit_cast(uint64_t, 0x1p52)) - 0x1p52;
}

template <bool kOverwrite>
inline void flushCells(uint64_t* __restrict cells, size_t count, double* __restrict gradients,
                       double* __restrict hessians, double* __restrict counts) {
  for (size_t bin = 0; bin < count; ++bin) {
    const uint64_t cell = cells[bin];
    cells[bin] = 0;
    // Flipping the sign bit turns the signed field into an unsigned one with a known bias.
    const double gradient = toDouble((cell ^ (uint64_t{1} << 63)) >> kGradientShift) - 0x1p27;
    const double hessian = toDouble((cell >> kHessianShift) & 0xffffff);
    const double rows = toDouble(cell & 0xfff);
    gradients[bin] = kOverwrite ? gradient : gradients[bin] + gradient;
    hessians[bin] = kOverwrite ? hessian : hessians[bin] + hessian;
    counts[bin] = kOverwrite ? rows : counts[bin] + rows;
  }
}

inline void flush(uint64_t* cells, size_t count, bool overwrite, BinSums sums) {
  if (overwrite) {
    flushCells<true>(cells, count, sums.gradient, sums.hessian, sums.count);
  } else {
    flushCells<false>(cells, count, sums.gradient, sums.hessian, sums.count);
  }
}

}  // namespace
}  // namespace firesteel
