#include "linear/deviance.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "linear/binomial_links.h"
#include "matrix/moments.h"
#include "matrix/partial_sums.h"

namespace firesteel {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
// The kernels' logarithm takes nothing smaller.
constexpr double kSmallest = std::numeric_limits<double>::min();
constexpr double kNearOverflow = 1e300;
// A row of this loss costs about as much as this many additions.
constexpr size_t kRowCost = 8;
// Far from its minimum, Newton's method moves the score of a log link by about 1 a step.
constexpr int kMaxNullSteps = 1000;
constexpr int kMaxNullHalvings = 60;
constexpr double kNullTolerance = 1e-13;

SlotMoments momentsOfColumn(const JobContext& job, std::span<const double> values,
                            std::span<const double> weights) {
  return momentsOf(job, {values.size(), 1, values, {}, {}, {}}, weights)[0];
}

// Raises numbers to a power, given their logarithms.
void raise(const LinearKernels& kernels, const double* logarithms, double power, double* result) {
  if (power == 0) {
    std::fill_n(result, kTileRows, 1.0);
    return;
  }
  for (size_t row = 0; row < kTileRows; ++row) result[row] = logarithms[row] * power;
  kernels.exponentials(result, kTileRows);
}

}  // namespace

DevianceLoss::DevianceLoss(const JobContext& job, Family family, std::span<const double> labels,
                           std::span<const double> offsets, RowWeights weights)
    : ScalarLoss(Buffer<double>(roundUp(labels.size(), kTileRows))),
      job_(job),
      kernels_(linearKernelsFor(job.instructionSet)),
      family_(family),
      rowCount_(labels.size()),
      shares_(sharesOf(weights, labels.size())),
      labels_(shares_.size()),
      offsets_(offsets.empty() ? 0 : shares_.size()),
      constants_(shares_.size() / kTileRows) {
  double size = 1;
  if (family.link == LinkKind::kPower) {
    const SlotMoments label = momentsOfColumn(job, labels, weights.weights);
    size =
        family.variancePower > 0 ? label.mean : std::sqrt(label.variance + label.mean * label.mean);
    require(size >= kSmallest, "the labels are too near zero");
    const double logSize = logarithmOf(kernels_, size);
    scoreUnit_ = exponentialOf(kernels_, family.linkPower * logSize);
    lossUnit_ = exponentialOf(kernels_, (2 - family.variancePower) * logSize);
    require(std::abs(logSize) * std::max(std::abs(family.linkPower), family.variancePower) < 700,
            "the labels are too large or too small for this power; rescale them");
    shift_ = family.linkPower == 0 ? -logSize : 0;
    typicalScore_ = family.linkPower == 0 ? logSize : std::copysign(1.0, label.mean);
  }
  // A rank without rows has no offsets either, but must take the same steps as the others.
  if (job.cluster.sumOf(static_cast<double>(offsets.size())) > 0) {
    const SlotMoments offset = momentsOfColumn(job, offsets, weights.weights);
    offsetMarks_ = {offset.mean / scoreUnit_, offset.minimum / scoreUnit_,
                    offset.maximum / scoreUnit_};
  }
  job.team.forEachRange(constants_.size(), 64, [&](size_t begin, size_t end, size_t) {
    for (size_t tile = begin; tile < end; ++tile) scaleLabels(tile, labels, size);
    for (size_t row = begin * kTileRows; row < std::min(end * kTileRows, offsets.size()); ++row)
      offsets_[row] = offsets[row] / scoreUnit_;
  });
}

size_t DevianceLoss::rowsIn(size_t tile) const {
  return std::min(kTileRows, rowCount_ - tile * kTileRows);
}

void DevianceLoss::scaleLabels(size_t tile, std::span<const double> given, double size) {
  double* labels = &labels_[tile * kTileRows];
  for (size_t row = 0; row < rowsIn(tile); ++row)
    labels[row] = given[tile * kTileRows + row] / size;
  const bool isBinomial = family_.link != LinkKind::kPower;
  const double power = family_.variancePower;
  if (!isBinomial && power == 0) return;
  TileValues logs;
  TileValues terms;
  for (size_t row = 0; row < kTileRows; ++row) logs[row] = std::max(labels[row], kSmallest);
  kernels_.logarithms(logs.data(), kTileRows);
  if (isBinomial) {
    for (size_t row = 0; row < kTileRows; ++row) terms[row] = std::max(1 - labels[row], kSmallest);
    kernels_.logarithms(terms.data(), kTileRows);
    for (size_t row = 0; row < kTileRows; ++row)
      terms[row] = labels[row] * logs[row] + (1 - labels[row]) * terms[row];
  } else if (power == 1) {
    for (size_t row = 0; row < kTileRows; ++row) terms[row] = labels[row] * (logs[row] - 1);
  } else if (power == 2) {
    for (size_t row = 0; row < kTileRows; ++row) terms[row] = -1 - logs[row];
  } else {
    raise(kernels_, logs.data(), 2 - power, terms.data());
    const double factor = 1 / ((1 - power) * (2 - power));
    for (size_t row = 0; row < kTileRows; ++row)
      terms[row] = labels[row] > 0 ? terms[row] * factor : 0;
  }
  constants_[tile] = kernels_.dot(&shares_[tile * kTileRows], terms.data(), kTileRows);
}

double DevianceLoss::reach() const {
  // Only the logit's loss straightens out on both sides. The others grow steeply on one.
  return family_.link == LinkKind::kLogit ? 8 : 2;
}

bool DevianceLoss::hasTrueCurvature() const {
  if (family_.link != LinkKind::kPower) return true;
  const double power = family_.variancePower;
  return family_.linkPower == 1 - power || (family_.linkPower == 0 && power >= 1 && power <= 2);
}

bool DevianceLoss::bounded() const {
  const bool takesAnySign = family_.variancePower == 0 && std::abs(family_.linkPower) == 1;
  return family_.link == LinkKind::kPower && family_.linkPower != 0 && !takesAnySign;
}

double DevianceLoss::differentiate(size_t tile, double* scores) {
  if (!offsets_.empty()) {
    const double* offsets = &offsets_[tile * kTileRows];
    for (size_t row = 0; row < kTileRows; ++row) scores[row] += offsets[row] + shift_;
  } else {
    for (size_t row = 0; row < kTileRows; ++row) scores[row] += shift_;
  }
  // The rows past the end have no weight, but need a score that is valid for every link.
  std::fill(scores + rowsIn(tile), scores + kTileRows, 1.0);
  const auto isValid = [](double score) { return score >= kSmallest && score < kInfinity; };
  if (bounded() && !std::all_of(scores, scores + kTileRows, isValid)) return kInfinity;
  if (family_.link != LinkKind::kPower) return binomial(tile, scores) + constants_[tile];
  if (family_.variancePower == 0) return gaussian(tile, scores);
  return tweedie(tile, scores) + constants_[tile];
}

double DevianceLoss::gaussian(size_t tile, double* scores) {
  const double* shares = &shares_[tile * kTileRows];
  const double* labels = &labels_[tile * kTileRows];
  double* curvatures = curvaturesOf(tile);
  const double power = family_.linkPower;
  TileValues means;
  std::copy_n(scores, kTileRows, means.data());
  if (power == 0) {
    kernels_.exponentials(means.data(), kTileRows);
  } else if (power == -1) {
    for (double& mean : means) mean = 1 / mean;
  } else if (power != 1) {
    kernels_.logarithms(means.data(), kTileRows);
    raise(kernels_, means.data(), 1 / power, means.data());
  }
  TileValues squares;
  for (size_t row = 0; row < kTileRows; ++row) {
    const double rate = power == 0 ? means[row] : means[row] / (power * scores[row]);
    const double error = means[row] - labels[row];
    squares[row] = error * error;
    scores[row] = shares[row] * error * rate;
    const double bend = expected_ ? 0 : (1 - power) * error / means[row];
    curvatures[row] = shares[row] * rate * rate * (bend > -1 ? 1 + bend : 0);
  }
  return kernels_.dot(shares, squares.data(), kTileRows) / 2;
}

// With p as the variance's power, a row's slope in the logarithm of its mean is
// mean^(2 - p) - label * mean^(1 - p). These two terms are called upper and lower.
double DevianceLoss::tweedie(size_t tile, double* scores) {
  const double* shares = &shares_[tile * kTileRows];
  const double* labels = &labels_[tile * kTileRows];
  double* curvatures = curvaturesOf(tile);
  const double upperPower = 2 - family_.variancePower;
  const double lowerPower = 1 - family_.variancePower;
  const double linkPower = family_.linkPower;
  TileValues logMeans;
  std::copy_n(scores, kTileRows, logMeans.data());
  if (linkPower != 0) {
    kernels_.logarithms(logMeans.data(), kTileRows);
    for (double& logMean : logMeans) logMean /= linkPower;
  }
  TileValues uppers;
  TileValues lowers;
  raise(kernels_, logMeans.data(), upperPower, uppers.data());
  raise(kernels_, logMeans.data(), lowerPower, lowers.data());
  // The exponential stops short of overflow. If the lower term is cut off there, an upper one that
  // is negative could outweigh it.
  if (upperPower < 0 && std::ranges::max(lowers) > kNearOverflow) return kInfinity;

  // The integral of a power of zero is the logarithm.
  const double* upperIntegrals = upperPower == 0 ? logMeans.data() : uppers.data();
  const double* lowerIntegrals = lowerPower == 0 ? logMeans.data() : lowers.data();
  const double upperFactor = upperPower == 0 ? 1 : 1 / upperPower;
  const double lowerFactor = lowerPower == 0 ? 1 : 1 / lowerPower;
  TileValues losses;
  for (size_t row = 0; row < kTileRows; ++row) {
    losses[row] =
        upperIntegrals[row] * upperFactor - labels[row] * lowerIntegrals[row] * lowerFactor;
  }
  const double upperBend = expected_ ? 1 : upperPower - linkPower;
  const double lowerBend = expected_ ? 0 : lowerPower - linkPower;
  // Nothing in its second derivative warns that a label of 0 is pulling its mean out of range.
  const double zeroBend = linkPower > 0 ? 1 : upperBend;
  TileValues rates;
  for (size_t row = 0; row < kTileRows && linkPower != 0; ++row)
    rates[row] = 1 / (linkPower * scores[row]);
  for (size_t row = 0; row < kTileRows; ++row) {
    const double lower = labels[row] * lowers[row];
    scores[row] = shares[row] * (uppers[row] - lower);
    const double upper = (labels[row] > 0 ? upperBend : zeroBend) * uppers[row];
    curvatures[row] = shares[row] * std::max(upper - lowerBend * lower, 0.0);
  }
  for (size_t row = 0; row < kTileRows && linkPower != 0; ++row) {
    scores[row] *= rates[row];
    curvatures[row] = curvatures[row] * rates[row] * rates[row];
  }
  return kernels_.dot(shares, losses.data(), kTileRows);
}

double DevianceLoss::binomial(size_t tile, double* scores) {
  const double* shares = &shares_[tile * kTileRows];
  const double* labels = &labels_[tile * kTileRows];
  double* curvatures = curvaturesOf(tile);
  const auto chanceAt = family_.link == LinkKind::kLogit    ? logitChance
                        : family_.link == LinkKind::kProbit ? probitChance
                                                            : cloglogChance;
  TileValues losses;
  for (size_t row = 0; row < kTileRows; ++row) {
    const auto [logSuccess, logFailure, rise, fall, bend] = chanceAt(kernels_, scores[row]);
    const double successes = labels[row];
    const double failures = 1 - successes;
    losses[row] = -(successes * logSuccess + failures * logFailure);
    scores[row] = shares[row] * (failures * fall - successes * rise);
    const double second = successes * rise * (rise - bend) + failures * fall * (fall + bend);
    curvatures[row] = shares[row] * (expected_ ? rise * fall : std::max(second, 0.0));
  }
  return kernels_.dot(shares, losses.data(), kTileRows);
}

double DevianceLoss::pearson(size_t tile, double* scores) {
  differentiate(tile, scores);
  const double* curvatures = curvaturesOf(tile);
  TileValues steps;
  for (size_t row = 0; row < kTileRows; ++row)
    steps[row] = curvatures[row] > 0 ? scores[row] / curvatures[row] : 0;
  return kernels_.dot(scores, steps.data(), kTileRows);
}

std::array<double, 3> DevianceLoss::atIntercept(double intercept) {
  PartialSums partial(3, rowCount_ * kRowCost);
  TileValues ones;
  ones.fill(1);
  const auto total = partial.sum(job_, constants_.size(), [&](size_t tile, double* sums, size_t) {
    TileValues scores;
    scores.fill(intercept);
    sums[0] += differentiate(tile, scores.data());
    sums[1] += kernels_.dot(ones.data(), scores.data(), kTileRows);
    sums[2] += kernels_.dot(ones.data(), curvaturesOf(tile), kTileRows);
  });
  return {total[0], total[1], total[2]};
}

DevianceLoss::NullModel DevianceLoss::fitNull(bool hasIntercept) {
  if (!hasIntercept) return {0, atIntercept(0)[0]};
  double intercept = 0;
  std::array<double, 3> here{};
  // Offsets that spread widely leave some rows without a valid mean, unless the worst is allowed
  // for.
  for (const double offset : offsetMarks_) {
    intercept = typicalScore_ - offset;
    here = atIntercept(intercept);
    if (std::isfinite(here[0] + here[2])) break;
  }
  for (int count = 0; count < kMaxNullSteps; ++count) {
    const auto [loss, slope, curvature] = here;
    double step = std::clamp(-slope / curvature, -reach(), reach());
    if (!(-step * slope > kNullTolerance * loss)) break;
    for (int halving = 0; halving < kMaxNullHalvings; ++halving, step /= 2) {
      here = atIntercept(intercept + step);
      if (here[0] < loss) break;
    }
    if (!(here[0] < loss)) return {intercept, loss};
    intercept += step;
  }
  return {intercept, here[0]};
}

std::vector<double> DevianceLoss::typicalScores() const {
  std::vector<double> scores(rowCount_, typicalScore_);
  for (size_t row = 0; row < rowCount_ && !offsets_.empty(); ++row) scores[row] -= offsets_[row];
  return scores;
}

}  // namespace firesteel
