#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace firesteel {

// Numbers sequences in order of first appearance: words as letters, or n-grams as tokens.
template <typename Item>
class Dictionary {
 public:
  // Every distinct sequence end to end, and where each begins.
  std::vector<Item> items;
  std::vector<int32_t> starts{0};

  int32_t codeOf(std::span<const Item> sequence) {
    uint64_t mixed = sequence.size();
    for (const Item item : sequence) mixed = (mixed + static_cast<uint64_t>(item)) * kMultiplier;
    const auto hash = static_cast<uint32_t>(((mixed ^ (mixed >> 29)) * kMultiplier) >> 32);
    const size_t mask = cells_.size() - 1;
    size_t at = hash & mask;
    for (; cells_[at].code >= 0; at = (at + 1) & mask) {
      if (cells_[at].hash == hash && holds(cells_[at].code, sequence)) return cells_[at].code;
    }
    const auto code = static_cast<int32_t>(starts.size() - 1);
    cells_[at] = {hash, code};
    items.insert(items.end(), sequence.begin(), sequence.end());
    starts.push_back(static_cast<int32_t>(items.size()));
    if (2 * starts.size() > cells_.size()) grow();
    return code;
  }

 private:
  static constexpr uint64_t kMultiplier = 0x9e3779b97f4a7c15;

  struct Cell {
    uint32_t hash = 0;
    int32_t code = -1;
  };

  bool holds(int32_t code, std::span<const Item> sequence) const {
    const auto index = static_cast<size_t>(code);
    return std::equal(sequence.begin(), sequence.end(), items.begin() + starts[index],
                      items.begin() + starts[index + 1]);
  }

  void grow() {
    std::vector<Cell> larger(2 * cells_.size());
    const size_t mask = larger.size() - 1;
    for (const Cell cell : cells_) {
      if (cell.code < 0) continue;
      size_t at = cell.hash & mask;
      while (larger[at].code >= 0) at = (at + 1) & mask;
      larger[at] = cell;
    }
    cells_.swap(larger);
  }

  std::vector<Cell> cells_ = std::vector<Cell>(256);
};

}  // namespace firesteel
