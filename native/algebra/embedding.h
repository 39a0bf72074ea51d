#pragma once

#include <cstddef>

#include "algebra/dense_matrix.h"
#include "algebra/steps.h"

namespace firesteel {

// An embedded row holds the copied values, then each output of the waves for all the numbers, and
// then the levels' values.
size_t embeddedWidth(const Embedding& embedding);

// Embeds a tile's rows, or takes their slopes back. A matrix is null if the embedding has none
// such.
template <typename Real>
struct Embedder {
  using Matrix = DenseMatrix<Real>;

  void forward(const Matrix* levels, Matrix& target) const;
  void back(const Matrix& slopes, Matrix* waveGradient, Matrix* levelGradient) const;

  const AlgebraKernels<Real>& kernels;
  const Embedding& embedding;
  const Matrix& features;
  size_t rowCount;
  const Matrix* waves;
  // This holds the waves' outputs or their slopes, padded as the kernels take them.
  Matrix& padded;
};

}  // namespace firesteel
