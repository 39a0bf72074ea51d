#include <cmath>
#include <numbers>
#include <numeric>
#include <random>
#include <vector>

#include "linear/binomial_links.h"
#include "linear/cholesky.h"
#include "linear/deviance.h"
#include "linear/losses.h"
#include "linear/objective.h"
#include "test/check.h"

namespace firesteel {
namespace {

constexpr size_t kRows = 700;
constexpr size_t kWidth = 12;

// Slots of every density, half of them indicators, in no order of frequency, and all shifted.
struct Sample {
  explicit Sample(uint32_t seed) : engine(seed) {
    for (size_t slot = 0; slot < kWidth; ++slot) shift.push_back(next());
    for (size_t row = 0; row < kRows; ++row) {
      for (int32_t slot = 0; slot < static_cast<int32_t>(kWidth); ++slot) {
        if (next() * 12 > (slot * 5) % 12 + 0.5) continue;
        indices.push_back(slot);
        values.push_back(slot % 2 == 0 ? -3 : next() * 4);
      }
      rowStarts.push_back(static_cast<int32_t>(values.size()));
      classes.push_back(static_cast<int32_t>(next() * 3));
      weights.push_back(0.5 + next());
    }
  }

  double next() { return std::uniform_real_distribution<double>()(engine); }

  std::mt19937 engine;
  Vector values, shift, weights;
  std::vector<int32_t> rowStarts{0}, indices, classes;
};

// The gradient must be the slope of the value, and both forms of the Hessian that of the gradient.
void checkDerivatives(const JobContext& job, const Design& design, Loss& loss, bool intercept,
                      Sample& sample) {
  constexpr double kStep = 1e-6;
  const size_t size = design.width() * loss.outputs();
  LinearObjective objective(job, design, loss, {Vector(size), Vector(size, 0.1)}, intercept);
  Vector point(size), direction(size), ahead(size), behind(size), product(size);
  for (size_t at = 0; at < size; ++at) {
    point[at] = (sample.next() - 0.5) / 2;
    direction[at] = sample.next() - 0.5;
    ahead[at] = point[at] + kStep * direction[at];
    behind[at] = point[at] - kStep * direction[at];
  }
  Vector gradient, gradientAhead, gradientBehind;
  const double rise =
      objective.evaluate(ahead, gradientAhead) - objective.evaluate(behind, gradientBehind);
  objective.evaluate(point, gradient);
  const auto dot = design.kernels().dot;
  CHECK(std::abs(rise / (2 * kStep) - dot(gradient.data(), direction.data(), size)) < 1e-7);

  objective.multiply(direction, product);
  const Vector hessian = objective.hessian();
  Vector diagonal;
  objective.diagonal(diagonal);
  for (size_t at = 0; at < size; ++at) {
    CHECK(std::abs((gradientAhead[at] - gradientBehind[at]) / (2 * kStep) - product[at]) < 1e-7);
    CHECK(std::abs(dot(&hessian[at * size], direction.data(), size) - product[at]) < 1e-11);
    CHECK(!intercept || std::abs(hessian[at * size + at] - diagonal[at]) < 1e-12);
  }
  Cholesky(job, hessian, size, 1e-12).solve(product);
  for (size_t at = 0; at < size; ++at) CHECK(std::abs(product[at] - direction[at]) < 1e-9);
}

void checkBinomialLinks(const LinearKernels& kernels) {
  const auto near = [](double actual, double expected) {
    return std::abs(actual - expected) <= 1e-12 * std::abs(expected);
  };
  for (int step = -300; step <= 0; ++step) {
    const double score = step / 10.0;
    const double normal = std::erfc(-score / std::numbers::sqrt2) / 2;
    CHECK(near(probitChance(kernels, score).logSuccess, std::log(normal)));
    CHECK(near(probitChance(kernels, -score).logSuccess, std::log1p(-normal)));
    CHECK(near(logitChance(kernels, score).logFailure, -std::log1p(std::exp(score))));
    CHECK(near(cloglogChance(kernels, score).logSuccess, std::log(-std::expm1(-std::exp(score)))));
  }
}

}  // namespace

void testLinearObjective() {
  Team team(3, 3);
  JobControl control;
  const JobContext job{team, supportedInstructionSets().back(), control};
  checkBinomialLinks(linearKernelsFor(job.instructionSet));
  for (uint32_t seed = 0; seed < 6; ++seed) {
    Sample sample(seed);
    const MatrixView matrix{kRows,          kWidth,      sample.values, sample.rowStarts,
                            sample.indices, sample.shift};
    matrix.check(job);
    const bool intercept = seed % 2 == 0;
    const Design design(job, matrix, momentsOf(job, matrix, sample.weights), intercept);
    CHECK(design.width() == kWidth + 1 && design.denseWidth() > 1 && design.denseWidth() < kWidth);
    const RowWeights weights{sample.weights,
                             std::accumulate(sample.weights.begin(), sample.weights.end(), 0.0)};
    SquaredLoss squared(sample.weights, 1, 2, weights);
    LogisticLoss logistic(design.kernels(), sample.classes, 1, weights);
    SoftmaxLoss softmax(design.kernels(), sample.classes, 3, weights);
    SoftHingeLoss hinge(sample.classes, 2, weights);
    for (Loss* loss : std::initializer_list<Loss*>{&squared, &logistic, &softmax, &hinge}) {
      checkDerivatives(job, design, *loss, intercept, sample);
    }
    // These are the families whose curvature is the second derivative, and not its expectation.
    Vector shares, offsets;
    for (const double weight : sample.weights) {
      shares.push_back(weight - 0.5);
      offsets.push_back(sample.next() - 0.5);
    }
    for (const Family family : {Family{LinkKind::kPower, 1, 0}, Family{LinkKind::kPower, 1.5, 0},
                                Family{LinkKind::kPower, 2, 0}, Family{LinkKind::kLogit},
                                Family{LinkKind::kProbit}, Family{LinkKind::kCloglog}}) {
      DevianceLoss deviance(job, family, shares, offsets, weights);
      checkDerivatives(job, design, deviance, intercept, sample);
    }
  }
}

}  // namespace firesteel
