#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/buffer.h"
#include "core/column_view.h"
#include "core/job_context.h"

namespace firesteel {

// One column as bins. Bin 0 holds the missing values.
struct BinnedFeature {
  bool categorical = false;
  bool hasMissing = false;
  size_t binCount = 0;
  // Where its bins begin in a histogram.
  size_t firstBin = 0;
  std::vector<double> edges;
  // A feature of more than 256 bins is wide, and takes the slower scalar paths.
  Buffer<uint8_t> bytes;
  Buffer<uint32_t> wide;

  bool isWide() const { return !wide.empty(); }
  uint32_t binOf(size_t row) const { return isWide() ? wide[row] : bytes[row]; }
  size_t lowestBin() const { return hasMissing ? 0 : 1; }
  size_t usedBins() const { return binCount - lowestBin(); }
};

// One byte of each row. Features with few bins share a lane as the digits of a number, lowest
// first, so that one histogram update serves them all.
struct Lane {
  std::vector<size_t> features;
  size_t cellCount = 1;
};

// The training table, held by column for splitting rows and by row for histograms.
class BinnedTable {
 public:
  // Only rows in the bitmap `learningRows` shape the bin edges.
  BinnedTable(const JobContext& job, const TableView& table, std::span<const double> weights,
              const uint64_t* learningRows, size_t maxBins);

  size_t rowCount() const { return rowCount_; }
  size_t binCount() const { return binCount_; }
  const std::vector<BinnedFeature>& features() const { return features_; }
  const std::vector<Lane>& lanes() const { return lanes_; }
  const uint8_t* matrix() const { return matrix_.data(); }
  size_t stride() const { return stride_; }

 private:
  void assignLanes();
  void fillMatrix(const JobContext& job);

  size_t rowCount_;
  size_t binCount_ = 0;
  size_t stride_ = 0;
  std::vector<BinnedFeature> features_;
  std::vector<Lane> lanes_;
  Buffer<uint8_t> matrix_;
};

}  // namespace firesteel
