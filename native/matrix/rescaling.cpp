#include "matrix/rescaling.h"

#include <algorithm>
#include <cmath>

#include "core/buffer.h"

namespace firesteel {
namespace {

constexpr size_t kBlockRows = 4096;

// Calls visit(begin, end) with each row's range of stored values.
template <typename Visit>
void forEachRow(const JobContext& job, const MatrixView& matrix, std::span<double> results,
                const Visit& visit) {
  matrix.check(job);
  require(results.size() == matrix.values.size(), "the results have the wrong length");
  preferHugePages(results.data(), results.size_bytes());
  const auto startOf = [&](size_t row) {
    return matrix.sparse() ? static_cast<size_t>(matrix.rowStarts[row]) : row * matrix.width;
  };
  job.team.forEachRange(matrix.rowCount, kBlockRows, [&](size_t begin, size_t end, size_t) {
    job.stopIfCancelled();
    for (size_t row = begin; row < end; ++row) visit(startOf(row), startOf(row + 1));
  });
}

double normOf(std::span<const double> values, double power) {
  double sum = 0;
  if (power == 2) {
    for (const double value : values) sum += value * value;
    return std::sqrt(sum);
  }
  if (power == 0) {
    for (const double value : values)
      sum = std::isnan(value) ? value : std::max(sum, std::abs(value));
    return sum;
  }
  for (const double value : values) sum += std::pow(std::abs(value), power);
  return std::pow(sum, 1 / power);
}

}  // namespace

void scaleSlots(const JobContext& job, const MatrixView& matrix, std::span<const double> factors,
                std::span<double> results) {
  require(matrix.sparse() && factors.size() == matrix.width, "the factors do not fit the matrix");
  forEachRow(job, matrix, results, [&](size_t begin, size_t end) {
    for (size_t at = begin; at < end; ++at)
      results[at] = matrix.values[at] * factors[static_cast<size_t>(matrix.indices[at])];
  });
}

void normaliseRows(const JobContext& job, const MatrixView& matrix, double power,
                   std::span<double> results) {
  forEachRow(job, matrix, results, [&](size_t begin, size_t end) {
    const double norm = normOf(matrix.values.subspan(begin, end - begin), power);
    const double divisor = norm > 0 ? norm : 1;
    for (size_t at = begin; at < end; ++at) results[at] = matrix.values[at] / divisor;
  });
}

}  // namespace firesteel
