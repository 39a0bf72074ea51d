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
  // The matrix's slots are the last features. A categorical slot is read from its own codes
  // instead.
  MatrixView matrix;

  size_t firstSlot() const { return columns.size() - matrix.width; }
  bool isSparseSlot(size_t feature) const { return columns[feature].inMatrix && matrix.sparse(); }

  void check(const JobContext& job) const {
    if (matrix.width == 0) return;
    require(matrix.rowCount == rowCount, "the matrix is not as long as the table");
    matrix.check(job);
  }
};

class BinnedDataset;

struct TrainingData {
  TableView table;
  // Row weights are positive. If this is empty, every row has weight one.
  std::span<const double> weights;
  // This is nonzero for the validation rows, which serve only for early stopping. It is empty if
  // there are none.
  std::span<const uint8_t> validation;
  // This is null unless columns are streamed, or other fits share the table's bins.
  std::shared_ptr<BinnedDataset> bins;

  double weightOf(size_t row) const { return weights.empty() ? 1 : weights[row]; }
  bool isValidation(size_t row) const { return !validation.empty() && validation[row] != 0; }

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
