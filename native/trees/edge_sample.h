#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/bitmap.h"
#include "core/buffer.h"
#include "core/job_context.h"
#include "trees/table_view.h"

namespace firesteel {

constexpr size_t kEdgeSampleRows = 100'000;

// The rows whose values decide the bin edges: every learning row of a small table, and of a large
// one a random row from each equal stretch. It borrows nothing.
class EdgeSample {
 public:
  EdgeSample(const JobContext& job, const TrainingData& data);

  // This rank's rows, in ascending order, and how much each counts toward a bin's size.
  const std::vector<uint32_t>& rows() const { return rows_; }
  const std::vector<double>& weights() const { return weights_; }

  bool has(size_t row) const { return hasBit(marks_.data(), row); }
  // The row must be in the sample.
  double weightOf(size_t row) const;

  // These two cover all ranks.
  size_t pooledSize() const { return pooledSize_; }
  double pooledWeight() const { return pooledWeight_; }

 private:
  std::vector<uint32_t> rows_;
  std::vector<double> weights_;
  Buffer<uint64_t> marks_;
  // For each word of `marks_` that is not zero, the place of its first row in `rows_`.
  Buffer<uint32_t> firstPlaces_;
  size_t pooledSize_ = 0;
  double pooledWeight_ = 0;
};

}  // namespace firesteel
