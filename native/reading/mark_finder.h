#pragma once

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>

namespace firesteel {

// Finds the delimiters, quotes and line ends of a text in turn, by looking at 64 bytes at a time.
class MarkFinder {
 public:
  // A space as the delimiter stands for a tab too.
  MarkFinder(const char* at, const char* end, char delimiter)
      : end_(end), delimiter_(delimiter), other_(delimiter == ' ' ? '\t' : delimiter) {
    restart(at);
  }

  void restart(const char* at) {
    base_ = at;
    const auto size = static_cast<size_t>(end_ - at);
    if (size >= kSpan) {
      bits_ = marksIn(at);
      return;
    }
    std::array<char, kSpan> rest{};
    std::memcpy(rest.data(), at, size);
    bits_ = marksIn(rest.data()) & ~(~uint64_t{0} << size);
  }

  // Returns the end of the text if no mark is left.
  [[gnu::always_inline]] const char* next() {
    while (bits_ == 0) {
      if (static_cast<size_t>(end_ - base_) <= kSpan) return end_;
      restart(base_ + kSpan);
    }
    const char* found = base_ + std::countr_zero(bits_);
    bits_ &= bits_ - 1;
    return found;
  }

 private:
  static constexpr size_t kSpan = 64;
  using Letters = char __attribute__((vector_size(16)));

  [[gnu::always_inline]] uint64_t marksIn(const char* at) const {
    uint64_t bits = 0;
    for (size_t offset = 0; offset < kSpan; offset += sizeof(Letters)) {
      Letters letters;
      std::memcpy(&letters, at + offset, sizeof letters);
      const auto marks = (letters == delimiter_) | (letters == other_) | (letters == '"') |
                         (letters == '\n') | (letters == '\r');
#ifdef __SSE2__
      bits |= static_cast<uint64_t>(_mm_movemask_epi8(std::bit_cast<__m128i>(marks))) << offset;
#else
      // The product gathers one bit of each byte in its highest.
      const auto halves = std::bit_cast<std::array<uint64_t, 2> >(marks);
      for (size_t half = 0; half < halves.size(); ++half)
        bits |=
            (halves[half] & 0x8040201008040201) * 0x0101010101010101 >> 56 << (offset + 8 * half);
#endif
    }
    return bits;
  }

  const char* base_ = nullptr;
  const char* end_;
  uint64_t bits_ = 0;
  char delimiter_;
  char other_;
};

}  // namespace firesteel
