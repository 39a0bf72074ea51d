#pragma once

#include <cstddef>

#include "algebra/dense_matrix.h"
#include "algebra/steps.h"
#include "linear/kernels/kernels.h"

namespace firesteel {

// Replaces the scores of at most kTileRows rows, from `first` on, by the slopes of their weighted
// loss times `factor`, and returns that loss. Doubles are used throughout, as a line search
// compares losses that differ in their last digits.
template <typename Real>
double takeLoss(const LinearKernels& kernels, RowLoss loss, double factor,
                const LearningTable& table, const RowList& rows, DenseMatrix<Real>& scores,
                size_t first);

}  // namespace firesteel
