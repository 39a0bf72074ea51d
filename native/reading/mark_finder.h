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
  static constexpr size_t kSpan = 64;

  // A space as the delimiter stands for a tab too.
  MarkFinder(const char* at, const char* end, char delimiter)
      : end_(end),
        delimiter_(static_cast<signed char>(delimiter)),
        other_(static_cast<signed char>(delimiter == ' ' ? '\t' : delimiter)) {
    restart(at);
  }

  void restart(const char* at) {
    base_ = at;
    const auto size = static_cast<size_t>(end_ - at);
    if (size >= kSpan) {
      look(at);
      return;
    }
    std::array<char, kSpan> rest{};
    std::memcpy(rest.data(), at, size);
    look(rest.data());
    bits_ &= ~(~uint64_t{0} << size);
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

  // Calls `visit` with the marks after `last`, for as long as only letters that cannot be padding,
  // quotes or line ends come before them. Those are delimiters, and fewer than `kSpan`.
  template <typename Visit>
  [[gnu::always_inline]] void takePlain(const char* last, const Visit& visit) {
    const char* base = base_;
    const uint64_t later = odd_ & ~uint64_t{0} << (last - base);
    uint64_t plain = bits_ & ~later & (later - 1);
    bits_ ^= plain;
    for (; plain != 0; plain &= plain - 1) visit(base + std::countr_zero(plain));
  }

 private:
  using Letters = signed char __attribute__((vector_size(16)));

  // One bit for each byte of a comparison's result.
  static uint64_t bitsOf(Letters flags) {
#ifdef __SSE2__
    return static_cast<uint64_t>(_mm_movemask_epi8(std::bit_cast<__m128i>(flags)));
#else
    // The product gathers one bit of each byte in its highest.
    const auto gather = [](uint64_t half) {
      return (half & 0x8040201008040201) * 0x0101010101010101 >> 56;
    };
    const auto halves = std::bit_cast<std::array<uint64_t, 2> >(flags);
    return gather(halves[0]) | gather(halves[1]) << 8;
#endif
  }

  [[gnu::always_inline]] void look(const char* at) {
    uint64_t marks = 0;
    uint64_t odd = 0;
    for (size_t offset = 0; offset < kSpan; offset += sizeof(Letters)) {
      Letters letters;
      std::memcpy(&letters, at + offset, sizeof letters);
      const Letters delimiters = (letters == delimiter_) | (letters == other_);
      marks |= bitsOf(delimiters | (letters == '"') | (letters == '\n') | (letters == '\r'))
               << offset;
      // As signed bytes, those of every kind of space are below a quote.
      odd |= bitsOf((letters <= '"') & ~delimiters) << offset;
    }
    bits_ = marks;
    odd_ = odd;
  }

  const char* base_ = nullptr;
  const char* end_;
  uint64_t bits_ = 0;
  uint64_t odd_ = 0;
  signed char delimiter_;
  signed char other_;
};

}  // namespace firesteel
