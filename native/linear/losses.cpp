#include "linear/losses.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace firesteel {
namespace {

using TileValues = std::array<double, kTileRows>;

Buffer<double> perRow(size_t rowCount) { return Buffer<double>(roundUp(rowCount, kTileRows)); }

Buffer<double> signedSharesOf(std::span<const int32_t> classes, int32_t positive,
                              RowWeights weights) {
  Buffer<double> shares = sharesOf(weights, classes.size());
  for (size_t row = 0; row < classes.size(); ++row)
    shares[row] *= classes[row] == positive ? 1 : -1;
  return shares;
}

double sumOf(const TileValues& values) {
  std::array<double, 8> lanes{};
  for (size_t row = 0; row < kTileRows; row += lanes.size()) {
    for (size_t lane = 0; lane < lanes.size(); ++lane) lanes[lane] += values[row + lane];
  }
  return std::accumulate(lanes.begin(), lanes.end(), 0.0);
}

}  // namespace

Buffer<double> sharesOf(RowWeights given, size_t rowCount) {
  Buffer<double> shares = perRow(rowCount);
  for (size_t row = 0; row < rowCount; ++row)
    shares[row] = (given.weights.empty() ? 1 : given.weights[row]) / given.total;
  return shares;
}

void ScalarLoss::bend(size_t tile, double* changes) const {
  const double* own = &curvatures_[tile * kTileRows];
  for (size_t row = 0; row < kTileRows; ++row) changes[row] *= own[row];
}

void ScalarLoss::curvature(size_t tile, size_t, size_t, double* result) const {
  std::copy_n(&curvatures_[tile * kTileRows], kTileRows, result);
}

SquaredLoss::SquaredLoss(std::span<const double> labels, double centre, double unit,
                         RowWeights weights)
    : ScalarLoss(sharesOf(weights, labels.size())), labels_(perRow(labels.size())) {
  for (size_t row = 0; row < labels.size(); ++row) labels_[row] = (labels[row] - centre) / unit;
}

double SquaredLoss::differentiate(size_t tile, double* scores) {
  const double* labels = &labels_[tile * kTileRows];
  const double* shares = curvaturesOf(tile);
  TileValues losses;
  for (size_t row = 0; row < kTileRows; ++row) {
    const double error = scores[row] - labels[row];
    scores[row] = shares[row] * error;
    losses[row] = scores[row] * error;
  }
  return sumOf(losses) / 2;
}

LogisticLoss::LogisticLoss(const LinearKernels& kernels, std::span<const int32_t> classes,
                           int32_t positive, RowWeights weights)
    : ScalarLoss(perRow(classes.size())),
      kernels_(kernels),
      signedShares_(signedSharesOf(classes, positive, weights)) {}

double LogisticLoss::differentiate(size_t tile, double* scores) {
  return kernels_.logisticLoss(scores, &signedShares_[tile * kTileRows], curvaturesOf(tile));
}

SoftHingeLoss::SoftHingeLoss(std::span<const int32_t> classes, int32_t positive, RowWeights weights)
    : ScalarLoss(perRow(classes.size())),
      signedShares_(signedSharesOf(classes, positive, weights)),
      multipliers_(perRow(classes.size())) {}

SoftHingeLoss::SoftHingeLoss(const SoftHingeLoss& whole, std::span<const uint32_t> rows)
    : ScalarLoss(perRow(rows.size())),
      softness(whole.softness),
      signedShares_(perRow(rows.size())),
      multipliers_(perRow(rows.size())) {
  for (size_t at = 0; at < rows.size(); ++at) {
    signedShares_[at] = whole.signedShares_[rows[at]];
    multipliers_[at] = whole.multipliers_[rows[at]];
  }
}

double SoftHingeLoss::differentiate(size_t tile, double* scores) {
  const double* shares = &signedShares_[tile * kTileRows];
  const double* multipliers = &multipliers_[tile * kTileRows];
  double* curvatures = curvaturesOf(tile);
  const double width = softness;
  const double stiffness = 1 / width;
  TileValues losses;
  for (size_t row = 0; row < kTileRows; ++row) {
    const double shortfall = 1 - (shares[row] < 0 ? -scores[row] : scores[row]);
    const double wanted = multipliers[row] + shortfall * stiffness;
    const double slope = std::min(1.0, std::max(0.0, wanted));
    const double moved = slope - multipliers[row];
    losses[row] = std::abs(shares[row]) * (slope * shortfall - width / 2 * moved * moved);
    curvatures[row] = std::abs(shares[row]) * (slope == wanted ? stiffness : 0.0);
    scores[row] = -shares[row] * slope;
  }
  return sumOf(losses);
}

double SoftHingeLoss::updateMultipliers(size_t tile, const double* scores) {
  const double* shares = &signedShares_[tile * kTileRows];
  double* multipliers = &multipliers_[tile * kTileRows];
  const double stiffness = 1 / softness;
  TileValues losses;
  for (size_t row = 0; row < kTileRows; ++row) {
    const double shortfall = 1 - (shares[row] < 0 ? -scores[row] : scores[row]);
    multipliers[row] = std::min(1.0, std::max(0.0, multipliers[row] + shortfall * stiffness));
    losses[row] = std::abs(shares[row]) * std::max(0.0, shortfall);
  }
  return sumOf(losses);
}

SoftmaxLoss::SoftmaxLoss(const LinearKernels& kernels, std::span<const int32_t> classes,
                         size_t classCount, RowWeights weights)
    : kernels_(kernels),
      classes_(classes),
      classCount_(classCount),
      shares_(sharesOf(weights, classes.size())),
      probabilities_(shares_.size() * classCount) {}

double SoftmaxLoss::differentiate(size_t tile, double* scores) {
  const size_t first = tile * kTileRows;
  const size_t rows = std::min(kTileRows, classes_.size() - first);
  const double* shares = &shares_[first];
  const auto ownScore = [&](size_t row) -> double& {
    return scores[std::min<size_t>(classes_[first + row], classCount_ - 1) * kTileStride + row];
  };
  TileValues largest;
  std::copy_n(scores, kTileRows, largest.data());
  for (size_t output = 1; output < classCount_; ++output) {
    const double* own = scores + output * kTileStride;
    for (size_t row = 0; row < kTileRows; ++row) largest[row] = std::max(largest[row], own[row]);
  }
  TileValues totals{};
  for (size_t output = 0; output < classCount_; ++output) {
    double* odds = &probabilities_[startOf(tile, output)];
    for (size_t row = 0; row < kTileRows; ++row)
      odds[row] = scores[output * kTileStride + row] - largest[row];
    kernels_.exponentials(odds, kTileRows);
    for (size_t row = 0; row < kTileRows; ++row) totals[row] += odds[row];
  }
  TileValues losses = totals;
  kernels_.logarithms(losses.data(), kTileRows);
  for (size_t row = 0; row < rows; ++row) losses[row] += largest[row] - ownScore(row);
  for (double& total : totals) total = 1 / total;
  for (size_t output = 0; output < classCount_; ++output) {
    double* probabilities = &probabilities_[startOf(tile, output)];
    for (size_t row = 0; row < kTileRows; ++row) {
      probabilities[row] *= totals[row];
      scores[output * kTileStride + row] = shares[row] * probabilities[row];
    }
  }
  for (size_t row = 0; row < rows; ++row) ownScore(row) -= shares[row];
  return kernels_.dot(shares, losses.data(), kTileRows);
}

void SoftmaxLoss::bend(size_t tile, double* changes) const {
  const double* shares = &shares_[tile * kTileRows];
  TileValues expected{};
  for (size_t output = 0; output < classCount_; ++output) {
    const double* probabilities = &probabilities_[startOf(tile, output)];
    const double* own = changes + output * kTileStride;
    for (size_t row = 0; row < kTileRows; ++row) expected[row] += probabilities[row] * own[row];
  }
  for (size_t output = 0; output < classCount_; ++output) {
    const double* probabilities = &probabilities_[startOf(tile, output)];
    double* own = changes + output * kTileStride;
    for (size_t row = 0; row < kTileRows; ++row) {
      own[row] = shares[row] * probabilities[row] * (own[row] - expected[row]);
    }
  }
}

void SoftmaxLoss::curvature(size_t tile, size_t first, size_t second, double* result) const {
  const double* shares = &shares_[tile * kTileRows];
  const double* left = &probabilities_[startOf(tile, first)];
  const double* right = &probabilities_[startOf(tile, second)];
  const double same = first == second ? 1 : 0;
  for (size_t row = 0; row < kTileRows; ++row)
    result[row] = shares[row] * left[row] * (same - right[row]);
}

}  // namespace firesteel
