#pragma once

#include "trees/kernels/binning.h"
#include "trees/kernels/cuts.h"
#include "trees/kernels/derivatives.h"
#include "trees/kernels/histograms.h"
#include "trees/kernels/routing.h"
#include "trees/kernels/tallies.h"

namespace firesteel {
namespace {

// The kernels as compiled for the including file. They live in unnamed namespaces and call no
// library template, so that no code built for one instruction set is linked into another.
constexpr Kernels kCompiledKernels{
    .binDoubles = binNumbers<double>,
    .binFloats = binNumbers<float>,
    .binCodes = binCodes,
    .exponentials = exponentials,
    .logisticDerivatives = logisticDerivatives,
    .softmaxDerivatives = softmaxDerivatives,
    .survivalDerivatives = survivalDerivatives,
    .rankedPairs = rankedPairs,
    .quantise = quantise,
    .splitBitmap = splitBitmap,
    .splitWideBitmap = splitWideBitmap,
    .moveMarked = moveMarked,
    .listRows = listRows,
    .joinPlanes = joinPlanes,
    .sumPacked = sumPacked,
    .accumulate = accumulate,
    .listCrowded = listCrowded,
    .fold = fold<uint64_t>,
    .foldSums = fold<double>,
    .flush = flush,
    .subtract = subtract,
    .tally = tally,
    .listSeen = listSeen,
    .bestCut = bestCut,
    .rankKeys = rankKeys,
    .routeRows = routeRows,
};

}  // namespace
}  // namespace firesteel
