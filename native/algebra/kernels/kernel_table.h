#pragma once

#include "algebra/kernels/elementwise.h"
#include "algebra/kernels/modulation.h"
#include "algebra/kernels/products.h"
#include "algebra/kernels/waves.h"

namespace firesteel {
namespace {

// The kernels as compiled for the including file; see trees/kernels/kernel_table.h.
template <typename Real>
constexpr AlgebraKernels<Real> kCompiledKernels{
    .multiply = multiply<Real>,
    .multiplySparse = multiplySparse<Real>,
    .scatterSparse = scatterSparse<Real>,
    .activate = activate<Real>,
    .differentiate = differentiate<Real>,
    .modulate = modulate<Real>,
    .modulateBack = modulateBack<Real>,
    .sumWaves = sumWaves<Real>,
    .sumWavesBack = sumWavesBack<Real>,
    .combine = combine<Real>,
    .dot = dotOfLines<Real>,
    .adam = adam<Real>,
    .rotate = rotate<Real>,
    .convert = convert<Real>,
};

constexpr AlgebraBuild kCompiledBuild{kCompiledKernels<float>, kCompiledKernels<double>};

}  // namespace
}  // namespace firesteel
