#pragma once

#include <cstddef>
#include <cstdint>

namespace firesteel {

enum class LossKind : uint8_t {
  kLogistic,
  kSoftmax,
  kSquared,
  kQuantile,
  kHuber,
  kTweedie,
  kSurvival,
  // A row's derivatives depend on other rows, so the host computes them for each round.
  kOnHost,
};

// How the time to an event is distributed about its prediction.
enum class Lifetime : uint8_t { kLogNormal, kLogLogistic, kWeibull };

// Describes an objective as plain data, for a GPU, which cannot call its methods.
struct LossFormula {
  LossKind kind;
  // Each has a value for each row, or is null. For survival, the labels are the logarithms of the
  // times, and a row's class is 1 if its event was seen.
  const int32_t* classes = nullptr;
  const double* labels = nullptr;
  // The number of classes, the quantile, Huber's delta, Tweedie's variance power or the scale of
  // a lifetime.
  double parameter = 0;
  // For the quantile loss, this is the spread of the labels.
  double spread = 0;
  Lifetime lifetime = Lifetime::kLogNormal;
};

}  // namespace firesteel
