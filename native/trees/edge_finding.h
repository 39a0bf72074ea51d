#pragma once

#include <cstddef>
#include <vector>

#include "core/weighted_quantile.h"

namespace firesteel {

// A value that `count` rows have, and their total weight.
struct RepeatedValue {
  double value = 0;
  double weight = 0;
  size_t count = 0;
};

// Finds the edges of one feature after another, in memory that it keeps, as fresh pages would take
// longer than the sorting.
class alignas(64) EdgeFinder {
 public:
  // The caller puts a feature's values here. NaN is passed over.
  std::vector<WeightedValue> values;

  // Ascending edges that cut the values, and `more`, into at most `maxBins` bins. A value belongs
  // to the first bin whose edge it does not exceed.
  //
  // Most bins are of about equal weight. Quantiles alone would blur what matters most in business
  // data, so zero, an often repeated value such as a sentinel, and a wide gap get edges of their
  // own.
  std::vector<double> find(size_t maxBins, RepeatedValue more);

 private:
  void listDistinct(RepeatedValue more);

  std::vector<WeightedValue> spare_;
  std::vector<RepeatedValue> distinct_;
};

}  // namespace firesteel
