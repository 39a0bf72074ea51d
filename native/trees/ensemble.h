#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/column_view.h"

namespace firesteel {

// Trees as parallel arrays with one entry per node; docs/model-file.md describes each.
// Tree t adds to score t % baseScores.size().
template <template <typename> typename Array>
struct EnsembleOf {
  Array<double> baseScores;
  Array<int32_t> treeStarts;
  Array<int32_t> feature;
  Array<int32_t> leftChild;
  Array<uint8_t> missingLeft;
  Array<double> threshold;
  Array<int32_t> setStart;
  Array<double> value;
  Array<double> gain;
  Array<double> rowCount;
  Array<uint8_t> sets;

  size_t treeCount() const { return treeStarts.size() - 1; }

  // Calls visit(name, array) on each array.
  template <typename Visit>
  void forEachArray(const Visit& visit) {
    visit("baseScores", baseScores);
    visit("treeStarts", treeStarts);
    visit("feature", feature);
    visit("leftChild", leftChild);
    visit("missingLeft", missingLeft);
    visit("threshold", threshold);
    visit("setStart", setStart);
    visit("value", value);
    visit("gain", gain);
    visit("rowCount", rowCount);
    visit("sets", sets);
  }
};

template <typename Value>
using Owned = std::vector<Value>;
template <typename Value>
using Borrowed = std::span<const Value>;

using Ensemble = EnsembleOf<Owned>;
using EnsembleView = EnsembleOf<Borrowed>;

constexpr int32_t kLeaf = -1;

// Throws InvalidInput unless every walk through every tree stays in bounds and ends.
void checkEnsemble(const EnsembleView& ensemble, const TableView& table);

// Drops all trees after the first `treeCount`.
void truncate(Ensemble& ensemble, size_t treeCount);

}  // namespace firesteel
