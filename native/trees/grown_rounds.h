#pragma once

#include <cstddef>
#include <mutex>
#include <span>
#include <vector>

#include "trees/ensemble.h"

namespace firesteel {

// All that boosting needs to go on: its whole rounds, with the leaves as they were grown, before
// any dropout rescaled them. Random choices follow from the seed and a round's number.
struct GrownRounds {
  Ensemble ensemble;
  // One for each round, if there are validation rows.
  std::vector<double> validationLosses;

  size_t count() const {
    return ensemble.baseScores.empty() ? 0 : ensemble.treeCount() / ensemble.outputCount();
  }
};

// Throws InvalidInput unless a fit of so many outputs could have grown these on the table.
void checkRounds(const GrownRounds& rounds, const TableView& table, size_t outputs, bool watched);

// A fit's rounds, which another thread may copy at any time.
class RoundLog {
 public:
  // Takes what the arrays have gained since the last call.
  void extend(const Ensemble& ensemble, std::span<const double> validationLosses);
  GrownRounds copy() const;

 private:
  mutable std::mutex mutex_;
  GrownRounds rounds_;
};

}  // namespace firesteel
