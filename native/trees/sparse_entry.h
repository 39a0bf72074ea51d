#pragma once

#include <cstdint>

namespace firesteel {

// A feature's list has rows, with bins of that feature. A row's has features, with bins counted
// over all features, as in a histogram.
struct SparseEntry {
  uint32_t index;
  uint32_t bin;
};

}  // namespace firesteel
