#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "core/errors.h"

namespace firesteel::parquet {

using Bytes = std::span<const uint8_t>;

// Reads bytes in order, and refuses to pass their end.
class ByteCursor {
 public:
  explicit ByteCursor(Bytes bytes) : bytes_(bytes) {}

  Bytes rest() const { return bytes_; }

  Bytes take(size_t count) {
    require(count <= bytes_.size(), "a page ends too soon");
    const Bytes taken = bytes_.first(count);
    bytes_ = bytes_.subspan(count);
    return taken;
  }

  uint8_t byte() { return take(1)[0]; }

  // A little-endian number of up to four bytes.
  uint32_t fixed(size_t width) {
    uint32_t value = 0;
    const Bytes taken = take(width);
    for (size_t at = 0; at < width; ++at) value |= uint32_t{taken[at]} << (8 * at);
    return value;
  }

  // A number of seven bits to a byte, lowest first.
  uint64_t varying() {
    uint64_t value = 0;
    for (unsigned shift = 0;; shift += 7) {
      require(shift < 64, "a number in a page is too long");
      const uint8_t next = byte();
      value |= uint64_t{next & 0x7fU} << shift;
      if (next < 0x80) return value;
    }
  }

 private:
  Bytes bytes_;
};

}  // namespace firesteel::parquet
