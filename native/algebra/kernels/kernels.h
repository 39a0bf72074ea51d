#pragma once

#include <cstddef>
#include <cstdint>
#include <type_traits>

#include "core/kernel_dispatch.h"

namespace firesteel {

// Rows of a matrix are padded to whole cache lines, so that no kernel has a ragged edge.
constexpr size_t kLineBytes = 64;

// A product sums this many terms at a time before it adds them to its result. Work that is cut at
// multiples of it therefore rounds alike.
constexpr size_t kDepthBlock = 256;

enum class Activation : uint8_t { kIdentity, kSigmoid, kTanh, kRelu };

// With `kScale` a value is multiplied by its weight. Otherwise it moves toward its activation by
// that share.
enum class Modulation : uint8_t { kScale, kMish, kSelu };

// A number's periodic embedding is kWaveOutputs mixtures of kWaves sine waves. Its parameters are
// the rows of a matrix: each wave's frequency, its phase and its part in each output, and then the
// outputs' biases.
constexpr size_t kWaves = 16;
constexpr size_t kWaveOutputs = 3;
constexpr size_t kWaveRows = 2 + kWaveOutputs;
constexpr size_t kWaveParameters = kWaves * kWaveRows + kWaveOutputs;

// A value is dropped if its hash, from this key and its place, is below the limit.
struct Dropping {
  uint32_t key;
  uint32_t limit;
};

// Rows of values, `pitch` apart.
template <typename Value>
struct Rows {
  Value* values = nullptr;
  size_t pitch = 0;
};

// A matrix that is read one value at a time, and so may be the transpose of what is stored.
template <typename Real>
struct Strided {
  const Real* values;
  size_t rowStep;
  size_t columnStep;
};

template <typename Real>
struct Entry {
  uint32_t slot;
  Real value;
};

template <typename Real>
struct SparseRows {
  const size_t* starts;
  const Entry<Real>* entries;
};

template <typename Real>
struct AdamRule {
  Real rate;
  Real firstDecay;
  Real secondDecay;
  Real epsilon;
  Real penalty;
};

// Every `width` and `count` is a whole number of cache lines, unless it says otherwise. Each value
// of a result is summed in the same order by every build, which so returns the same bits.
template <typename Real>
struct AlgebraKernels {
  // result = start + left * right. `start` may be null, one row with a pitch of 0, or the result.
  void (*multiply)(Strided<Real> left, Rows<const Real> right, Rows<const Real> start,
                   Rows<Real> result, size_t rowCount, size_t depth, size_t width);
  void (*multiplySparse)(SparseRows<Real> left, Rows<const Real> right, Rows<const Real> start,
                         Rows<Real> result, size_t rowCount, size_t width);
  // result += the transpose of left * right.
  void (*scatterSparse)(SparseRows<Real> left, Rows<const Real> right, Rows<Real> result,
                        size_t rowCount, size_t width);

  void (*activate)(Activation activation, Real* values, size_t count);
  // Replaces each output of `activate` by the activation's derivative at that point, times
  // `slopes`.
  void (*differentiate)(Activation activation, Real* outputs, const Real* slopes, size_t count);

  // Modulates one row in place. Unless they are null, `byValue` and `byWeight` get the derivatives.
  void (*modulate)(Modulation modulation, const Real* weights, Dropping dropping, Real* values,
                   Real* byValue, Real* byWeight, size_t count);
  // gradient += slopes * byWeight, and then slopes *= byValue.
  void (*modulateBack)(Real* slopes, const Real* byValue, const Real* byWeight, Real* gradient,
                       size_t count);
  // Each row of `outputs` holds one output after another, the waves' pitch apart. `count` may be
  // any.
  void (*sumWaves)(Rows<const Real> values, Rows<const Real> waves, Rows<Real> outputs,
                   size_t rowCount, size_t count);
  // Adds the gradient of the waves, given slopes that are laid out as those outputs.
  void (*sumWavesBack)(Rows<const Real> values, Rows<const Real> waves, Rows<const Real> slopes,
                       Rows<Real> gradient, size_t rowCount, size_t count);

  // result = the sum of factor * source. The result may be one of the sources.
  void (*combine)(const Real* const* sources, const Real* factors, size_t sourceCount, Real* result,
                  size_t count);
  double (*dot)(const Real* left, const Real* right, size_t count);
  // Takes one step of Adam (Kingma and Ba, 2015), and clears the gradient.
  void (*adam)(const AdamRule<Real>& rule, Real* weights, Real* gradient, Real* first, Real* second,
               size_t count);
  // Applies a Givens rotation to two vectors.
  void (*rotate)(Real* left, Real* right, Real cosine, Real sine, size_t count);

  // result = (values - centres) * scales, for any count. False if a value is not a usable number.
  bool (*convert)(const double* values, const double* centres, const double* scales, Real* result,
                  size_t count);
};

struct AlgebraBuild {
  AlgebraKernels<float> floats;
  AlgebraKernels<double> doubles;

  static const AlgebraBuild kBaseline, kAvx2, kAvx512;
};

template <typename Real>
const AlgebraKernels<Real>& algebraKernelsFor(InstructionSet set) {
  if constexpr (std::is_same_v<Real, float>) {
    return dispatch<AlgebraBuild>(set).floats;
  } else {
    return dispatch<AlgebraBuild>(set).doubles;
  }
}

}  // namespace firesteel
