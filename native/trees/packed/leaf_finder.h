#pragma once

#include <cstddef>
#include <memory>
#include <span>

#include "trees/ensemble.h"

namespace firesteel {

// Finds the leaf that one row reaches in each tree. It borrows nothing and never changes.
class LeafFinder {
 public:
  LeafFinder() = default;
  LeafFinder(const LeafFinder&) = delete;
  LeafFinder& operator=(const LeafFinder&) = delete;
  virtual ~LeafFinder() = default;

  // Writes the value of each tree's leaf. The row's values are as goesLeft takes them.
  virtual void findLeaves(std::span<const double> values, std::span<double> leaves) const = 0;
  virtual size_t byteCount() const = 0;
};

// Each of these takes an ensemble that has passed checkEnsemble, and returns null if it would be
// too large or too slow. The first is the quicker wherever it applies.
std::unique_ptr<LeafFinder> leafMasks(const EnsembleView& ensemble, const TableView& table);
std::unique_ptr<LeafFinder> lockstepWalk(const EnsembleView& ensemble, const TableView& table);

}  // namespace firesteel
