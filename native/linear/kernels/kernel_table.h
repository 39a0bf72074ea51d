#pragma once

#include "linear/kernels/functions.h"
#include "linear/kernels/products.h"

namespace firesteel {
namespace {

// The kernels as compiled for the including file; see trees/kernels/kernel_table.h.
constexpr LinearKernels kCompiledKernels{
    .dot = dot,
    .addScores = addScores,
    .addProducts = addProducts<false>,
    .addSquares = addProducts<true>,
    .exponentials = exponentials,
    .logarithms = logarithms,
    .logisticLoss = logisticLoss,
};

}  // namespace
}  // namespace firesteel
