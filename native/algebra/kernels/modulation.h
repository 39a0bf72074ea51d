#pragma once

#include "algebra/kernels/elementwise.h"

namespace firesteel {
namespace {

template <typename Real>
struct Modulated {
  Real value;
  Real byValue;
  Real byWeight;
};

template <Modulation kModulation, typename Real>
inline Modulated<Real> modulated(Real value, Real weight) {
  if constexpr (kModulation == Modulation::kScale) return {weight * value, weight, value};
  Real active = 0;
  Real slope = 0;
  if constexpr (kModulation == Modulation::kMish) {
    // Mish (Misra, 2019) is the value times the tanh of its softplus, which is a ratio of these.
    const Real grown = exponential(value < 20 ? value : Real{20});
    const Real product = grown * (grown + 2);
    const Real inverse = 1 / (product + 2);
    active = value * (product * inverse);
    slope = product * inverse + 4 * value * (grown * inverse) * ((grown + 1) * inverse);
  } else {
    constexpr auto kScale = static_cast<Real>(1.0507009873554805);
    constexpr auto kDepth = static_cast<Real>(1.7580993408473766);
    const Real grown = kDepth * exponential(value < 0 ? value : Real{0});
    active = value < 0 ? grown - kDepth : kScale * value;
    slope = value < 0 ? grown : kScale;
  }
  return {value + weight * (active - value), 1 + weight * (slope - 1), active - value};
}

template <Modulation kModulation, typename Real>
void modulateRow(const Real* __restrict weights, Dropping dropping, Real* __restrict values,
                 Real* __restrict byValue, Real* __restrict byWeight, size_t count) {
  if (byValue == nullptr) {
    for (size_t at = 0; at < count; ++at)
      values[at] = modulated<kModulation>(values[at], weights[at]).value;
    return;
  }
  const auto boost = static_cast<Real>(1 / (1 - dropping.limit * 0x1p-32));
  uint32_t place = dropping.key;
  for (size_t at = 0; at < count; ++at, place += 0x9e3779b9) {
    const uint32_t hash = (place ^ place >> 15) * 0x85ebca6b;
    const Real kept = hash < dropping.limit ? 0 : boost;
    const Modulated<Real> own = modulated<kModulation>(values[at], weights[at]);
    values[at] = kept * own.value;
    byValue[at] = kept * own.byValue;
    byWeight[at] = kept * own.byWeight;
  }
}

template <typename Real>
void modulate(Modulation modulation, const Real* weights, Dropping dropping, Real* values,
              Real* byValue, Real* byWeight, size_t count) {
  switch (modulation) {
    case Modulation::kScale:
      return modulateRow<Modulation::kScale>(weights, dropping, values, byValue, byWeight, count);
    case Modulation::kMish:
      return modulateRow<Modulation::kMish>(weights, dropping, values, byValue, byWeight, count);
    case Modulation::kSelu:
      return modulateRow<Modulation::kSelu>(weights, dropping, values, byValue, byWeight, count);
  }
}

template <typename Real>
void modulateBack(Real* __restrict slopes, const Real* __restrict byValue,
                  const Real* __restrict byWeight, Real* __restrict gradient, size_t count) {
  for (size_t at = 0; at < count; ++at) {
    gradient[at] += slopes[at] * byWeight[at];
    slopes[at] *= byValue[at];
  }
}

}  // namespace
}  // namespace firesteel
