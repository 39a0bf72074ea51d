#pragma once

#include <cstddef>
#include <cstdint>

namespace firesteel {

enum class LossKind : uint8_t { kLogistic, kSoftmax, kSquared, kQuantile, kHuber, kTweedie };

// An objective as plain data, for a device that cannot call it.
struct LossFormula {
  LossKind kind;
  // One of the two is set, with a value for each row.
  const int32_t* classes = nullptr;
  const double* labels = nullptr;
  // The number of classes, the quantile, Huber's delta or Tweedie's variance power.
  double parameter = 0;
  // Of the labels, for a quantile.
  double spread = 0;
};

}  // namespace firesteel
