#include <cmath>
#include <random>
#include <vector>

#include "core/instruction_set.h"
#include "linear/kernels/kernels.h"
#include "test/check.h"

namespace firesteel {
namespace {

using Values = std::vector<double>;

Values drawn(size_t count, double spread, uint32_t seed) {
  std::mt19937 engine(seed);
  std::uniform_real_distribution<double> uniform(-spread, spread);
  Values values(count);
  for (double& value : values) value = uniform(engine);
  return values;
}

bool near(double actual, double expected, double floor = 0) {
  return std::abs(actual - expected) <= 2e-15 * std::abs(expected) + floor;
}

// Checks each kernel against its plain twin, and returns all that they gave.
Values exercise(const LinearKernels& kernels) {
  constexpr size_t kWidth = 5;
  constexpr size_t kStride = 3;
  Values results;
  const Values columns = drawn(kWidth * kTileRows, 1, 1);
  const Values factors = drawn(kTileRows, 1, 2);
  for (size_t count = 0; count <= kTileRows; ++count) {
    double sum = 0;
    for (size_t at = 0; at < count; ++at) sum += columns[at] * factors[at];
    results.push_back(kernels.dot(columns.data(), factors.data(), count));
    CHECK(near(results.back(), sum, 1e-13));
  }

  Values scores = factors;
  Values sums(kWidth * kStride, 1.0);
  kernels.addScores(columns.data(), kWidth, factors.data(), kStride, scores.data());
  kernels.addProducts(columns.data(), kWidth, factors.data(), sums.data(), kStride);
  kernels.addSquares(columns.data(), kWidth, factors.data(), sums.data() + 1, kStride);
  Values plainScores = factors;
  Values plainSums(sums.size(), 1.0);
  for (size_t at = 0; at < columns.size(); ++at) {
    const size_t column = at / kTileRows;
    const size_t row = at % kTileRows;
    plainScores[row] += columns[at] * factors[column * kStride];
    plainSums[column * kStride] += columns[at] * factors[row];
    plainSums[column * kStride + 1] += columns[at] * columns[at] * factors[row];
  }
  CHECK(scores == plainScores);
  for (size_t at = 0; at < sums.size(); ++at) CHECK(near(sums[at], plainSums[at], 1e-13));
  results.insert(results.end(), sums.begin(), sums.end());

  for (const double spread : {1e-9, 1.0, 40.0, 700.0}) {
    const Values given = drawn(kTileRows, spread, 3);
    Values powers = given;
    kernels.exponentials(powers.data(), powers.size());
    Values logarithms = powers;
    kernels.logarithms(logarithms.data(), logarithms.size());
    Values slopes = given;
    Values curvatures(kTileRows);
    results.push_back(kernels.logisticLoss(slopes.data(), factors.data(), curvatures.data()));
    double loss = 0;
    for (size_t row = 0; row < kTileRows; ++row) {
      CHECK(near(powers[row], std::exp(given[row])) &&
            near(logarithms[row], std::log(powers[row])));
      const double margin = factors[row] < 0 ? -given[row] : given[row];
      loss += std::abs(factors[row]) * std::log1p(std::exp(-margin));
      CHECK(near(slopes[row], -factors[row] / (1 + std::exp(margin))));
      CHECK(near(curvatures[row], std::abs(factors[row]) / (2 + 2 * std::cosh(margin))));
    }
    CHECK(near(results.back(), loss, 1e-11));
    for (const Values* values : {&powers, &logarithms, &slopes, &curvatures}) {
      results.insert(results.end(), values->begin(), values->end());
    }
  }
  Values extremes{-1e300, -709, 0};
  kernels.exponentials(extremes.data(), extremes.size());
  CHECK(extremes == Values({0, 0, 1}));
  return results;
}

}  // namespace

void testLinearKernels(InstructionSet set) {
  CHECK(exercise(linearKernelsFor(set)) == exercise(linearKernelsFor(InstructionSet::kBaseline)));
}

}  // namespace firesteel
