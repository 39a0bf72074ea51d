#pragma once

#include <cstddef>
#include <unordered_map>

#include "algebra/dense_matrix.h"
#include "algebra/steps.h"

namespace firesteel {

// Matrices by name. Each is made, of zeros, when it is first named.
template <typename Real>
class MatrixStore {
 public:
  DenseMatrix<Real>& operator[](const MatrixName& name) {
    require(name.rowCount > 0 && name.columnCount > 0, "a matrix is empty");
    DenseMatrix<Real>& matrix =
        matrices_.try_emplace(name.id, name.rowCount, name.columnCount).first->second;
    require(matrix.hasShape(name.rowCount, name.columnCount), "a matrix has changed its shape");
    return matrix;
  }

 private:
  std::unordered_map<size_t, DenseMatrix<Real>> matrices_;
};

}  // namespace firesteel
