#pragma once

#include "linear/kernels/kernels.h"

namespace firesteel {
namespace {

#if defined(__AVX512F__)
constexpr size_t kRegisterLanes = 8;
#elif defined(__AVX2__)
constexpr size_t kRegisterLanes = 4;
#else
constexpr size_t kRegisterLanes = 2;
#endif
using Register = double __attribute__((vector_size(kRegisterLanes * sizeof(double))));

// A sum is kept in this many lanes whatever the registers' width, which fixes its rounding.
constexpr size_t kLanes = 16;
constexpr size_t kRegisters = kLanes / kRegisterLanes;

inline Register load(const double* values) {
  Register loaded;
  __builtin_memcpy(&loaded, values, sizeof loaded);
  return loaded;
}

// Sums term(position), a register of terms, over `count` positions: a multiple of kLanes.
template <typename Term>
double sumInLanes(size_t count, const Term& term) {
  Register sums[kRegisters] = {};
  for (size_t at = 0; at < count; at += kLanes) {
#pragma GCC unroll 8
    for (size_t part = 0; part < kRegisters; ++part) sums[part] += term(at + part * kRegisterLanes);
  }
#pragma GCC unroll 3
  for (size_t half = kRegisters / 2; half > 0; half /= 2) {
#pragma GCC unroll 4
    for (size_t part = 0; part < half; ++part) sums[part] += sums[part + half];
  }
  double lanes[kRegisterLanes];
  __builtin_memcpy(lanes, sums, sizeof lanes);
#pragma GCC unroll 3
  for (size_t half = kRegisterLanes / 2; half > 0; half /= 2) {
#pragma GCC unroll 4
    for (size_t lane = 0; lane < half; ++lane) lanes[lane] += lanes[lane + half];
  }
  return lanes[0];
}

inline double dot(const double* left, const double* right, size_t count) {
  const size_t whole = count / kLanes * kLanes;
  double sum = sumInLanes(whole, [&](size_t at) { return load(left + at) * load(right + at); });
  for (size_t at = whole; at < count; ++at) sum += left[at] * right[at];
  return sum;
}

inline void addScores(const double* __restrict columns, size_t width,
                      const double* __restrict weights, size_t stride, double* __restrict scores) {
  for (size_t column = 0; column < width; ++column, columns += kTileRows) {
    const double weight = weights[column * stride];
    for (size_t row = 0; row < kTileRows; ++row) scores[row] += columns[row] * weight;
  }
}

template <bool squared>
void addProducts(const double* columns, size_t width, const double* factors, double* sums,
                 size_t stride) {
  for (size_t column = 0; column < width; ++column, columns += kTileRows) {
    sums[column * stride] += sumInLanes(kTileRows, [&](size_t row) {
      const Register values = load(columns + row);
      return (squared ? values * values : values) * load(factors + row);
    });
  }
}

}  // namespace
}  // namespace firesteel
