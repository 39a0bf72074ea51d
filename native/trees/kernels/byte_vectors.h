#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#ifdef __x86_64__
#include <immintrin.h>
#endif

// The few operations on a register of bytes that differ between instruction sets.

namespace firesteel {
namespace {

#if defined(__AVX512VBMI2__)
constexpr size_t kVectorBytes = 64;
#elif defined(__AVX2__)
constexpr size_t kVectorBytes = 32;
#else
constexpr size_t kVectorBytes = 16;
#endif

using Bytes = uint8_t __attribute__((vector_size(kVectorBytes)));

inline Bytes loadBytes(const uint8_t* source) {
  Bytes bytes;
  memcpy(&bytes, source, sizeof bytes);
  return bytes;
}

inline Bytes splat(uint8_t value) { return Bytes{} + value; }

// The table has 16 entries, and each index must be below that.
inline Bytes lookUp(const uint8_t* table, Bytes indices) {
#if defined(__AVX512VBMI2__)
  return Bytes(_mm512_maskz_permutexvar_epi8(~__mmask64{0}, __m512i(indices),
                                             _mm512_maskz_loadu_epi8(0xffff, table)));
#elif defined(__AVX2__)
  const __m128i entries = _mm_loadu_si128(reinterpret_cast<const __m128i*>(table));
  return Bytes(_mm256_shuffle_epi8(_mm256_broadcastsi128_si256(entries), __m256i(indices)));
#else
  uint8_t found[kVectorBytes];
  for (size_t index = 0; index < kVectorBytes; ++index) found[index] = table[indices[index]];
  return loadBytes(found);
#endif
}

// Byte i is 1 << i, for turning the low three bits of a bin into a mask.
constexpr uint64_t kSingleBits = 0x8040201008040201;

#if defined(__AVX512VBMI2__)

using Mask = __mmask64;

inline Mask equal(Bytes left, Bytes right) {
  return _mm512_cmpeq_epi8_mask(__m512i(left), __m512i(right));
}

// Each byte must be 0 or 0xff.
inline Mask toMask(Bytes bytes) { return _mm512_movepi8_mask(__m512i(bytes)); }

inline Mask atMost(Bytes left, Bytes right) {
  return _mm512_cmple_epu8_mask(__m512i(left), __m512i(right));
}

inline Bytes select(Mask mask, Bytes chosen, Bytes otherwise) {
  return Bytes(_mm512_mask_mov_epi8(__m512i(otherwise), mask, __m512i(chosen)));
}

inline uint64_t toBits(Mask mask) { return mask; }

class ByteSet {
 public:
  // Held twice, because the 16-bit shift below leaves a stray bit in each index.
  explicit ByteSet(const uint8_t* set)
      : set_(_mm512_maskz_broadcast_i64x4(
            0xff, _mm256_loadu_si256(reinterpret_cast<const __m256i*>(set)))) {}

  Mask contains(Bytes bins) const {
    const __m512i indices = _mm512_srli_epi16(__m512i(bins), 3);
    const __m512i singleBits = _mm512_set1_epi64(static_cast<int64_t>(kSingleBits));
    return _mm512_test_epi8_mask(
        _mm512_maskz_permutexvar_epi8(~Mask{0}, indices, set_),
        _mm512_maskz_permutexvar_epi8(~Mask{0}, __m512i(bins), singleBits));
  }

 private:
  __m512i set_;
};

#else

using Mask = Bytes;

inline Mask toMask(Bytes bytes) { return bytes; }
inline Mask equal(Bytes left, Bytes right) { return Mask(left == right); }
inline Mask atMost(Bytes left, Bytes right) { return Mask(left <= right); }

#if defined(__AVX2__)

inline Bytes select(Mask mask, Bytes chosen, Bytes otherwise) {
  return Bytes(_mm256_blendv_epi8(__m256i(otherwise), __m256i(chosen), __m256i(mask)));
}

inline uint64_t toBits(Mask mask) {
  return static_cast<uint32_t>(_mm256_movemask_epi8(__m256i(mask)));
}

class ByteSet {
 public:
  explicit ByteSet(const uint8_t* set) : low_(repeat(set)), high_(repeat(set + 16)) {}

  Mask contains(Bytes bins) const {
    const auto indices = __m256i(Bytes(_mm256_srli_epi16(__m256i(bins), 3)) & 15);
    const auto groups = Bytes(_mm256_blendv_epi8(
        _mm256_shuffle_epi8(low_, indices), _mm256_shuffle_epi8(high_, indices), __m256i(bins)));
    const auto bits = Bytes(_mm256_shuffle_epi8(
        _mm256_set1_epi64x(static_cast<int64_t>(kSingleBits)), __m256i(bins & 7)));
    return equal(groups & bits, bits);
  }

 private:
  static __m256i repeat(const uint8_t* half) {
    return _mm256_broadcastsi128_si256(_mm_loadu_si128(reinterpret_cast<const __m128i*>(half)));
  }

  __m256i low_;
  __m256i high_;
};

#else

inline Bytes select(Mask mask, Bytes chosen, Bytes otherwise) {
  return (mask & chosen) | (~mask & otherwise);
}

inline uint64_t toBits(Mask mask) {
  uint64_t halves[2];
  memcpy(halves, &mask, sizeof halves);
  // Keeps bit i of byte i, then sums the bytes into the top one.
  const auto gather = [](uint64_t half) { return (half & kSingleBits) * 0x0101010101010101 >> 56; };
  return gather(halves[0]) | gather(halves[1]) << 8;
}

class ByteSet {
 public:
  explicit ByteSet(const uint8_t* set) : set_(set) {}

  Mask contains(Bytes bins) const {
    uint8_t found[kVectorBytes];
    for (size_t index = 0; index < kVectorBytes; ++index) {
      found[index] = static_cast<uint8_t>(-((set_[bins[index] / 8] >> (bins[index] % 8)) & 1));
    }
    return loadBytes(found);
  }

 private:
  const uint8_t* set_;
};

#endif
#endif

}  // namespace
}  // namespace firesteel
