#include "linear/cholesky.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace firesteel {
namespace {

// The rows of one panel stay in the cache while every later row is reduced by them.
constexpr size_t kPanelRows = 32;
constexpr double kLargestRemainder = 1e-5;

}  // namespace

Cholesky::Cholesky(const JobContext& job, std::vector<double> matrix, size_t size, double tolerance)
    : kernels_(linearKernelsFor(job.instructionSet)),
      size_(size),
      factor_(std::move(matrix)),
      roots_(size) {
  const auto reduce = [&](size_t row, size_t begin, size_t end) {
    double* line = &factor_[row * size];
    for (size_t column = begin; column < end; ++column) {
      const double* pivots = &factor_[column * size];
      line[column] = dependent(column)
                         ? 0
                         : (line[column] - kernels_.dot(line, pivots, column)) / pivots[column];
    }
  };
  for (size_t begin = 0; begin < size; begin += kPanelRows) {
    job.stopIfCancelled();
    const size_t end = std::min(size, begin + kPanelRows);
    for (size_t row = begin; row < end; ++row) {
      reduce(row, begin, row);
      double* line = &factor_[row * size];
      roots_[row] = std::sqrt(std::max(0.0, line[row]));
      const double rest = line[row] - kernels_.dot(line, line, row);
      line[row] = rest > tolerance * std::abs(line[row]) ? std::sqrt(rest) : 0;
    }
    job.team.forEachRange(size - end, kPanelRows, [&](size_t first, size_t last, size_t) {
      for (size_t row = end + first; row < end + last; ++row) reduce(row, begin, end);
    });
  }
}

size_t Cholesky::rank() const {
  size_t count = 0;
  for (size_t row = 0; row < size_; ++row) count += dependent(row) ? 0 : 1;
  return count;
}

double Cholesky::forward(std::span<double> values) const {
  size_t first = 0;
  while (first < size_ && values[first] == 0) ++first;
  double largest = 0;
  for (size_t row = first; row < size_; ++row) {
    const double* line = &factor_[row * size_];
    const double rest = values[row] - kernels_.dot(line + first, &values[first], row - first);
    if (dependent(row) && rest != 0) largest = std::max(largest, std::abs(rest) / roots_[row]);
    values[row] = dependent(row) ? 0 : rest / line[row];
  }
  return largest;
}

void Cholesky::solve(std::span<double> values) const {
  forward(values);
  for (size_t row = size_; row-- > 0;) {
    if (dependent(row)) continue;
    const double* line = &factor_[row * size_];
    const double value = values[row] /= line[row];
    for (size_t column = 0; column < row; ++column) values[column] -= line[column] * value;
  }
}

double Cholesky::inverseForm(std::span<double> values) const {
  double scale = 0;
  for (size_t row = 0; row < size_; ++row) {
    if (roots_[row] > 0) scale = std::max(scale, std::abs(values[row]) / roots_[row]);
  }
  if (forward(values) > kLargestRemainder * scale) return std::numeric_limits<double>::quiet_NaN();
  return kernels_.dot(values.data(), values.data(), size_);
}

}  // namespace firesteel
