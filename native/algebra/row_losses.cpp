#include "algebra/row_losses.h"

#include <algorithm>
#include <array>
#include <vector>

namespace firesteel {
namespace {

using Column = std::array<double, kTileRows>;

template <typename Real>
double softmaxLoss(const LinearKernels& kernels, const Column& labels, const Column& weights,
                   size_t count, DenseMatrix<Real>& scores, size_t first) {
  const size_t classCount = scores.columnCount();
  std::vector<double> terms(count * classCount);
  Column own;
  for (size_t row = 0; row < count; ++row) {
    require(labels[row] >= 0 && labels[row] < static_cast<double>(classCount),
            "a class is out of range");
    const Real* given = scores.row(first + row);
    const double highest = *std::max_element(given, given + classCount);
    for (size_t at = 0; at < classCount; ++at) terms[row * classCount + at] = given[at] - highest;
    own[row] = terms[row * classCount + static_cast<size_t>(labels[row])];
  }
  kernels.exponentials(terms.data(), terms.size());
  Column sums{};
  for (size_t row = 0; row < count; ++row) {
    const double* term = terms.data() + row * classCount;
    for (size_t at = 0; at < classCount; ++at) sums[row] += term[at];
    const double scale = weights[row] / sums[row];
    const auto label = static_cast<size_t>(labels[row]);
    Real* slopes = scores.row(first + row);
    for (size_t at = 0; at < classCount; ++at)
      slopes[at] = static_cast<Real>(term[at] * scale - (at == label ? weights[row] : 0));
  }
  kernels.logarithms(sums.data(), count);
  double loss = 0;
  for (size_t row = 0; row < count; ++row) loss += weights[row] * (sums[row] - own[row]);
  return loss;
}

}  // namespace

template <typename Real>
double takeLoss(const LinearKernels& kernels, RowLoss loss, double factor,
                const LearningTable& table, const RowList& rows, DenseMatrix<Real>& scores,
                size_t first) {
  const size_t count = rows.count;
  Column labels;
  Column weights{};
  for (size_t row = 0; row < count; ++row) {
    labels[row] = table.labels[rows[row]];
    weights[row] = table.weights.empty() ? factor : factor * table.weights[rows[row]];
  }
  if (loss == RowLoss::kSoftmax) return softmaxLoss(kernels, labels, weights, count, scores, first);

  Column values{};
  for (size_t row = 0; row < count; ++row) values[row] = *scores.row(first + row);
  double total = 0;
  if (loss == RowLoss::kLogistic) {
    for (size_t row = 0; row < count; ++row) weights[row] *= 2 * labels[row] - 1;
    Column curvatures;
    total = kernels.logisticLoss(values.data(), weights.data(), curvatures.data());
  } else {
    for (size_t row = 0; row < count; ++row) {
      const double error = values[row] - labels[row];
      values[row] = weights[row] * error;
      total += values[row] * error / 2;
    }
  }
  for (size_t row = 0; row < count; ++row)
    *scores.row(first + row) = static_cast<Real>(values[row]);
  return total;
}

template double takeLoss(const LinearKernels&, RowLoss, double, const LearningTable&,
                         const RowList&, DenseMatrix<float>&, size_t);
template double takeLoss(const LinearKernels&, RowLoss, double, const LearningTable&,
                         const RowList&, DenseMatrix<double>&, size_t);

}  // namespace firesteel
