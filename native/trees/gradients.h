#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "core/buffer.h"
#include "core/job_context.h"
#include "trees/row_shard.h"

namespace firesteel {

// The most rows that a DerivativeSource is asked for at once.
constexpr size_t kDerivativeRows = 512;

// Writes the loss's first and second derivatives for `count` rows, before weighting.
using DerivativeSource =
    std::function<void(size_t begin, size_t count, double* gradients, double* hessians)>;

// A row too large to pack. It is counted with the rest, and its sums are added at full width.
struct OversizedRow {
  uint32_t row;
  double gradient;
  double hessian;
};

// The weighted derivatives for one tree, as whole numbers.
//
// The scale suits the bulk of the rows, not the largest, so that one huge label or weight does not
// round the others away; the few beyond it are oversized. In a small table, where speed is no
// concern, the scale is as fine as a double allows and nearly every row is oversized.
class Gradients {
 public:
  Gradients(const JobContext& job, std::vector<std::vector<Stripe>> shards, size_t rowCount,
            std::span<const double> weights);

  // Only the rows in the bitmap `activeRows` are given meaningful values.
  void compute(const DerivativeSource& source, const uint64_t* activeRows, uint32_t ditherOffset);

  const uint32_t* packed() const { return packed_.data(); }
  const std::vector<OversizedRow>& oversized(size_t shard) const { return oversized_[shard]; }
  double gradientScale() const { return gradientScale_; }
  double hessianScale() const { return hessianScale_; }

  // In quantised units, for a row of weight one: its mean hessian, and the gain that a split by
  // pure chance would show.
  double rowHessian() const { return rowHessian_ * hessianScale_; }
  double chanceGain() const {
    const double gradient = rowGradient_ * gradientScale_;
    return gradient * gradient / rowHessian();
  }

 private:
  void survey(const DerivativeSource& source, const uint64_t* activeRows);
  void quantise(size_t shard, const DerivativeSource& source, const uint64_t* activeRows,
                uint32_t ditherOffset);
  bool coarsenIfSumsCouldRound();

  const JobContext& job_;
  std::vector<std::vector<Stripe>> shards_;
  std::span<const double> weights_;
  Buffer<uint32_t> packed_;
  std::vector<std::vector<OversizedRow>> oversized_;
  double gradientScale_ = 1;
  double hessianScale_ = 1;
  double rowGradient_ = 0;
  double rowHessian_ = 1;
};

}  // namespace firesteel
