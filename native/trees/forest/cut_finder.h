#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "core/random.h"
#include "trees/binned_table.h"
#include "trees/forest/node_totals.h"
#include "trees/split.h"

namespace firesteel {

// A feature that a node drew at random, and its position in the order of drawing.
struct DrawnFeature {
  uint32_t feature;
  uint32_t rank;
};

// The best split found so far. Its gain is the fall in impurity times the weight, or zero for none.
struct Choice {
  // Whether any feature differed between the node's rows.
  bool varied = false;
  double gain = 0;
  // The gain less any charge for categories, rounded so that noise does not break ties.
  double merit = -std::numeric_limits<double>::infinity();
  DrawnFeature drawn{};
  BinTest test;
  double leftCount = 0;

  // Choices are totally ordered, so the winner does not depend on which thread found which.
  bool losesTo(double otherMerit, uint32_t rank) const {
    return otherMerit > merit || (otherMerit == merit && rank < drawn.rank);
  }
};

// Finds the best cut of a tallied feature. Holds scratch space, so each thread has its own.
class CutFinder {
 public:
  CutFinder(const Kernels& kernels, const BinnedTable& table, const GrowthOptions& options);

  // Starts on a new node, and forgets the best split. `chanceWeight` is the weight that moves a sum
  // as far as one row does by chance. `random` is the node's own stream.
  void begin(const NodeTotals& totals, double chanceWeight, RandomStream random);

  // Searches one feature's histogram, and then zeroes it. `bins` lists the cells that hold rows, in
  // ascending order.
  void consider(DrawnFeature drawn, double* cells, std::span<const uint32_t> bins);

  Choice& best() { return best_; }

 private:
  void findThreshold(DrawnFeature drawn, const double* cells, std::span<const uint32_t> bins);
  void findRandomThreshold(DrawnFeature drawn, double* cells, std::span<const uint32_t> bins);
  // Lists random cuts in `cuts_`, each as its last left bin, in ascending order.
  void drawCuts(size_t feature, const double* cells, std::span<const uint32_t> order,
                double missingCount);
  void findCategorySet(DrawnFeature drawn, const double* cells, std::span<const uint32_t> bins);
  // Orders the candidates by what their cells hold at `place`, over their weight.
  void tryOrder(DrawnFeature drawn, const double* cells, size_t place, bool anyUnranked);
  // Works like the bestCut kernel, with the weight in place of the hessian.
  Cut cutSums(const double* cells, std::span<const uint32_t> order);
  Cut cutClasses(const double* cells, std::span<const uint32_t> order, bool anyUnranked);
  Cut cut(const double* cells, std::span<const uint32_t> order, bool anyUnranked);
  double scoreClasses(const double* left, double leftWeight) const;
  bool accept(DrawnFeature drawn, const Cut& cut, double charge);
  bool leftIsHeavier(const Cut& cut) const;

  const Kernels& kernels_;
  const BinnedTable& table_;
  const GrowthOptions& options_;
  const NodeTotals* totals_ = nullptr;
  size_t width_ = 0;
  double chanceWeight_ = 1;
  double impurity_ = 0;
  RandomStream random_{0};
  CutRules rules_{};
  Choice best_;
  std::vector<double> scratch_;
  std::vector<double> left_;
  std::vector<float> keys_;
  std::vector<uint32_t> candidates_;
  std::vector<uint32_t> order_;
  std::vector<uint32_t> places_;
  std::vector<uint32_t> cuts_;
};

}  // namespace firesteel
