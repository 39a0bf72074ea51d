#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "algebra/dense_matrix.h"
#include "algebra/steps.h"

namespace firesteel {

// How the slots of a sparse table become features. One that is not zero where it is not stored is
// filled: it has a place at the start of every row.
struct SlotPlan {
  static constexpr uint32_t kNoPlace = UINT32_MAX;

  struct Slot {
    double offset;
    double scale;
    uint32_t place;
  };

  explicit SlotPlan(const LearningTable& table);

  std::vector<Slot> slots;
  std::vector<uint32_t> filled;
};

// The features of a few rows. The table itself is never copied, and its indices are checked here.
template <typename Real>
class FeatureTile {
 public:
  void load(const AlgebraKernels<Real>& kernels, const LearningTable& table, const SlotPlan& plan,
            const RowList& rows);

  bool sparse() const { return !starts_.empty(); }
  const DenseMatrix<Real>& dense() const { return dense_; }
  SparseRows<Real> sparseRows(size_t first = 0) const {
    return {starts_.data() + first, entries_.data()};
  }
  size_t entryCount() const { return starts_.back(); }

 private:
  void loadSparse(const MatrixView& matrix, const SlotPlan& plan, const RowList& rows);

  DenseMatrix<Real> dense_;
  std::vector<size_t> starts_;
  std::vector<Entry<Real>> entries_;
};

}  // namespace firesteel
