#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "core/job_context.h"
#include "trees/ensemble.h"
#include "trees/kernels/kernels.h"

namespace firesteel {

// Consecutive nodes of one tree, few enough to be one task.
struct TreePiece {
  // This is the tree's place in the list that was cut.
  size_t index;
  NodeRange nodes;
};

std::vector<TreePiece> piecesOf(const EnsembleView& ensemble, std::span<const uint32_t> trees);

// The columns of byte bins that some trees read. A number is binned by the very thresholds that the
// trees use, so every row reaches the leaf that its raw values would. Bin 0 is for missing values.
class ColumnPlan {
 public:
  static constexpr uint32_t kUnread = ~uint32_t{0};
  // A number with more edges takes a column for each run of this many. A byte must also number the
  // bin above the last edge, and the bin of missing values.
  static constexpr size_t kColumnEdges = kByteBins - 2;

  // A category whose levels a byte cannot number has bins of this type, in as many columns.
  using WideBin = uint32_t;
  static bool isWide(const ColumnView& column) { return column.levelCount >= kByteBins; }

  struct Feature {
    size_t index;
    std::span<const double> edges;
    // A hash table of places in `edges`, whose size is a power of two.
    std::span<const uint32_t> edgePlaces;
    uint32_t firstColumn = 0;
  };

  // A threshold, as the highest bin that goes left.
  struct BinnedThreshold {
    uint32_t column;
    uint8_t lastLeftBin;
  };

  ColumnPlan(const JobContext& job, const EnsembleView& ensemble, std::span<const uint32_t> trees,
             const TableView& table);

  std::span<const Feature> features() const { return features_; }
  size_t columnCount() const { return columnCount_; }
  // The wide categories' columns come last, from this one on.
  size_t firstWideColumn() const { return firstWideColumn_; }

  // Returns the rows of a group, which is the length of a column. It is kRouteRows, unless that
  // would take too much memory.
  size_t groupRows() const { return groupRows_; }

  // Returns the feature's place in `features`, or kUnread.
  uint32_t placeOf(size_t feature) const { return placeOfFeature_[feature]; }
  uint32_t columnOf(size_t feature) const { return features_[placeOf(feature)].firstColumn; }

  // The threshold must be that of one of the planned nodes.
  BinnedThreshold locate(size_t feature, double threshold) const;

 private:
  // The features that one task sorts out, and the arrays that they borrow.
  struct Part {
    std::vector<Feature> features;
    std::vector<double> edges;
    std::vector<uint32_t> edgePlaces;

    void listEdges(std::vector<std::pair<uint32_t, double>> splits);
    void indexEdges();
  };

  void add(const Feature& feature, size_t columnCount);

  std::vector<Part> parts_;
  std::vector<Feature> features_;
  std::vector<uint32_t> placeOfFeature_;
  size_t columnCount_ = 0;
  size_t firstWideColumn_ = 0;
  size_t groupRows_ = 0;
};

}  // namespace firesteel
