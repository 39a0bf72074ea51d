#include "algebra/gram_factor.h"

#include <algorithm>
#include <cmath>

#include "algebra/crew.h"

namespace firesteel {
namespace {

// Adds the rows from `first` on, times the weights, to another row.
void addRows(const JobContext& job, DenseMatrix<double>& matrix, size_t first,
             std::span<const double> weights, size_t target) {
  const AlgebraKernels<double>& kernels = algebraKernelsFor<double>(job.instructionSet);
  const size_t pitch = matrix.pitch();
  Crew(job, false).share(pitch, 32, 4 * weights.size() * pitch, [&](size_t begin, size_t end) {
    kernels.multiply({weights.data(), 0, 1}, matrix.rows(first, begin), matrix.rows(target, begin),
                     matrix.writable(target, begin), 1, weights.size(), end - begin);
  });
}

}  // namespace

GramFactor::GramFactor(const JobContext& job, std::span<const double> matrix, size_t size,
                       double tolerance, bool inOrder) {
  require(size > 0 && matrix.size() == size * size, "a matrix has the wrong size");
  require(std::ranges::all_of(matrix, [](double value) { return std::isfinite(value); }),
          "the values are too large to decompose");
  const FlushToZero flush;
  rows = DenseMatrix<double>(size, size);
  const auto at = [&](size_t row, size_t column) {
    return matrix[std::min(row, column) * size + std::max(row, column)];
  };
  // What is left of each column's diagonal: 0 for a dependent column, and less for a used one.
  std::vector<double> left(size);
  for (size_t column = 0; column < size; ++column) left[column] = std::max(0.0, at(column, column));
  std::vector<double> weights;
  for (size_t rank = 0; rank < size; ++rank) {
    for (size_t column = 0; column < size; ++column) {
      if (left[column] > 0 && left[column] <= tolerance * at(column, column)) left[column] = 0;
    }
    const auto next = inOrder ? std::ranges::find_if(left, [](double own) { return own > 0; })
                              : std::ranges::max_element(left);
    if (next == left.end() || !(*next > 0)) return;
    const auto pivot = static_cast<size_t>(next - left.begin());
    pivots.push_back(pivot);
    independence = std::min(independence, left[pivot] / at(pivot, pivot));

    double* row = rows.row(rank);
    for (size_t column = 0; column < size; ++column) row[column] = at(pivot, column);
    weights.resize(rank);
    for (size_t earlier = 0; earlier < rank; ++earlier)
      weights[earlier] = -rows.row(earlier)[pivot];
    addRows(job, rows, 0, weights, rank);
    const double root = std::sqrt(left[pivot]);
    for (size_t column = 0; column < size; ++column) {
      row[column] = left[column] < 0 ? 0 : row[column] / root;
      if (left[column] > 0) left[column] = std::max(0.0, left[column] - row[column] * row[column]);
    }
    row[pivot] = root;
    left[pivot] = -1;
  }
}

std::vector<double> GramFactor::inverse(const JobContext& job) const {
  const size_t size = rows.rowCount();
  const size_t rank = pivots.size();
  std::vector<double> result(size * size);
  DenseMatrix<double> solved(rank, rank);
  std::vector<double> weights;
  for (size_t index = rank; index-- > 0;) {
    weights.clear();
    for (size_t later = index + 1; later < rank; ++later)
      weights.push_back(-rows.row(index)[pivots[later]]);
    double* row = solved.row(index);
    row[index] = 1;
    addRows(job, solved, index + 1, weights, index);
    for (size_t at = index; at < rank; ++at) row[at] /= rows.row(index)[pivots[index]];
    std::copy_n(row, rank, result.data() + pivots[index] * size);
  }
  return result;
}

}  // namespace firesteel
