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

// Bins are loaded eight at a time, which leaves the load ports to the cells.
template <size_t kLanes>
inline void addRow(const uint8_t* bins, uint64_t cell, uint64_t* cells) {
  if constexpr (kLanes >= 8) {
    uint64_t word = 0;
    __builtin_memcpy(&word, bins, sizeof word);
#pragma GCC unroll 8
    for (size_t lane = 0; lane < 8; ++lane)
      cells[lane * kByteBins + (word >> 8 * lane & 0xff)] += cell;
    addRow<kLanes - 8>(bins + 8, cell, cells + 8 * kByteBins);
  } else if constexpr (kLanes > 0) {
#pragma GCC unroll 8
    for (size_t lane = 0; lane < kLanes; ++lane) cells[lane * kByteBins + bins[lane]] += cell;
  }
}

// The cells of half a pass's lanes fill the first-level cache. So the other half's bins are copied
// out as the rows are gathered, and added afterwards.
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
  constexpr size_t kFirstLanes = kLanes < kPassLanes / 2 ? kLanes : kPassLanes / 2;
  constexpr size_t kLaterLanes = kLanes - kFirstLanes;
  constexpr size_t kKeptRows = 2048;
  constexpr size_t kNearRows = 8;
  struct KeptRow {
    uint8_t bins[kPassLanes / 2];
    uint64_t cell;
  };
  KeptRow kept[kLaterLanes > 0 ? kKeptRows : 1];

  const auto prefetch = [&](size_t row) {
    __builtin_prefetch(matrix + row * stride, 0, kSecondLevelCache);
    __builtin_prefetch(packed + row, 0, kSecondLevelCache);
  };
  for (size_t index = 0; index < kRowSlack && index < count; ++index) prefetch(rows[index]);
  for (size_t begin = 0; begin < count; begin += kKeptRows) {
    const size_t length = count - begin < kKeptRows ? count - begin : kKeptRows;
    const uint32_t* own = rows + begin;
    for (size_t index = 0; index < length; ++index) {
      prefetch(own[index + kRowSlack]);
      if constexpr (kLanes >= 8) {
        __builtin_prefetch(matrix + own[index + kNearRows] * stride);
        __builtin_prefetch(packed + own[index + kNearRows]);
      }
      const size_t row = own[index];
      const uint64_t cell = toCell(packed[row]);
      const uint8_t* bins = matrix + row * stride;
      if constexpr (kLaterLanes > 0) {
        __builtin_memcpy(kept[index].bins, bins + kFirstLanes, kLaterLanes);
        kept[index].cell = cell;
      }
      addRow<kFirstLanes>(bins, cell, cells);
    }
    if constexpr (kLaterLanes > 0) {
      for (size_t index = 0; index < length; ++index)
        addRow<kLaterLanes>(kept[index].bins, kept[index].cell, cells + kFirstLanes * kByteBins);
    }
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
