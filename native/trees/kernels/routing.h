#pragma once

#include "trees/kernels/byte_vectors.h"
#include "trees/kernels/kernels.h"

// These kernels send rows left or right: through one node in training, and through a whole tree in
// prediction.

namespace firesteel {
namespace {

// Calls body(goesLeft) with the test's kind settled outside the body's loop.
template <typename Body>
inline void withTest(const ByteTest& test, const Body& body) {
  if (test.kind == ByteTest::kBytes) {
    // A copy, which no store can alias, stays in a register.
    uint8_t table[kShortTable];
    memcpy(table, test.set, sizeof table);
    body([&](Bytes bins) { return toMask(lookUp(table, bins)); });
  } else if (test.kind == ByteTest::kBits) {
    const ByteSet set(test.set);
    body([&](Bytes bins) { return set.contains(bins); });
  } else {
    const Bytes offset = splat(test.offset);
    const Bytes last = splat(test.last);
    body([&](Bytes bins) { return atMost(bins - offset, last); });
  }
}

inline size_t splitBitmap(const uint8_t* bins, const ByteTest& test, bool moveLeft,
                          size_t wordCount, uint64_t* rows, uint64_t* moved) {
  const uint64_t flip = moveLeft ? 0 : ~uint64_t{0};
  size_t count = 0;
  withTest(test, [&](const auto& goesLeft) {
    size_t found = 0;
    for (size_t word = 0; word < wordCount; ++word) {
      __builtin_prefetch(bins + (word + 32) * 64, 0, kSecondLevelCache);
      uint64_t left = 0;
      for (size_t part = 0; part < 64; part += kVectorBytes) {
        left |= toBits(goesLeft(loadBytes(bins + word * 64 + part))) << part;
      }
      const uint64_t present = rows[word];
      const uint64_t leaving = present & (left ^ flip);
      rows[word] = present ^ leaving;
      moved[word] = leaving;
      found += static_cast<size_t>(__builtin_popcountll(leaving));
    }
    count = found;
  });
  return count;
}

inline size_t moveMarked(size_t wordCount, uint64_t* rows, uint64_t* moved) {
  size_t count = 0;
  for (size_t word = 0; word < wordCount; ++word) {
    moved[word] &= rows[word];
    rows[word] ^= moved[word];
    count += static_cast<size_t>(__builtin_popcountll(moved[word]));
  }
  return count;
}

inline size_t splitWideBitmap(const uint32_t* bins, const uint8_t* moves, size_t wordCount,
                              uint64_t* rows, uint64_t* moved) {
  for (size_t word = 0; word < wordCount; ++word, bins += 64) {
    uint64_t leaving = 0;
    for (uint64_t bits = rows[word]; bits != 0; bits &= bits - 1) {
      const int bit = __builtin_ctzll(bits);
      leaving |= uint64_t{moves[bins[bit]]} << bit;
    }
    moved[word] = leaving;
  }
  return moveMarked(wordCount, rows, moved);
}

inline void joinPlanes(const uint64_t* planes, size_t planeCount, size_t wordCount,
                       uint16_t* labels) {
  using Labels = uint16_t __attribute__((vector_size(32)));
  constexpr Labels kBits{1,   2,   4,    8,    16,   32,   64,    128,
                         256, 512, 1024, 2048, 4096, 8192, 16384, 32768};
  for (size_t word = 0; word < wordCount; ++word) {
    Labels joined[4] = {};
    for (size_t plane = planeCount; plane-- > 0;) {
      const auto* bytes = reinterpret_cast<const uint8_t*>(planes + plane * wordCount + word);
#pragma GCC unroll 4
      for (size_t part = 0; part < 4; ++part) {
        uint16_t bits = 0;
        memcpy(&bits, bytes + 2 * part, sizeof bits);
        // A true comparison gives -1.
        joined[part] = joined[part] + joined[part] - Labels((kBits & bits) == kBits);
      }
    }
#pragma GCC unroll 4
    for (size_t part = 0; part < 4; ++part) {
      const Labels settled = joined[part];
      memcpy(labels + 64 * word + 16 * part, &settled, sizeof settled);
    }
  }
}

#ifdef __AVX512VBMI2__

inline size_t listRows(const uint64_t* words, size_t wordCount, size_t /*expected*/,
                       uint32_t firstRow, uint32_t* rows) {
  using Rows = uint32_t __attribute__((vector_size(64)));
  Bytes positions{};
  for (uint8_t position = 0; position < 64; ++position) positions[position] = position;
  Rows base = Rows{} + firstRow;
  uint32_t* next = rows;
  for (size_t word = 0; word < wordCount; ++word, base += 64) {
    const int count = __builtin_popcountll(words[word]);
    const __m512i found = _mm512_maskz_compress_epi8(words[word], __m512i(positions));
    const auto store = [&](size_t part, __m128i bytes) {
      const Rows listed = base + Rows(_mm512_maskz_cvtepu8_epi32(0xffff, bytes));
      memcpy(next + part * 16, &listed, sizeof listed);
    };
    store(0, _mm512_maskz_extracti32x4_epi32(0xf, found, 0));
    if (count > 16) {
      store(1, _mm512_maskz_extracti32x4_epi32(0xf, found, 1));
      store(2, _mm512_maskz_extracti32x4_epi32(0xf, found, 2));
      store(3, _mm512_maskz_extracti32x4_epi32(0xf, found, 3));
    }
    next += count;
  }
  return static_cast<size_t>(next - rows);
}

#else

// For each value of a byte, this table lists the positions of its set bits.
struct BitPlaces {
  uint32_t of[256][8] = {};

  constexpr BitPlaces() {
    for (uint32_t byte = 0; byte < 256; ++byte) {
      size_t count = 0;
      for (uint32_t place = 0; place < 8; ++place) {
        if ((byte >> place & 1) != 0) of[byte][count++] = place;
      }
    }
  }
};
alignas(64) constexpr BitPlaces kBitPlaces;

// Lists the rows of a bitmap. It does the same work for every word, and so has no branch.
inline size_t listManyRows(const uint64_t* words, size_t wordCount, uint32_t firstRow,
                           uint32_t* rows) {
  using Rows = uint32_t __attribute__((vector_size(32)));
  Rows base = Rows{} + firstRow;
  uint32_t* next = rows;
  const auto* bytes = reinterpret_cast<const uint8_t*>(words);
#pragma GCC unroll 8
  for (size_t index = 0; index < 8 * wordCount; ++index, base += 8) {
    const uint8_t byte = bytes[index];
    Rows listed;
    memcpy(&listed, kBitPlaces.of[byte], sizeof listed);
    listed += base;
    memcpy(next, &listed, sizeof listed);
    next += __builtin_popcount(byte);
  }
  return static_cast<size_t>(next - rows);
}

inline size_t listFewRows(const uint64_t* words, size_t wordCount, uint32_t firstRow,
                          uint32_t* rows) {
  // Writing a few rows too many costs less than a mispredicted branch per row.
  constexpr int kStep = 4;
  constexpr uint64_t kTopBit = uint64_t{1} << 63;
  uint32_t* next = rows;
  for (size_t word = 0; word < wordCount; ++word, firstRow += 64) {
    uint64_t bits = words[word];
    uint32_t* target = next;
    next += __builtin_popcountll(bits);
    do {
      for (int index = 0; index < kStep; ++index, bits &= bits - 1) {
        *target++ = firstRow + static_cast<uint32_t>(__builtin_ctzll(bits | kTopBit));
      }
    } while (bits != 0);
  }
  return static_cast<size_t>(next - rows);
}

inline size_t listRows(const uint64_t* words, size_t wordCount, size_t expected, uint32_t firstRow,
                       uint32_t* rows) {
  return (expected > 2 * wordCount ? listManyRows : listFewRows)(words, wordCount, firstRow, rows);
}

#endif

// Every row meets every node, but a register of rows meets a node in about four instructions,
// with no branch and no gather.
inline void routeRows(const uint8_t* bins, const RouteStep* steps, size_t stepCount,
                      const double* __restrict slotValues, double* __restrict scores) {
  constexpr size_t kVectors = kVectorBytes == 32 ? 8 : 4;
  constexpr size_t kRows = kVectors * kVectorBytes;
  uint8_t finalSlots[kRouteRows];
  for (size_t first = 0; first < kRouteRows; first += kRows) {
    Bytes slots[kVectors] = {};
    for (const RouteStep* step = steps; step != steps + stepCount; ++step) {
      const uint8_t* column = bins + step->column * kRouteRows + first;
      const Bytes from = splat(step->from);
      const Bytes to = splat(step->to);
      withTest(step->test, [&](const auto& goesLeft) {
#pragma GCC unroll 8
        for (size_t index = 0; index < kVectors; ++index) {
          const Mask left = goesLeft(loadBytes(column + index * kVectorBytes));
          slots[index] = select(equal(slots[index], from) & ~left, to, slots[index]);
        }
      });
    }
#pragma GCC unroll 8
    for (size_t index = 0; index < kVectors; ++index) {
      const Bytes settled = slots[index];
      memcpy(finalSlots + first + index * kVectorBytes, &settled, sizeof settled);
    }
  }
  for (size_t row = 0; row < kRouteRows; ++row) scores[row] += slotValues[finalSlots[row]];
}

}  // namespace
}  // namespace firesteel
