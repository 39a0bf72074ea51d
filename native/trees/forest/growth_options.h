#pragma once

#include <cstddef>
#include <cstdint>

#include "core/errors.h"

namespace firesteel {

enum class Impurity : uint8_t { kGini, kEntropy, kVariance };

// How a tree is grown on labels.
struct GrowthOptions {
  Impurity impurity = Impurity::kVariance;
  // This is zero for regression.
  size_t classCount = 0;
  size_t maxDepth = 0;
  size_t maxBins = 0;
  size_t featuresPerNode = 0;
  double minLeafRows = 1;
  double minCategoryRows = 1;
  // A split must lower its node's impurity by at least this much.
  double minGain = 0;
  // This is the cost of a leaf in cost-complexity pruning, measured against the impurity of the
  // whole tree.
  double leafCost = 0;
  // Unless it is zero, a node tries only this many cuts of each feature, at random.
  size_t randomCuts = 0;

  void check() const {
    require(minLeafRows >= 1 && minCategoryRows >= 1 && featuresPerNode >= 1,
            "a leaf or category needs a row, and a node a feature");
    require((impurity == Impurity::kVariance) == (classCount == 0),
            "the impurity does not suit the labels");
  }

  // Gini's impurity of two classes is twice the variance of their numbers.
  bool usesSums() const {
    return impurity == Impurity::kVariance || (impurity == Impurity::kGini && classCount == 2);
  }
};

}  // namespace firesteel
