#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/column_view.h"
#include "trees/kernels/kernels.h"

namespace firesteel {

// Ascending edges that cut the given rows of a numeric column into at most `maxBins` bins of about
// equal weight. A value belongs to the first bin whose edge it does not exceed.
std::vector<double> findBinEdges(const ColumnView& column, std::span<const uint32_t> rows,
                                 std::span<const double> weights, size_t maxBins);

// Turns a column's values into byte bins: 0 for missing, then one per interval or level.
class ByteBinner {
 public:
  // At most 254 edges, or 255 levels.
  ByteBinner(const ColumnView& column, std::span<const double> edges);

  void bin(const Kernels& kernels, size_t begin, size_t count, uint8_t* bins) const;

 private:
  ColumnView column_;
  size_t edgeCount_;
  std::vector<double> doubleEdges_;
  std::vector<float> floatEdges_;
};

}  // namespace firesteel
