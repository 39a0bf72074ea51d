#include "algebra/eigen.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <limits>
#include <numeric>

#include "algebra/crew.h"
#include "algebra/dense_matrix.h"

namespace firesteel {
namespace {

// Two blocks of so many vectors stay in cache while every pair of them is turned.
constexpr size_t kBlockVectors = 8;
// Sweeps converge quadratically, and about ten are the most that are seen.
constexpr size_t kMostSweeps = 60;

// Fills the first rows of `factor`, whose outer products then sum to the matrix; returns how many.
size_t factorise(const JobContext& job, std::span<const double> matrix, double tolerance,
                 DenseMatrix<double>& factor, double& independence) {
  const AlgebraKernels<double>& kernels = algebraKernelsFor<double>(job.instructionSet);
  const size_t size = factor.rowCount();
  const auto at = [&](size_t row, size_t column) {
    return matrix[std::min(row, column) * size + std::max(row, column)];
  };
  // What is left of each column's diagonal: 0 for a dependent column, and less for a used one.
  std::vector<double> left(size);
  for (size_t column = 0; column < size; ++column) left[column] = at(column, column);
  std::vector<double> weights(size);
  for (size_t rank = 0; rank < size; ++rank) {
    for (size_t column = 0; column < size; ++column) {
      if (left[column] > 0 && left[column] <= tolerance * at(column, column)) left[column] = 0;
    }
    const auto pivot = static_cast<size_t>(std::ranges::max_element(left) - left.begin());
    if (!(left[pivot] > 0)) return rank;
    independence = std::min(independence, left[pivot] / at(pivot, pivot));

    double* row = factor.row(rank);
    for (size_t column = 0; column < size; ++column) row[column] = at(pivot, column);
    for (size_t earlier = 0; earlier < rank; ++earlier)
      weights[earlier] = -factor.row(earlier)[pivot];
    Crew(job, false).share(factor.pitch(), 32, 8 * rank * size, [&](size_t begin, size_t end) {
      kernels.multiply({weights.data(), 0, 1}, factor.rows(0, begin), factor.rows(rank, begin),
                       factor.writable(rank, begin), 1, rank, end - begin);
    });
    const double root = std::sqrt(left[pivot]);
    for (size_t column = 0; column < size; ++column) {
      row[column] = left[column] < 0 ? 0 : row[column] / root;
      if (left[column] > 0) left[column] = std::max(0.0, left[column] - row[column] * row[column]);
    }
    row[pivot] = root;
    left[pivot] = -1;
  }
  return size;
}

// Turns pairs of rows until all are orthogonal.
class Rotator {
 public:
  Rotator(const JobContext& job, DenseMatrix<double>& vectors, size_t count)
      : job_(job),
        kernels_(algebraKernelsFor<double>(job.instructionSet)),
        vectors_(vectors),
        squares_(count),
        limit_(std::sqrt(static_cast<double>(vectors.columnCount())) *
               std::numeric_limits<double>::epsilon()) {}

  // Returns each row's squared length.
  std::vector<double> run() {
    // Blocks meet as in a round-robin tournament, whose rounds have no block twice.
    const size_t rounds = divideRoundingUp(squares_.size(), kBlockVectors) | 1;
    const size_t work = 8 * squares_.size() * kBlockVectors * vectors_.pitch();
    for (size_t sweep = 0; sweep < kMostSweeps; ++sweep) {
      measure();
      if (!unsettled_.exchange(false)) break;
      for (size_t round = 0; round < rounds; ++round) {
        Crew(job_, false).share(rounds / 2 + 1, 1, work, [&](size_t begin, size_t end) {
          for (size_t game = begin; game < end; ++game)
            meet((round + game) % rounds, (round + rounds - game) % rounds);
        });
      }
    }
    return squares_;
  }

 private:
  void measure() {
    for (size_t row = 0; row < squares_.size(); ++row) squares_[row] = dot(row, row);
  }

  double dot(size_t one, size_t other) const {
    return kernels_.dot(vectors_.row(one), vectors_.row(other), vectors_.pitch());
  }

  void meet(size_t block, size_t otherBlock) {
    const size_t first = std::min(block, otherBlock) * kBlockVectors;
    const size_t second = std::max(block, otherBlock) * kBlockVectors;
    const size_t end = std::min(squares_.size(), second + kBlockVectors);
    // Neighbouring pairs share no row, so that the processor can overlap their square roots.
    for (size_t offset = 0; offset < kBlockVectors; ++offset) {
      for (size_t place = 0; place < kBlockVectors; ++place) {
        const size_t other = second + (place + offset) % kBlockVectors;
        if (first + place < other && other < end) turn(first + place, other);
      }
    }
  }

  void turn(size_t one, size_t other) {
    // What is left after a sweep of smaller turns than this is of the order of its square.
    constexpr double kSettled = 1e-8;
    const double product = dot(one, other);
    const double lengths = std::sqrt(squares_[one]) * std::sqrt(squares_[other]);
    if (!(std::abs(product) > limit_ * lengths)) return;
    const double ratio = (squares_[other] - squares_[one]) / (2 * product);
    const double size = std::abs(ratio);
    const double tangent =
        std::copysign(1 / (size + (size < 1e100 ? std::sqrt(1 + size * size) : size)), ratio);
    const double cosine = 1 / std::sqrt(1 + tangent * tangent);
    kernels_.rotate(vectors_.row(one), vectors_.row(other), cosine, cosine * tangent,
                    vectors_.pitch());
    const auto update = [&](size_t row, double change) {
      const double square = squares_[row] + change;
      squares_[row] = square > squares_[row] / 16 ? square : dot(row, row);
    };
    update(one, -tangent * product);
    update(other, tangent * product);
    if (std::abs(product) > kSettled * lengths && !unsettled_.load(std::memory_order_relaxed))
      unsettled_ = true;
  }

  const JobContext& job_;
  const AlgebraKernels<double>& kernels_;
  DenseMatrix<double>& vectors_;
  std::vector<double> squares_;
  double limit_;
  std::atomic<bool> unsettled_{true};
};

}  // namespace

Eigenpairs decompose(const JobContext& job, std::span<const double> matrix, size_t size,
                     double tolerance) {
  require(size > 0 && matrix.size() == size * size, "a matrix has the wrong size");
  require(std::ranges::all_of(matrix, [](double value) { return std::isfinite(value); }),
          "the values are too large to decompose");
  const FlushToZero flush;
  Eigenpairs pairs;
  DenseMatrix<double> factor(size, size);
  const size_t rank = factorise(job, matrix, tolerance, factor, pairs.independence);
  const std::vector<double> squares = Rotator(job, factor, rank).run();
  std::vector<size_t> order(rank);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order,
                           [&](size_t one, size_t other) { return squares[one] > squares[other]; });
  pairs.vectors.reserve(rank * size);
  for (const size_t row : order) {
    if (!(squares[row] > 0)) break;
    pairs.values.push_back(squares[row]);
    const double scale = 1 / std::sqrt(squares[row]);
    for (size_t column = 0; column < size; ++column)
      pairs.vectors.push_back(factor.row(row)[column] * scale);
  }
  return pairs;
}

}  // namespace firesteel
