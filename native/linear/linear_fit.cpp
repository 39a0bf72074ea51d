#include "linear/linear_fit.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "linear/cholesky.h"
#include "linear/hinge.h"
#include "linear/losses.h"
#include "matrix/moments.h"

namespace firesteel {
namespace {

// A column is collinear with others if they explain all but this share of it.
constexpr double kCollinear = 1e-10;

// Fits one problem, and turns the design's parameters back into the data's units.
class Fitter {
 public:
  Fitter(const JobContext& job, const LinearProblem& problem, std::span<const SlotMoments> moments)
      : job_(job), problem_(problem), design_(job, problem.matrix, moments, problem.intercept) {
    for (const SlotMoments& slot : moments) {
      fit_.means.push_back(slot.mean);
      fit_.deviations.push_back(std::sqrt(slot.variance * problem.varianceFactor));
    }
    totalWeight_ = moments[0].weight;
    totalRows_ = moments[0].rows;
  }

  // As in Spark and glmnet, the label is standardised, which divides L2 by its deviation.
  LinearFit squared() && {
    const MatrixView column{problem_.labels.size(), 1, problem_.labels, {}, {}, {}};
    const SlotMoments label = momentsOf(job_, column, problem_.weights)[0];
    const double centre = problem_.intercept ? label.mean : 0;
    const double spread = label.variance > 0 ? std::sqrt(label.variance) : std::abs(label.mean);
    labelUnit_ = spread > 0 ? spread : 1;
    SquaredLoss loss(problem_.labels, centre, labelUnit_, rowWeights());
    solve(loss, {0}, centre);
    fit_.intercepts[0] += centre;
    fit_.convergence.objective *= labelUnit_ * labelUnit_;
    return std::move(fit_);
  }

  LinearFit logistic() && {
    const Vector priors = logPriors();
    LogisticLoss loss(design_.kernels(), problem_.classes, problem_.positive, rowWeights());
    solve(loss, {priors[problem_.positive] - priors[1 - problem_.positive]});
    return std::move(fit_);
  }

  LinearFit softmax() && {
    SoftmaxLoss loss(design_.kernels(), problem_.classes, problem_.classCount, rowWeights());
    solve(loss, logPriors());
    // Adding one amount to every class's score changes nothing, so what no penalty pins is centred.
    const size_t width = problem_.matrix.width;
    centre(fit_.intercepts.data(), 1);
    for (size_t slot = 0; slot < width && problem_.l1 == 0; ++slot)
      centre(&fit_.coefficients[slot], width);
    return std::move(fit_);
  }

  // With more than two classes, each is fitted one-versus-rest.
  LinearFit hinge() && {
    const size_t rows = problem_.classes.size();
    const size_t padded = design_.tileCount() * kTileRows;
    const size_t outputs = problem_.classCount == 2 ? 1 : problem_.classCount;
    Vector scores(outputs * padded);
    Vector signedWeights(scores.size());
    fit_.convergence.converged = true;
    for (size_t output = 0; output < outputs; ++output) {
      const int32_t positive = outputs == 1 ? problem_.positive : static_cast<int32_t>(output);
      SoftHingeLoss loss(problem_.classes, positive, rowWeights());
      LinearObjective objective(job_, design_, loss, penalty(1), problem_.intercept);
      Vector point(objective.size());
      const Convergence own = minimiseHinge(job_, objective, loss, point, problem_.stopping);
      fit_.convergence.iterations = std::max(fit_.convergence.iterations, own.iterations);
      fit_.convergence.converged &= own.converged;
      fit_.convergence.objective += own.objective;
      keep(point, 1);
      objective.sumOverScores(point, [&](size_t tile, const double* tileScores) {
        std::copy_n(tileScores, kTileRows, &scores[output * padded + tile * kTileRows]);
        return 0.0;
      });
      // Weights of less than one a row on average are taken as shares, not as counts.
      const double least = std::max(1.0, totalRows_ / totalWeight_);
      for (size_t row = 0; row < rows; ++row) {
        signedWeights[output * padded + row] =
            weightOf(row) * (problem_.classes[row] == positive ? least : -least);
      }
    }
    fit_.sharpness = sharpnessOf(job_, scores, signedWeights);
    return std::move(fit_);
  }

 private:
  double weightOf(size_t row) const { return problem_.weights.empty() ? 1 : problem_.weights[row]; }

  RowWeights rowWeights() const { return {problem_.weights, totalWeight_}; }

  Vector logPriors() const {
    Vector shares(problem_.classCount);
    for (size_t row = 0; row < problem_.classes.size(); ++row)
      shares[problem_.classes[row]] += weightOf(row);
    job_.cluster.sum(shares);
    for (double& share : shares) share = std::max(share / totalWeight_, 1e-300);
    design_.kernels().logarithms(shares.data(), shares.size());
    return shares;
  }

  void centre(double* values, size_t stride) const {
    double mean = 0;
    for (size_t output = 0; output < problem_.classCount; ++output) mean += values[output * stride];
    mean /= static_cast<double>(problem_.classCount);
    for (size_t output = 0; output < problem_.classCount; ++output) values[output * stride] -= mean;
  }

  Penalty penalty(size_t outputs) const {
    Penalty result{Vector(design_.width() * outputs), Vector(design_.width() * outputs)};
    for (size_t index = 1; index < design_.width(); ++index) {
      const Design::Column& column = design_.columns()[index];
      const double scale =
          problem_.standardised[column.slot] != 0 ? fit_.deviations[column.slot] : 1;
      const double factor = std::min(1e100, scale / std::abs(column.unit));
      std::fill_n(&result.l1[index * outputs], outputs, problem_.l1 / labelUnit_ * factor);
      std::fill_n(&result.l2[index * outputs], outputs, problem_.l2 / labelUnit_ * factor * factor);
    }
    return result;
  }

  void solve(Loss& loss, const Vector& intercepts, double labelCentre = 0) {
    LinearObjective objective(job_, design_, loss, penalty(loss.outputs()), problem_.intercept);
    Vector point(objective.size());
    if (problem_.intercept) std::ranges::copy(intercepts, point.begin());
    if (!problem_.firstIntercepts.empty()) resume(point, loss.outputs(), labelCentre);
    fit_.convergence = NewtonSolver(job_, objective).minimise(point, problem_.stopping, true);
    keep(point, loss.outputs());
    if (problem_.standardErrors) estimateErrors(objective);
  }

  // Turns given coefficients into a starting point for the solver, which is the inverse of `keep`.
  void resume(Vector& point, size_t outputs, double labelCentre) const {
    const size_t width = problem_.matrix.width;
    require(problem_.firstIntercepts.size() == outputs &&
                problem_.firstCoefficients.size() == outputs * width,
            "the first weights have the wrong length");
    for (size_t output = 0; output < outputs; ++output) {
      double intercept = (problem_.firstIntercepts[output] - labelCentre) / labelUnit_;
      for (size_t index = 1; index < design_.width(); ++index) {
        const Design::Column& column = design_.columns()[index];
        const double weight = problem_.firstCoefficients[output * width + column.slot] / labelUnit_;
        point[index * outputs + output] = weight * column.unit;
        intercept += weight * column.offset;
      }
      if (problem_.intercept) point[output] = intercept;
    }
  }

  void keep(const Vector& point, size_t outputs) {
    for (size_t output = 0; output < outputs; ++output) {
      const size_t first = fit_.coefficients.size();
      fit_.coefficients.resize(first + problem_.matrix.width);
      double intercept = point[output];
      for (size_t index = 1; index < design_.width(); ++index) {
        const Design::Column& column = design_.columns()[index];
        const double weight = point[index * outputs + output] / column.unit;
        // Adding zero turns the -0 that a negative unit leaves into 0.
        fit_.coefficients[first + column.slot] = weight * labelUnit_ + 0.0;
        intercept -= weight * column.offset;
      }
      fit_.intercepts.push_back(problem_.intercept ? intercept * labelUnit_ : 0);
    }
  }

  // Each reported weight is a linear function of the parameters, whose covariance is the inverse
  // of the summed Hessian.
  void estimateErrors(const LinearObjective& objective) {
    const size_t size = objective.size();
    const size_t outputs = objective.outputs();
    require(size <= kMaxExplicitParameters,
            "standard errors are computed for at most 4,096 weights");
    const Cholesky factor(job_, objective.hessian(), size, kCollinear);
    fit_.rank = factor.rank();
    double dispersion = 1 / totalWeight_;
    if (objective.quadratic()) {
      const double spare = totalRows_ - static_cast<double>(fit_.rank);
      dispersion = spare > 0 ? 2 * fit_.convergence.objective / spare : NAN;
    }
    const size_t width = problem_.matrix.width;
    const auto& columns = design_.columns();
    fit_.standardErrors.assign(outputs * (width + 1), NAN);
    job_.team.forEach(size, [&](size_t parameter, size_t) {
      job_.stopIfCancelled();
      const size_t index = parameter / outputs;
      const size_t output = parameter % outputs;
      Vector function(size);
      const auto include = [&](size_t column, double amount) {
        for (size_t other = 0; other < outputs && outputs > 1; ++other) {
          function[column * outputs + other] = -amount / static_cast<double>(outputs);
        }
        function[column * outputs + output] += amount;
      };
      include(index, 1 / columns[index].unit);
      for (size_t column = 1; column < columns.size() && index == 0; ++column) {
        include(column, -columns[column].offset / columns[column].unit);
      }
      fit_.standardErrors[output * (width + 1) + (index == 0 ? width : columns[index].slot)] =
          labelUnit_ * std::sqrt(dispersion * factor.inverseForm(function));
    });
  }

  const JobContext& job_;
  const LinearProblem& problem_;
  Design design_;
  // This total is over all ranks.
  double totalWeight_ = 0;
  double totalRows_ = 0;
  double labelUnit_ = 1;
  LinearFit fit_;
};

void check(const JobContext& job, const LinearProblem& problem) {
  const size_t rows = problem.matrix.rowCount;
  problem.matrix.check(job);
  require(
      job.cluster.shareOf(rows).total > 0 && problem.standardised.size() == problem.matrix.width,
      "the problem has the wrong size");
  if (problem.loss == LinearLoss::kSquared) {
    require(problem.labels.size() == rows, "the labels have the wrong length");
    return;
  }
  const auto inRange = [&](int32_t code) {
    return static_cast<uint32_t>(code) < problem.classCount;
  };
  require(problem.classes.size() == rows && std::ranges::all_of(problem.classes, inRange) &&
              inRange(problem.positive) && problem.classCount >= 2 &&
              (problem.loss != LinearLoss::kLogistic || problem.classCount == 2),
          "the classes do not suit the loss");
}

}  // namespace

LinearFit fitLinear(const JobContext& job, const LinearProblem& problem) {
  check(job, problem);
  const std::vector<SlotMoments> moments = momentsOf(job, problem.matrix, problem.weights);
  require(allUsable(moments), "a feature is missing or too large");
  Fitter fitter(job, problem, moments);
  switch (problem.loss) {
    case LinearLoss::kSquared:
      return std::move(fitter).squared();
    case LinearLoss::kLogistic:
      return std::move(fitter).logistic();
    case LinearLoss::kSoftmax:
      return std::move(fitter).softmax();
    case LinearLoss::kHinge:
      return std::move(fitter).hinge();
  }
  throw InvalidInput("the loss is unknown");
}

}  // namespace firesteel
