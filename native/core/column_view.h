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
  // If this is set, the column has no array of its own, and is a slot of its table's matrix.
  bool inMatrix = false;
  // If this is set, the column's numbers are not here: they went into a BinnedDataset in batches.
  bool streamed = false;

  // Returns the row's number, or NaN if it is missing.
  double number(size_t row) const { return doubles != nullptr ? doubles[row] : floats[row]; }

  // Returns the row's level plus one, or zero if it is missing or unknown. The result is never
  // above `levelCount`.
  uint32_t categoryBin(size_t row) const { return binOfCode(static_cast<uint32_t>(codes[row])); }
  uint32_t binOfCode(uint32_t code) const {
    if (code >= levelOfCode.size()) return 0;
    const auto level = static_cast<uint32_t>(levelOfCode[code]);
    return level < levelCount ? level + 1 : 0;
  }
};

}  // namespace firesteel
