#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace firesteel {

// One borrowed column. At most one of `doubles`, `floats` and `codes` is set.
struct ColumnView {
  const double* doubles = nullptr;
  const float* floats = nullptr;
  const int32_t* codes = nullptr;
  // The model's level for each of the column's own dictionary codes, or -1 if it has none.
  std::span<const int32_t> levelOfCode;
  uint32_t levelCount = 0;
  bool categorical = false;
  // If so, it has no array of its own: it is a slot of its table's matrix.
  bool inMatrix = false;

  // NaN where missing.
  double number(size_t row) const { return doubles != nullptr ? doubles[row] : floats[row]; }

  // Zero where missing or unknown, else the level plus one. Never above `levelCount`.
  uint32_t categoryBin(size_t row) const { return binOfCode(static_cast<uint32_t>(codes[row])); }
  uint32_t binOfCode(uint32_t code) const {
    if (code >= levelOfCode.size()) return 0;
    const auto level = static_cast<uint32_t>(levelOfCode[code]);
    return level < levelCount ? level + 1 : 0;
  }
};

}  // namespace firesteel
