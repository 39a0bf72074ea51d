#include "reading/parquet/codings.h"

#include <algorithm>
#include <cstring>

namespace firesteel::parquet {
namespace {

constexpr const char* kDamaged = "a page cannot be decompressed";
// Three bytes stand for 64 at most.
constexpr size_t kMaxRatio = 22;
// Short runs are copied at this fixed length, which needs no loop.
constexpr size_t kStride = 16;

void repeatEarlier(uint8_t* to, size_t distance, size_t length) {
  if (distance >= kStride && length <= kStride) {
    std::memcpy(to, to - distance, kStride);
    return;
  }
  // A run may overlap what it repeats.
  for (const uint8_t* from = to - distance; length > 0; --length) *to++ = *from++;
}

void unpack(Bytes packed, unsigned bits, std::span<uint32_t> values) {
  const uint64_t mask = (uint64_t{1} << bits) - 1;
  for (size_t at = 0; at < values.size(); ++at) {
    const size_t first = at * bits / 8;
    uint64_t word = 0;
    if (first + 8 <= packed.size()) {
      std::memcpy(&word, packed.data() + first, 8);
    } else {
      for (size_t next = first; next < packed.size(); ++next)
        word |= uint64_t{packed[next]} << (8 * (next - first));
    }
    values[at] = static_cast<uint32_t>((word >> (at * bits % 8)) & mask);
  }
}

}  // namespace

Bytes unsnap(Bytes compressed, std::vector<uint8_t>& buffer) {
  ByteCursor bytes(compressed);
  const uint64_t size = bytes.varying();
  require(size <= kMaxRatio * compressed.size(), kDamaged);
  buffer.resize(std::max<size_t>(buffer.size(), size + kStride));
  uint8_t* const plain = buffer.data();
  for (size_t done = 0; done < size;) {
    const uint8_t tag = bytes.byte();
    const unsigned kind = tag & 3U;
    size_t length = (tag >> 2U) + 1;
    if (kind == 0) {
      if (length > 60) length = size_t{bytes.fixed(length - 60)} + 1;
      require(length <= size - done, kDamaged);
      const bool isShort = length <= kStride && bytes.rest().size() >= kStride;
      const uint8_t* const literal = bytes.take(length).data();
      if (isShort) {
        std::memcpy(plain + done, literal, kStride);
      } else {
        std::memcpy(plain + done, literal, length);
      }
    } else {
      if (kind == 1) length = (tag >> 2U & 7U) + 4;
      const size_t distance =
          kind == 1 ? (tag >> 5U) * 256U + bytes.byte() : bytes.fixed(kind == 2 ? 2 : 4);
      require(distance > 0 && distance <= done && length <= size - done, kDamaged);
      repeatEarlier(plain + done, distance, length);
    }
    done += length;
  }
  return {plain, size};
}

void readRuns(Bytes runs, unsigned bits, std::span<uint32_t> values) {
  require(bits <= 32, "a page's values are too wide");
  ByteCursor bytes(runs);
  while (!values.empty()) {
    const uint64_t head = bytes.varying();
    const bool isPacked = head % 2 == 1;
    const size_t units = std::min<uint64_t>(head / 2, values.size());
    const auto run = values.first(std::min(values.size(), isPacked ? 8 * units : units));
    if (isPacked) {
      unpack(bytes.take((run.size() * bits + 7) / 8), bits, run);
    } else {
      std::ranges::fill(run, bytes.fixed((bits + 7) / 8));
    }
    values = values.subspan(run.size());
  }
}

}  // namespace firesteel::parquet
