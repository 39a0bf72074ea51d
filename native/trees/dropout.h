#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/buffer.h"
#include "core/job_context.h"
#include "core/random.h"
#include "trees/ensemble.h"
#include "trees/row_engine.h"

namespace firesteel {

struct DropoutOptions {
  // The chance that an earlier round is dropped; zero for plain boosting.
  double rate = 0;
  // The chance that a round drops nothing.
  double skipChance = 0;
  // The rate is lowered so that no more than this many rounds are dropped on average.
  double mostRounds = 0;
};

// DART (Rashmi and Gilad-Bachrach, 2015): each round is fitted as if some earlier ones were absent.
// The new round then stands in for the k that were dropped, so with a step size of s it counts
// s / (k + s), and they come back at k / (k + s). The paper has s = 1.
class Dropout {
 public:
  // Scores are held output by output.
  Dropout(const JobContext& job, const TableView& table, const DropoutOptions& options,
          std::span<double> scores, RowEngine& engine)
      : job_(job), table_(table), options_(options), scores_(scores), engine_(engine) {}

  // Takes the chosen rounds out of the scores, and returns the new round's step size.
  double drop(const Ensemble& ensemble, RandomStream random, double stepSize);
  void restore(Ensemble& ensemble);

 private:
  const JobContext& job_;
  const TableView& table_;
  DropoutOptions options_;
  std::span<double> scores_;
  RowEngine& engine_;
  std::vector<uint32_t> trees_;
  double share_ = 1;
  Buffer<double> dropped_;
};

}  // namespace firesteel
