#pragma once

#include "trees/kernels/cells.h"

namespace firesteel {
namespace {

// Bins are loaded eight at a time, which leaves the load ports to the cells.
template <size_t kLanes>
inline void addRow(const uint8_t* bins, uint64_t cell, uint64_t* cells) {
  if constexpr (kLanes > 0) {
    constexpr size_t kInWord = kLanes < 8 ? kLanes : 8;
    uint64_t word = 0;
    __builtin_memcpy(&word, bins, sizeof word);
#pragma GCC unroll 4
    for (size_t lane = 0; lane < kInWord; lane += 2, word >>= 16) {
      // Keeps the one shift for two bins, which the compiler would make a copy and shift for each.
      asm("" : "+r"(word));
      cells[lane * kByteBins + (word & 0xff)] += cell;
      if (lane + 1 < kInWord) cells[(lane + 1) * kByteBins + (word >> 8 & 0xff)] += cell;
    }
    addRow<kLanes - kInWord>(bins + 8, cell, cells + 8 * kByteBins);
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
        __builtin_memcpy(kept[index].bins, bins + kFirstLanes, (kLaterLanes + 7) / 8 * 8);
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

template <size_t kLanes>
inline void addRun(size_t laneCount, const uint8_t* bins, size_t stride, const uint64_t* rowCells,
                   const uint32_t* following, size_t count, uint64_t* cells) {
  if constexpr (kLanes > 1) {
    if (laneCount < kLanes)
      return addRun<kLanes - 1>(laneCount, bins, stride, rowCells, following, count, cells);
  }
  const size_t ahead = stride < 32 ? 1024 : 32 * stride;
#pragma GCC unroll 2
  for (size_t row = 0; row < count; ++row, bins += stride) {
    __builtin_prefetch(bins + ahead);
    __builtin_prefetch(following + row, 0, kSecondLevelCache);
    addRow<kLanes>(bins, rowCells[row], cells);
  }
}

// Consecutive rows, such as the root's, need no gathering.
inline void accumulateRun(const uint8_t* matrix, size_t stride, size_t laneCount,
                          const uint32_t* packed, size_t count, uint64_t* cells) {
  uint64_t rowCells[kBlockRows];
  for (size_t row = 0; row < count; ++row) rowCells[row] = toCell(packed[row]);
  constexpr size_t kLanes = kPassLanes / 2;
  for (size_t first = 0; first < laneCount; first += kLanes) {
    addRun<kLanes>(laneCount - first, matrix + first, stride, rowCells, packed + count, count,
                   cells + first * kByteBins);
  }
}

inline void accumulate(const uint8_t* matrix, size_t stride, size_t laneCount,
                       const uint32_t* packed, const uint32_t* rows, size_t count,
                       uint64_t* cells) {
  if (count > 0 && rows[count - 1] - rows[0] == count - 1)
    return accumulateRun(matrix + rows[0] * stride, stride, laneCount, packed + rows[0], count,
                         cells);
  for (size_t first = 0; first < laneCount; first += kPassLanes) {
    accumulatePass<kPassLanes>(laneCount - first, matrix + first, stride, packed, rows, count,
                               cells + first * kByteBins);
  }
}

inline size_t listHalfFull(const uint64_t* cells, size_t count, uint32_t* listed) {
  constexpr size_t kGroup = 32;
  size_t found = 0;
  for (size_t first = 0; first < count; first += kGroup) {
    uint64_t any = 0;
#pragma GCC unroll 1
    for (size_t cell = first; cell < first + kGroup; ++cell) any |= cells[cell];
    for (size_t cell = first; (any & kHalfFull) != 0 && cell < first + kGroup; ++cell) {
      if ((cells[cell] & kHalfFull) != 0) listed[found++] = static_cast<uint32_t>(cell);
    }
  }
  return found;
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

template <bool kOverwrite>
inline void flushCells(uint64_t* __restrict cells, size_t count, double* __restrict gradients,
                       double* __restrict hessians, double* __restrict counts) {
  for (size_t bin = 0; bin < count; ++bin) {
    const Sums sums = sumsOfCell(cells[bin]);
    cells[bin] = 0;
    gradients[bin] = kOverwrite ? sums.gradient : gradients[bin] + sums.gradient;
    hessians[bin] = kOverwrite ? sums.hessian : hessians[bin] + sums.hessian;
    counts[bin] = kOverwrite ? sums.count : counts[bin] + sums.count;
  }
}

inline void flush(uint64_t* cells, size_t count, bool overwrite, BinSums sums) {
  if (overwrite) {
    flushCells<true>(cells, count, sums.gradient, sums.hessian, sums.count);
  } else {
    flushCells<false>(cells, count, sums.gradient, sums.hessian, sums.count);
  }
}

inline void subtract(const double* __restrict values, size_t count, double* __restrict from) {
  for (size_t index = 0; index < count; ++index) from[index] -= values[index];
}

}  // namespace
}  // namespace firesteel
