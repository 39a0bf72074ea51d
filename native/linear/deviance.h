#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/buffer.h"
#include "core/job_context.h"
#include "linear/losses.h"

namespace firesteel {

// A power link is for the Tweedie families, and the others are for the binomial.
enum class LinkKind : uint8_t { kPower, kLogit, kProbit, kCloglog };

// The distribution and link function of a generalised linear model.
struct Family {
  LinkKind link = LinkKind::kPower;
  // The variance is the mean to this power: 0 for Gaussian, 1 for Poisson and 2 for gamma.
  double variancePower = 0;
  // The score is the mean to this power, or its logarithm for 0.
  double linkPower = 1;
  // Whether the dispersion is estimated from Pearson's residuals, and not taken to be 1.
  bool estimatesDispersion = true;

  bool isLeastSquares() const {
    return link == LinkKind::kPower && variancePower == 0 && linkPower == 1;
  }
};

// Half the deviance of a generalised linear model. It is infinite where a score has no valid mean.
//
// The labels are divided by their typical size, so that the solver meets curvatures near 1 in any
// units. A true score is `scoreUnit` times one of these, and the true loss `lossUnit` times this.
class DevianceLoss final : public ScalarLoss {
 public:
  // The intercept of a model without features, and its loss.
  struct NullModel {
    double intercept;
    double loss;
  };

  // `offsets` are added to the true scores, and may be empty if no rank has any.
  DevianceLoss(const JobContext& job, Family family, std::span<const double> labels,
               std::span<const double> offsets, RowWeights weights);

  double differentiate(size_t tile, double* scores) override;
  double reach() const override;
  bool bounded() const override;

  double scoreUnit() const { return scoreUnit_; }
  double lossUnit() const { return lossUnit_; }
  // Whether every row's curvature is its second derivative. Otherwise some are raised above it, as
  // where it is negative. Fisher scoring, which takes its expectation, overshoots on skewed labels.
  bool hasTrueCurvature() const;
  // From now on, the curvature is the second derivative's expectation: Fisher's information.
  void expectCurvature() { expected_ = true; }
  // Like `differentiate`, but returns the tile's share of the mean squared Pearson residual. The
  // curvature must be the expected one.
  double pearson(size_t tile, double* scores);

  // Without `intercept`, the scores are the offsets alone.
  NullModel fitNull(bool intercept);
  // For each row, the score that predicts the labels' typical size.
  std::vector<double> typicalScores() const;

 private:
  using TileValues = std::array<double, kTileRows>;

  void scaleLabels(size_t tile, std::span<const double> labels, double size);
  // Each takes scores that include the offsets, and returns the loss less the tile's constant.
  double gaussian(size_t tile, double* scores);
  double tweedie(size_t tile, double* scores);
  double binomial(size_t tile, double* scores);
  // Returns the loss, slope and curvature of a model that has only this intercept.
  std::array<double, 3> atIntercept(double intercept);
  size_t rowsIn(size_t tile) const;

  const JobContext& job_;
  const LinearKernels& kernels_;
  Family family_;
  size_t rowCount_;
  bool expected_ = false;
  double scoreUnit_ = 1;
  double lossUnit_ = 1;
  // A log link takes the labels' size as this shift of every score.
  double shift_ = 0;
  double typicalScore_ = 0;
  // The mean, least and greatest of the scaled offsets.
  std::array<double, 3> offsetMarks_{};
  Buffer<double> shares_;
  Buffer<double> labels_;
  Buffer<double> offsets_;
  // For each tile, the part of its loss that depends only on the labels.
  std::vector<double> constants_;
};

}  // namespace firesteel
