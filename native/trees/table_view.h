#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "core/column_view.h"
#include "core/job_context.h"
#include "matrix/matrix_view.h"

namespace firesteel {

// The features that trees read, with one entry of `columns` for each.
struct TableView {
  size_t rowCount = 0;
  std::vector<ColumnView> columns;
  // Its slots are the last features, though one that is a category has its own codes.
  MatrixView matrix;

  size_t firstSlot() const { return columns.size() - matrix.width; }
  bool isSparseSlot(size_t feature) const { return columns[feature].inMatrix && matrix.sparse(); }

  void check(const JobContext& job) const {
    if (matrix.width == 0) return;
    require(matrix.rowCount == rowCount, "the matrix is not as long as the table");
    matrix.check(job);
  }
};

struct BinCache;

struct TrainingData {
  TableView table;
  // Positive; empty means all ones.
  std::span<const double> weights;
  // Nonzero for rows that are only watched, to stop early; empty means none.
  std::span<const uint8_t> validation;
  // Null unless other fits share its bins.
  std::shared_ptr<BinCache> bins;

  double weightOf(size_t row) const { return weights.empty() ? 1 : weights[row]; }

  void check(const JobContext& job) const {
    require((table.rowCount > 0 || job.cluster.isShared()) && !table.columns.empty(),
            "the table has no rows or no columns");
    table.check(job);
    require(weights.empty() || weights.size() == table.rowCount,
            "the weights have the wrong length");
    for (const double weight : weights) {
      require(weight > 0 && std::isfinite(weight), "a weight is not a positive number");
    }
    require(validation.empty() || validation.size() == table.rowCount,
            "the validation mask has the wrong length");
  }
};

}  // namespace firesteel
