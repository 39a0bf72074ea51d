#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/job_context.h"
#include "trees/ensemble.h"

namespace firesteel {

// Cuts the trees, in order, into ranges that are short enough to be one task each.
std::vector<NodeRange> nodeRangesOf(const EnsembleView& ensemble, std::span<const uint32_t> trees);

// The columns of bins that some trees read. A number is binned by the very thresholds that the
// trees use, so every row reaches the leaf that its raw values would.
class ColumnPlan {
 public:
  static constexpr uint32_t kUnread = ~uint32_t{0};

  struct Column {
    size_t feature;
    std::span<const double> edges;
  };

  // A threshold, as the highest bin that goes left.
  struct BinnedThreshold {
    uint32_t column;
    uint32_t lastLeftBin;
  };

  // A feature with over `maxEdges` thresholds takes several columns in a row.
  ColumnPlan(const JobContext& job, const EnsembleView& ensemble, std::span<const NodeRange> ranges,
             const TableView& table, size_t maxEdges);

  std::span<const Column> columns() const { return columns_; }

  // Returns the feature's first column, or kUnread.
  uint32_t columnOf(size_t feature) const { return columnOfFeature_[feature]; }

  // The threshold must be that of one of the planned nodes.
  BinnedThreshold locate(size_t feature, double threshold) const;

 private:
  void addColumns(size_t feature, std::span<const double> edges);

  size_t maxEdges_;
  std::vector<std::vector<double>> storedEdges_;
  std::vector<Column> columns_;
  std::vector<uint32_t> columnOfFeature_;
  // At a feature's first column, this holds the edges of all its columns.
  std::vector<std::span<const double>> allEdges_;
};

}  // namespace firesteel
