#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <vector>

#include "core/buffer.h"

namespace firesteel {

// Numbers sequences in order of first appearance: words as letters, n-grams as tokens, or fields
// as bytes. A cell holds the first 16 bytes of its sequence, so that most are hashed and compared
// without a loop.
template <typename Item>
class Dictionary {
 public:
  // Every distinct sequence end to end, and where each begins.
  std::vector<Item> items;
  std::vector<int32_t> starts{0};

  // The sequence lies within `whole`, any of which may be read.
  [[gnu::always_inline]] int32_t codeOf(std::span<const Item> sequence,
                                        std::span<const Item> whole) {
    const Head head = headOf(sequence, whole);
    const size_t at = cellOf(head, sequence);
    if (cells_[at].code >= 0) return cells_[at].code;
    return add(at, head, sequence);
  }

  // Starts loading what `codeOf` will need, which in a large dictionary is in no cache.
  void prefetch(std::span<const Item> sequence, std::span<const Item> whole) const {
    __builtin_prefetch(&cells_[placeOf(headOf(sequence, whole), sequence)]);
  }

  // Works like codeOf, but gives -1 for a new sequence.
  [[gnu::always_inline]] int32_t find(std::span<const Item> sequence,
                                      std::span<const Item> whole) const {
    return cells_[cellOf(headOf(sequence, whole), sequence)].code;
  }

  // Forgets every sequence, but keeps the memory.
  void clear() {
    if (size() > 0) std::ranges::fill(cells_, Cell{});
    items.clear();
    starts.resize(1);
  }

  size_t size() const { return starts.size() - 1; }

  std::span<const Item> operator[](size_t code) const {
    return {items.data() + starts[code], items.data() + starts[code + 1]};
  }

 private:
  using Head = std::array<uint64_t, 2>;
  static constexpr size_t kHeadItems = sizeof(Head) / sizeof(Item);

  static constexpr size_t kSmall = 1 << 6;

  struct Cell {
    Head head{};
    uint32_t length = 0;
    int32_t code = -1;
  };

  static Head headOf(std::span<const Item> sequence, std::span<const Item> whole) {
    static constexpr std::array<int64_t, 4> kOnesThenZeros{-1, -1, 0, 0};
    const size_t bytes = std::min(sequence.size_bytes(), sizeof(Head));
    Head head{};
    if (whole.data() + whole.size() - sequence.data() < static_cast<ptrdiff_t>(kHeadItems)) {
      if (bytes > 0) std::memcpy(head.data(), sequence.data(), bytes);
      return head;
    }
    Head mask;
    std::memcpy(head.data(), sequence.data(), sizeof head);
    std::memcpy(mask.data(),
                reinterpret_cast<const char*>(kOnesThenZeros.data()) + sizeof mask - bytes,
                sizeof mask);
    return {head[0] & mask[0], head[1] & mask[1]};
  }

  [[gnu::always_inline]] size_t placeOf(const Head& head, std::span<const Item> sequence) const {
    const auto mix = [](uint64_t hash, uint64_t word) {
      return ((hash >> 32 | hash << 32) ^ word) * 0x9e3779b97f4a7c15;
    };
    uint64_t hash = mix(mix(sequence.size(), head[0]), head[1]);
    const auto* bytes = reinterpret_cast<const char*>(sequence.data());
    for (size_t at = sizeof(Head); at < sequence.size_bytes(); at += sizeof(uint64_t)) {
      // The last word overlaps the one before it.
      uint64_t word = 0;
      std::memcpy(&word, bytes + std::min(at, sequence.size_bytes() - sizeof word), sizeof word);
      hash = mix(hash, word);
    }
    return (mix(hash, 0) >> 32) & (cells_.size() - 1);
  }

  // The cell that holds the sequence, or else the free one that should.
  [[gnu::always_inline]] size_t cellOf(const Head& head, std::span<const Item> sequence) const {
    const auto length = static_cast<uint32_t>(sequence.size());
    for (size_t at = placeOf(head, sequence);; at = (at + 1) & (cells_.size() - 1)) {
      const Cell& cell = cells_[at];
      if (cell.code < 0) return at;
      if (((cell.head[0] ^ head[0]) | (cell.head[1] ^ head[1]) | (cell.length ^ length)) == 0 &&
          (length <= kHeadItems || std::ranges::equal(sequence, sequenceOf(cell))))
        return at;
    }
  }

  std::span<const Item> sequenceOf(const Cell& cell) const {
    return {items.data() + starts[static_cast<size_t>(cell.code)], cell.length};
  }

  [[gnu::noinline]] int32_t add(size_t at, Head head, std::span<const Item> sequence) {
    const auto code = static_cast<int32_t>(size());
    cells_[at] = {head, static_cast<uint32_t>(sequence.size()), code};
    items.insert(items.end(), sequence.begin(), sequence.end());
    starts.push_back(static_cast<int32_t>(items.size()));
    // A collision costs a mispredicted branch, so a dictionary is kept emptier while it is small.
    if ((size() < kSmall ? 4 : 2) * starts.size() > cells_.size()) grow();
    return code;
  }

  // The sequences are taken in their order, and the cells of later ones fetched meanwhile.
  void grow() {
    constexpr size_t kAhead = 16;
    const size_t count = 2 * cells_.size();
    cells_ = std::vector<Cell>();
    cells_.reserve(count);
    preferHugePages(cells_.data(), count * sizeof(Cell));
    cells_.resize(count);
    for (size_t code = 0; code < size(); ++code) {
      if (code + kAhead < size()) prefetch((*this)[code + kAhead], items);
      const auto sequence = (*this)[code];
      const Head head = headOf(sequence, items);
      cells_[cellOf(head, sequence)] = {head, static_cast<uint32_t>(sequence.size()),
                                        static_cast<int32_t>(code)};
    }
  }

  std::vector<Cell> cells_ = std::vector<Cell>(64);
};

}  // namespace firesteel
