#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "algebra/crew.h"
#include "algebra/feature_tile.h"
#include "algebra/matrix_store.h"
#include "algebra/steps.h"

namespace firesteel {

// One thread's scratch space for the tile of rows that it is working on.
template <typename Real>
struct TileSpace {
  FeatureTile<Real> features;
  // These matrices are keyed by the ids of row values, and each grows as needed.
  std::unordered_map<size_t, DenseMatrix<Real>> values;
  std::unordered_map<size_t, DenseMatrix<Real>> spares;
  DenseMatrix<Real> waves;
};

// A row step with its matrices found, as one part of a sweep is to use them.
template <typename Real>
struct BoundStep {
  const RowStep* step;
  // The step's weights, transposed for a PropagateStep, or the target of a DepositStep.
  DenseMatrix<Real>* matrix = nullptr;
  // The step's biases or levels.
  DenseMatrix<Real>* second = nullptr;
  // The gradients that the step adds to. Each part has its own.
  std::array<DenseMatrix<Real>*, 2> sums{};
};

// Takes a tile of rows through every step, while they are in cache. The tile must begin a multiple
// of kDepthBlock rows into its part. Losses are added to `loss`.
template <typename Real>
void runTile(const JobContext& job, const Crew& crew, const LearningTable& table,
             const SlotPlan& plan, std::span<const BoundStep<Real>> steps, const RowList& rows,
             TileSpace<Real>& space, double& loss);

}  // namespace firesteel
