#pragma once

#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

namespace firesteel {

// Draws items in proportion to their weights, with one look-up (Walker's alias method).
class AliasTable {
 public:
  AliasTable(std::span<const int32_t> items, std::vector<double> weights) {
    const double mean =
        std::accumulate(weights.begin(), weights.end(), 0.0) / static_cast<double>(weights.size());
    std::vector<size_t> light;
    std::vector<size_t> heavy;
    for (size_t at = 0; at < weights.size(); ++at) {
      cells_.push_back({0, {items[at], items[at]}});
      weights[at] /= mean;
      (weights[at] < 1 ? light : heavy).push_back(at);
    }
    while (!light.empty() && !heavy.empty()) {
      const size_t taker = light.back();
      const size_t giver = heavy.back();
      light.pop_back();
      cells_[taker] = {static_cast<uint32_t>(weights[taker] * 0x1p32),
                       {items[taker], items[giver]}};
      weights[giver] -= 1 - weights[taker];
      if (weights[giver] >= 1) continue;
      heavy.pop_back();
      light.push_back(giver);
    }
  }

  int32_t draw(uint64_t bits) const {
    const Cell& cell = cells_[((bits >> 32) * cells_.size()) >> 32];
    return cell.items[static_cast<uint32_t>(bits) < cell.limit ? 0 : 1];
  }

 private:
  struct Cell {
    uint32_t limit;
    int32_t items[2];
  };

  std::vector<Cell> cells_;
};

}  // namespace firesteel
