#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "core/job_context.h"
#include "trees/ensemble.h"

namespace firesteel {

// The scores of `count` rows from `begin`.
struct ScoredRows {
  size_t begin;
  size_t count;
  const double* scores;
  size_t pitch;

  double at(size_t row, size_t output) const { return scores[output * pitch + row]; }
};

// Lists which of `count` rows a tree should score, counted from `begin`; returns how many.
using RowFilter = std::function<size_t(size_t tree, size_t begin, size_t count, uint32_t* rows)>;

std::vector<uint32_t> allTrees(const EnsembleView& ensemble);

// Adds the given trees, in order, to the base scores of every row, and hands the sums to `use`.
// Both functions are called from several threads, on separate rows. The filter may be null.
void sumTrees(const JobContext& job, const EnsembleView& ensemble, std::span<const uint32_t> trees,
              const TableView& table, const RowFilter& filter,
              const std::function<void(const ScoredRows&)>& use);

}  // namespace firesteel
