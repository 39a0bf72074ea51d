#include "linear/linear_predictor.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <numeric>
#include <vector>

#include "linear/kernels/kernels.h"

namespace firesteel {
namespace {

constexpr size_t kBlockRows = 1024;

class Scorer {
 public:
  Scorer(const LinearKernels& kernels, const LinearModelView& model, const MatrixView& matrix)
      : kernels_(kernels),
        model_(model),
        matrix_(matrix),
        bases_(model.intercepts.begin(), model.intercepts.end()) {
    // A sparse row starts from the score of one that stores nothing.
    if (!matrix.sparse() || (matrix.shift.empty() && model.variances.empty())) return;
    for (size_t output = 0; output < bases_.size(); ++output) {
      for (size_t slot = 0; slot < matrix.width; ++slot) {
        bases_[output] += term(output * matrix.width + slot, matrix.shiftOf(slot));
      }
    }
  }

  double score(size_t row, size_t output) const {
    const size_t first = output * matrix_.width;
    const bool linear = model_.variances.empty();
    double sum = 0;
    if (matrix_.sparse()) {
      matrix_.forEachNonZero(row, [&](size_t slot, double value) {
        const double weight = model_.coefficients[first + slot];
        // For a distance, the difference of two squares: with the value stored, and without.
        sum += linear ? weight * value
                      : value * (weight - matrix_.shiftOf(slot) - value / 2) /
                            model_.variances[first + slot];
      });
      return bases_[output] + sum;
    }
    const double* values = &matrix_.values[row * matrix_.width];
    if (linear)
      return bases_[output] + kernels_.dot(values, &model_.coefficients[first], matrix_.width);
    for (size_t slot = 0; slot < matrix_.width; ++slot) sum += term(first + slot, values[slot]);
    return bases_[output] + sum;
  }

 private:
  double term(size_t at, double value) const {
    if (model_.variances.empty()) return model_.coefficients[at] * value;
    const double distance = value - model_.coefficients[at];
    return distance * distance / (-2 * model_.variances[at]);
  }

  const LinearKernels& kernels_;
  const LinearModelView& model_;
  const MatrixView& matrix_;
  std::vector<double> bases_;
};

void softmax(const LinearKernels& kernels, const LinearModelView& model, size_t rows, size_t width,
             double* scores, double* probabilities) {
  for (size_t first = 0; first < rows * width; first += width) {
    const double largest = *std::max_element(scores + first, scores + first + width);
    for (size_t at = first; at < first + width; ++at) {
      probabilities[at] = (scores[at] - largest) * model.sharpness;
      if (model.normalised) scores[at] = probabilities[at];
    }
  }
  kernels.exponentials(probabilities, rows * width);
  for (size_t first = 0; first < rows * width; first += width) {
    double total = std::accumulate(probabilities + first, probabilities + first + width, 0.0);
    for (size_t at = first; at < first + width; ++at) probabilities[at] /= total;
    if (!model.normalised) continue;
    kernels.logarithms(&total, 1);
    for (size_t at = first; at < first + width; ++at) scores[at] -= total;
  }
}

}  // namespace

bool predictLinear(const JobContext& job, const LinearModelView& model, const MatrixView& matrix,
                   std::span<double> scores, std::span<double> probabilities) {
  matrix.check(job);
  const size_t outputs = model.intercepts.size();
  const size_t width = model.mirror != 0 ? 2 : outputs;
  require(outputs > 0 && (model.mirror == 0 || outputs == 1) &&
              model.coefficients.size() == outputs * matrix.width &&
              (model.variances.empty() || model.variances.size() == model.coefficients.size()) &&
              scores.size() == matrix.rowCount * width &&
              (probabilities.empty() || probabilities.size() == scores.size()),
          "the model does not fit the matrix");
  const LinearKernels& kernels = linearKernelsFor(job.instructionSet);
  const Scorer scorer(kernels, model, matrix);
  std::atomic<bool> finite{true};
  job.team.forEachRange(matrix.rowCount, kBlockRows, [&](size_t begin, size_t end, size_t) {
    job.stopIfCancelled();
    for (size_t row = begin; row < end; ++row) {
      double* own = &scores[row * width];
      for (size_t output = 0; output < outputs; ++output) {
        own[output] = scorer.score(row, output);
        if (!std::isfinite(own[output])) finite = false;
      }
      if (model.mirror == 0) continue;
      own[1] = own[0] * model.mirror;
      own[0] = -own[1];
    }
    if (!probabilities.empty()) {
      softmax(kernels, model, end - begin, width, &scores[begin * width],
              &probabilities[begin * width]);
    }
    job.advance(end - begin);
  });
  return finite;
}

}  // namespace firesteel
