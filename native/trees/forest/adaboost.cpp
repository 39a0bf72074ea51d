#include "trees/forest/adaboost.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "trees/binned_dataset.h"
#include "trees/ensemble_writer.h"
#include "trees/forest/depth_grower.h"

namespace firesteel {
namespace {

// A row that has been right for many rounds must not reach weight zero, and so leave the tree.
constexpr double kMinFactor = 1e-60;
// This weight, in rows, is added to each class of a leaf and is the minimum error of a tree, so
// that no logarithm is taken of zero.
constexpr double kSmoothing = 0.5;

class AdaBooster {
 public:
  AdaBooster(const JobContext& job, const TrainingData& data, const Labels& labels,
             const AdaBoostOptions& options)
      : labels_(labels),
        options_(options),
        classCount_(options.growth.classCount),
        table_(binnedTableOf(job, data, {options.growth.maxBins, options.growth.minLeafRows})),
        grower_(job, *table_, options.growth, true),
        factors_(data.table.rowCount, 1),
        ensemble_(emptyEnsemble(classCount_ == 2 ? 1 : classCount_)),
        vectors_(ensemble_) {}

  // Grows one tree and reweights the rows. Returns false if no further round can help.
  bool addRound(size_t round) {
    const double chanceWeight = normalise();
    const SampleRange range =
        grower_.samples().fill([&](uint32_t row) { return labels_.sampleOf(row, factors_[row]); });
    const LabelTree& tree =
        grower_.grow(range, RandomStream(options_.seed).branch(round), chanceWeight);

    double wrong = 0;
    for (const uint32_t node : orderNodes(tree)) {
      if (tree[node].leftChild != 0) continue;
      const size_t chosen = weighClasses(tree[node].range);
      for (size_t own = 0; own < classCount_; ++own) wrong += own == chosen ? 0 : scores_[own];
    }
    const double error = wrong > 0 ? wrong : smoothing();
    const double advantage = std::log(static_cast<double>(classCount_ - 1) *
                                      std::max(total_ - wrong, smoothing()) / error);
    const bool useless = !options_.real && advantage < 1e-10;
    if (useless && round > 0) return false;
    const double vote = useless ? 0 : options_.stepSize * advantage;
    // A perfect tree is the last, so no later round will make up for a small step.
    const double realStep = wrong > 0 ? options_.stepSize : 1;
    writeTree(ensemble_, *table_, tree, labels_.scale(),
              [&](SampleRange own) { return settleLeaf(own, options_.real ? realStep : vote); });
    return wrong > 0 && !useless;
  }

  Ensemble& ensemble() { return ensemble_; }

 private:
  double smoothing() const { return kSmoothing * labels_.unitWeight(); }

  // Brings the weights back to their first total, and returns CutFinder's chance weight for them.
  double normalise() {
    double boosted = 0;
    double squares = 0;
    total_ = 0;
    for (uint32_t row = 0; row < factors_.size(); ++row) {
      const double weight = labels_.sampleOf(row, 1).weight;
      total_ += weight;
      boosted += weight * factors_[row];
      squares += weight * factors_[row] * factors_[row];
    }
    const double correction = total_ / boosted;
    for (double& factor : factors_) factor = std::max(kMinFactor, factor * correction);
    return labels_.unitWeight() * squares / boosted * correction;
  }

  // Puts each class's weight in `scores_`, and returns the heaviest class (the first, in a tie).
  size_t weighClasses(SampleRange range) {
    scores_.assign(classCount_, 0);
    for (const Sample& sample : grower_.samples().in(range))
      scores_[sample.classIndex] += sample.weight;
    size_t chosen = 0;
    for (size_t own = 1; own < classCount_; ++own) {
      if (beats(scores_[own], scores_[chosen])) chosen = own;
    }
    return chosen;
  }

  // Gives each class a score in the leaf, and lowers each row's weight according to its own class's
  // score.
  Leaf settleLeaf(SampleRange range, double factor) {
    const size_t chosen = weighClasses(range);
    for (size_t own = 0; own < classCount_; ++own) {
      scores_[own] = options_.real ? factor * std::log(scores_[own] + smoothing())
                                   : (own == chosen ? factor : 0);
    }
    const double mean =
        std::accumulate(scores_.begin(), scores_.end(), 0.0) / static_cast<double>(classCount_);
    for (double& score : scores_) score -= mean;
    const double value = classCount_ == 2 ? scores_[1] - scores_[0] : vectors_.numberOf(scores_);
    for (double& score : scores_) score = std::exp(-score);
    double weight = 0;
    for (const Sample& sample : grower_.samples().in(range)) {
      factors_[sample.row] *= scores_[sample.classIndex];
      weight += labels_.sampleOf(sample.row, 1).weight;
    }
    return {value, weight / labels_.scale()};
  }

  const Labels& labels_;
  const AdaBoostOptions& options_;
  size_t classCount_;
  std::shared_ptr<const BinnedTable> table_;
  DepthGrower grower_;
  // What boosting has multiplied each row's weight by.
  std::vector<double> factors_;
  double total_ = 0;
  Ensemble ensemble_;
  LeafVectors vectors_;
  std::vector<double> scores_;
};

}  // namespace

Ensemble adaBoost(const JobContext& job, const TrainingData& data, const Labels& labels,
                  const AdaBoostOptions& options) {
  require(options.growth.classCount >= 2 && options.rounds > 0,
          "there are no classes or no rounds");
  require(options.stepSize > 0 && options.stepSize <= 1, "the step size is out of range");
  AdaBooster booster(job, data, labels, options);
  for (size_t round = 0; round < options.rounds && booster.addRound(round); ++round) job.advance(1);
  return std::move(booster.ensemble());
}

}  // namespace firesteel
