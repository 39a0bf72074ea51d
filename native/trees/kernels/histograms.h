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
      cells[lane * kLanePitch + (word & 0xff)] += cell;
      if (lane + 1 < kInWord) cells[(lane + 1) * kLanePitch + (word >> 8 & 0xff)] += cell;
    }
    addRow<kLanes - kInWord>(bins + 8, cell, cells + 8 * kLanePitch);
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
  constexpr size_t kFirstLanes = kLanes <= kPassLanes / 2 ? kLanes : (kLanes + 1) / 2;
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
        addRow<kLaterLanes>(kept[index].bins, kept[index].cell, cells + kFirstLanes * kLanePitch);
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
  // Passes of equal width leave the most room in the first-level cache.
  const size_t passes = (laneCount + kLanes - 1) / kLanes;
  for (size_t pass = 0; pass < passes; ++pass) {
    const size_t first = laneCount * pass / passes;
    addRun<kLanes>(laneCount * (pass + 1) / passes - first, matrix + first, stride, rowCells,
                   packed + count, count, cells + first * kLanePitch);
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
                               cells + first * kLanePitch);
  }
}

inline Sums sumPacked(const uint32_t* packed, const uint64_t* words, size_t wordCount) {
  using Rows = int32_t __attribute__((vector_size(32)));
  constexpr Rows kBits{1, 2, 4, 8, 16, 32, 64, 128};
  Rows gradients{};
  Rows hessians{};
  int count = 0;
  for (size_t word = 0; word < wordCount; ++word) {
    const uint64_t bits = words[word];
    count += __builtin_popcountll(bits);
#pragma GCC unroll 8
    for (size_t part = 0; part < 8; ++part) {
      Rows rows;
      __builtin_memcpy(&rows, packed + 64 * word + 8 * part, sizeof rows);
      if (bits != ~uint64_t{0}) rows &= (kBits & static_cast<int32_t>(bits >> 8 * part)) == kBits;
      gradients += rows >> 16;
      hessians += rows & 0xffff;
    }
  }
  Sums sums{0, 0, static_cast<double>(count)};
  for (size_t lane = 0; lane < 8; ++lane) {
    sums.gradient += gradients[lane];
    sums.hessian += hessians[lane];
  }
  return sums;
}

inline Crowding listCrowded(const uint64_t* cells, size_t laneCount, uint32_t* listed) {
  constexpr size_t kGroup = 32;
  constexpr size_t kGroupsEach = kByteBins / kGroup;
  size_t found = 0;
  // No count of a cell that stays is above the union of their bits.
  uint64_t staying = 0;
  for (size_t group = 0; group < laneCount * kGroupsEach; ++group) {
    const size_t first = group / kGroupsEach * kLanePitch + group % kGroupsEach * kGroup;
    using Four = uint64_t __attribute__((vector_size(32)));
    Four bits{};
#pragma GCC unroll 8
    for (size_t cell = 0; cell < kGroup; cell += 4) {
      Four own;
      __builtin_memcpy(&own, cells + first + cell, sizeof own);
      bits |= own;
    }
    const uint64_t any = (bits[0] | bits[1]) | (bits[2] | bits[3]);
    staying |= any;
    if (countOf(any) < kCrowdedRows) continue;
    for (size_t cell = first; cell < first + kGroup; ++cell) {
      listed[found] = static_cast<uint32_t>(cell);
      found += countOf(cells[cell]) >= kCrowdedRows ? 1 : 0;
    }
  }
  return {found, kBlockRows - countOf(staying) % kCrowdedRows};
}

template <typename Cell>
inline Cell drainSlice(Cell* __restrict slice, size_t length, Cell* __restrict first) {
  // Sums that are doubles hold whole numbers, so they too may be added in any order.
  using Four __attribute__((vector_size(32))) = Cell;
  Four totals{};
  size_t cell = 0;
  for (; cell + 4 <= length; cell += 4) {
    Four own;
    Four kept;
    __builtin_memcpy(&own, slice + cell, sizeof own);
    __builtin_memcpy(&kept, first + cell, sizeof kept);
    totals += own;
    kept += own;
    own = Four{};
    __builtin_memcpy(first + cell, &kept, sizeof kept);
    __builtin_memcpy(slice + cell, &own, sizeof own);
  }
  Cell total = (totals[0] + totals[1]) + (totals[2] + totals[3]);
#pragma GCC unroll 3
  for (size_t left = length % 4; left > 0; --left, ++cell) {
    total += slice[cell];
    first[cell] += slice[cell];
    slice[cell] = 0;
  }
  return total;
}

template <typename Cell>
inline void fold(Cell* cells, size_t sliceLength, size_t sliceCount, Cell* totals) {
  using Four __attribute__((vector_size(32))) = Cell;
  Four sums{};
  size_t cell = 0;
  for (Four own; cell + 4 <= sliceLength; cell += 4, sums += own)
    __builtin_memcpy(&own, cells + cell, sizeof own);
  totals[0] = (sums[0] + sums[1]) + (sums[2] + sums[3]);
  for (size_t left = sliceLength % 4; left > 0; --left) totals[0] += cells[cell++];
  for (size_t slice = 1; slice < sliceCount; ++slice) {
    totals[slice] = drainSlice(cells + slice * sliceLength, sliceLength, cells);
  }
}

inline void flushOne(uint64_t* __restrict cells, size_t count, double* __restrict gradients,
                     double* __restrict hessians, double* __restrict counts) {
  for (size_t bin = 0; bin < count; ++bin) {
    const Sums sums = sumsOfCell(cells[bin]);
    cells[bin] = 0;
    gradients[bin] = sums.gradient;
    hessians[bin] = sums.hessian;
    counts[bin] = sums.count;
  }
}

// A few cells of every part are summed in registers, so that their misses overlap.
template <size_t kCells>
inline void flushAcross(uint64_t* const* parts, size_t partCount, size_t first, BinSums sums,
                        size_t bin) {
  using Cells __attribute__((vector_size(kCells * sizeof(uint64_t)))) = uint64_t;
  Cells gradients{};
  Cells hessians{};
  Cells counts{};
  for (size_t part = 0; part < partCount; ++part) {
    uint64_t* own = parts[part] + first + bin;
    __builtin_prefetch(own + 16, 1);
    Cells cells;
    __builtin_memcpy(&cells, own, sizeof cells);
    __builtin_memset(own, 0, sizeof cells);
    gradients += (cells ^ kSignBit) >> kGradientShift;
    hessians += cells & kHessianMask;
    counts += cells >> kCountShift & kCountMask;
  }
  using Doubles __attribute__((vector_size(kCells * sizeof(double)))) = double;
  const auto store = [](const Cells& values, double bias, double* target) {
    const Doubles exact = Doubles(values | __builtin_bit_cast(uint64_t, 0x1p52)) - (0x1p52 + bias);
    __builtin_memcpy(target, &exact, sizeof exact);
  };
  store(gradients, kGradientBias * static_cast<double>(partCount), sums.gradient + bin);
  store(hessians, 0, sums.hessian + bin);
  store(counts, 0, sums.count + bin);
}

inline void flush(uint64_t* const* parts, size_t partCount, size_t first, size_t count,
                  BinSums sums) {
  if (partCount == 1)
    return flushOne(parts[0] + first, count, sums.gradient, sums.hessian, sums.count);
  size_t bin = 0;
  for (; bin + 4 <= count; bin += 4) flushAcross<4>(parts, partCount, first, sums, bin);
  for (; bin < count; ++bin) flushAcross<1>(parts, partCount, first, sums, bin);
}

inline void subtract(const double* __restrict values, size_t count, double* __restrict from) {
  for (size_t index = 0; index < count; ++index) from[index] -= values[index];
}

}  // namespace
}  // namespace firesteel
