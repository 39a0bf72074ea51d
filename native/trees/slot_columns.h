#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/buffer.h"
#include "core/job_context.h"
#include "matrix/matrix_view.h"

namespace firesteel {

// A matrix read by column. Whether a slot counts as sparse depends on what it holds, not on how it
// is stored, so that both forms of one matrix grow the same trees.
class SlotColumns {
 public:
  SlotColumns(const JobContext& job, const MatrixView& matrix);

  bool isSparse(size_t slot) const { return counts_[slot] * kRowsPerEntry <= totalRows_; }
  // Returns how many rows, over all ranks, store a non-zero value in the slot.
  double countOf(size_t slot) const { return counts_[slot]; }

  // For a sparse slot, these return the rows that store a non-zero value, and their shifted values.
  std::span<const uint32_t> rowsOf(size_t slot) const {
    return {rows_.data() + starts_[slot], starts_[slot + 1] - starts_[slot]};
  }
  const double* valuesOf(size_t slot) const { return values_.data() + starts_[slot]; }

  // Writes the values of the rows from `begin`.
  void unpack(size_t slot, size_t begin, std::span<double> values) const;
  // The rows must be in ascending order.
  std::vector<double> valuesAt(size_t slot, std::span<const uint32_t> rows) const;

 private:
  // An entry takes 16 bytes once binned, against one or two for each row of a dense feature.
  static constexpr double kRowsPerEntry = 16;

  const MatrixView& matrix_;
  double totalRows_;
  std::vector<double> counts_;
  std::vector<size_t> starts_;
  Buffer<uint32_t> rows_;
  Buffer<double> values_;
};

}  // namespace firesteel
