#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "core/buffer.h"
#include "trees/binned_table.h"
#include "trees/kernels/kernels.h"
#include "trees/sections.h"
#include "trees/split.h"

namespace firesteel {

// A row whose quantised derivatives are too large to pack into 32 bits. It is counted with the
// other rows, but its derivatives are added separately, at full width.
struct OversizedRow {
  uint32_t row;
  double gradient;
  double hessian;
};

// The sums of gradients, hessians and rows of one leaf, in every bin of every feature except the
// zero bins of sparse features. Only the smaller child of a split is summed from its rows: the
// larger is its parent less its sibling, which is histogram subtraction, as in LightGBM (Ke and
// others, 2017).
class Histogram {
 public:
  Histogram() = default;
  explicit Histogram(size_t binCount) : pitch_(roundUp(binCount, 8)), values_(3 * pitch_) {}

  bool empty() const { return values_.empty(); }

  BinSums from(size_t bin) {
    double* first = values_.data() + bin;
    return {first, first + pitch_, first + 2 * pitch_};
  }

  void subtract(const Kernels& kernels, const Histogram& other, const Section& section);
  void addOversized(const BinnedTable& table, const Section& section,
                    std::span<const OversizedRow> rows);

 private:
  size_t pitch_ = 0;
  Buffer<double> values_;
};

}  // namespace firesteel
