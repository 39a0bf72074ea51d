#include "trees/dropout.h"

#include <algorithm>

#include "trees/tree_sums.h"

namespace firesteel {

double Dropout::drop(const Ensemble& ensemble, RandomStream random, double stepSize) {
  trees_.clear();
  const size_t outputs = ensemble.outputCount();
  const size_t rounds = ensemble.treeCount() / outputs;
  if (options_.rate == 0 || rounds == 0 || random.fractionAt(rounds) < options_.skipChance)
    return stepSize;
  const double rate = std::min(options_.rate, options_.mostRounds / static_cast<double>(rounds));
  for (uint32_t tree = 0; tree < ensemble.treeCount(); ++tree) {
    if (random.fractionAt(tree / outputs) < rate) trees_.push_back(tree);
  }
  if (trees_.empty()) return stepSize;

  if (dropped_.empty()) dropped_ = Buffer<double>(scores_.size());
  const std::vector<double> zeros(outputs);
  EnsembleView view = viewOf(ensemble);
  view.baseScores = zeros;
  engine_.fetchScores();
  sumTrees(job_, view, trees_, table_, nullptr, [&](const ScoredRows& rows) {
    for (size_t output = 0; output < outputs; ++output) {
      const size_t first = output * table_.rowCount + rows.begin;
      for (size_t row = 0; row < rows.count; ++row) {
        dropped_[first + row] = rows.at(row, output);
        scores_[first + row] -= rows.at(row, output);
      }
    }
  });
  engine_.storeScores();
  const size_t droppedRounds = trees_.size() / outputs;
  share_ = stepSize / (static_cast<double>(droppedRounds) + stepSize);
  return share_;
}

void Dropout::restore(Ensemble& ensemble) {
  if (trees_.empty()) return;
  const double kept = 1 - share_;
  for (const uint32_t tree : trees_) {
    std::for_each(ensemble.value.begin() + ensemble.treeStarts[tree],
                  ensemble.value.begin() + ensemble.treeStarts[tree + 1],
                  [kept](double& value) { value *= kept; });
  }
  engine_.fetchScores();
  job_.team.forEachRange(scores_.size(), 1 << 14, [&](size_t begin, size_t end, size_t) {
    for (size_t at = begin; at < end; ++at) scores_[at] += kept * dropped_[at];
  });
  engine_.storeScores();
}

}  // namespace firesteel
