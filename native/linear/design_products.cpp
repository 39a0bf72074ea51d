#include <algorithm>
#include <array>
#include <numeric>

#include "linear/design.h"

namespace firesteel {

void Design::select(size_t tile, const double* factors, Entries& scratch, Entries& selected) const {
  std::array<uint32_t, kTileRows> kept{};
  for (size_t row = 0; row < kTileRows; ++row) kept[row] = factors[row] != 0 ? 1 : 0;
  const auto copyKept = [&](const std::vector<Place>& places, const auto& items, auto& room,
                            auto& result) {
    if (room.size() < items.size()) room.resize(items.size());
    auto* next = room.data();
    const size_t count = places.size();
#pragma GCC unroll 8
    for (size_t at = 0; at < count; ++at) {
      // Written whether or not the row is kept, as a branch here would be unpredictable.
      const uint32_t step = kept[places[at].row()];
      *next = items[at];
      next += step;
    }
    result.assign(room.data(), next);
  };
  const auto& [ones, places, values] = tiles_[tile];
  copyKept(ones, ones, scratch.ones, selected.ones);
  copyKept(places, places, scratch.places, selected.places);
  copyKept(places, values, scratch.values, selected.values);
}

void Design::score(size_t tile, const Entries& entries, const double* weights, size_t outputs,
                   double* scores) const {
  for (size_t output = 0; output < outputs; ++output) {
    double* own = scores + output * kTileStride;
    std::fill_n(own, kTileRows, weights[output]);
    kernels_.addScores(denseOf(tile), denseWidth_ - 1, weights + outputs + output, outputs, own);
  }
  const auto& [ones, places, values] = entries;
  if (outputs == 1) {
#pragma GCC unroll 8
    for (const Place place : ones) scores[place.row()] += weights[place.column()];
    for (size_t at = 0; at < places.size(); ++at) {
      scores[places[at].row()] += weights[places[at].column()] * values[at];
    }
    return;
  }
  const auto add = [&](Place place, double value) {
    const double* own = weights + place.column() * outputs;
    for (size_t output = 0; output < outputs; ++output) {
      scores[output * kTileStride + place.row()] += own[output] * value;
    }
  };
  for (const Place place : ones) add(place, 1);
  for (size_t at = 0; at < places.size(); ++at) add(places[at], values[at]);
}

template <bool squared>
void Design::accumulate(size_t tile, const Entries& entries, const double* factors, size_t outputs,
                        double* sums) const {
  const auto addDense = squared ? kernels_.addSquares : kernels_.addProducts;
  for (size_t output = 0; output < outputs; ++output) {
    const double* own = factors + output * kTileStride;
    addDense(ones_.data(), 1, own, sums + output, outputs);
    addDense(denseOf(tile), denseWidth_ - 1, own, sums + outputs + output, outputs);
  }
  const auto valueAt = [&](size_t at) {
    return entries.values[at] * (squared ? entries.values[at] : 1);
  };
  if (outputs == 1) {
#pragma GCC unroll 8
    for (const Place place : entries.ones) sums[place.column()] += factors[place.row()];
    for (size_t at = 0; at < entries.places.size(); ++at) {
      sums[entries.places[at].column()] += factors[entries.places[at].row()] * valueAt(at);
    }
    return;
  }
  const auto add = [&](Place place, double value) {
    double* own = sums + place.column() * outputs;
    for (size_t output = 0; output < outputs; ++output) {
      own[output] += factors[output * kTileStride + place.row()] * value;
    }
  };
  for (const Place place : entries.ones) add(place, 1);
  for (size_t at = 0; at < entries.places.size(); ++at) add(entries.places[at], valueAt(at));
}

void Design::addProducts(size_t tile, const Entries& entries, const double* factors, size_t outputs,
                         double* sums) const {
  accumulate<false>(tile, entries, factors, outputs, sums);
}

void Design::addSquares(size_t tile, const Entries& entries, const double* factors, size_t outputs,
                        double* sums) const {
  accumulate<true>(tile, entries, factors, outputs, sums);
}

// The products of indicators are the same in any order, so a row's entries need no sorting.
void Design::addIndicatorPairs(size_t tile, const double* factors, double* sums,
                               size_t stride) const {
  const std::vector<Place>& ones = tiles_[tile].ones;
  std::array<uint32_t, kTileRows + 1> ends{};
  for (const Place place : ones) ++ends[place.row() + 1];
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  std::vector<uint32_t> columns(ones.size());
  for (const Place place : ones)
    columns[ends[place.row()]++] = static_cast<uint32_t>(place.column());
  const double* dense = denseOf(tile);
  for (size_t row = 0, begin = 0; row < kTileRows; begin = ends[row++]) {
    const double factor = factors[row];
    if (factor == 0) continue;
    const size_t end = ends[row];
    for (size_t at = begin; at < end; ++at) {
      const size_t own = columns[at];
      sums[own * stride] += factor;
      sums[own * stride + own] += factor;
      for (size_t column = 1; column < denseWidth_; ++column)
        sums[own * stride + column] += factor * dense[(column - 1) * kTileRows + row];
      for (size_t before = begin; before < at; ++before) {
        const size_t other = columns[before];
        sums[std::max(own * stride + other, other * stride + own)] += factor;
      }
    }
  }
}

void Design::addPairs(size_t tile, const double* factors, double* sums, size_t stride) const {
  const double* dense = denseOf(tile);
  sums[0] += kernels_.dot(ones_.data(), factors, kTileRows);
  kernels_.addProducts(dense, denseWidth_ - 1, factors, sums + stride, stride);
  alignas(64) std::array<double, kTileRows> weighted{};
  for (size_t column = 1; column < denseWidth_; ++column) {
    const double* own = dense + (column - 1) * kTileRows;
    for (size_t row = 0; row < kTileRows; ++row) weighted[row] = own[row] * factors[row];
    kernels_.addProducts(dense, column, weighted.data(), sums + column * stride + 1, 1);
  }

  const auto& [ones, places, values] = tiles_[tile];
  if (places.empty()) {
    addIndicatorPairs(tile, factors, sums, stride);
    return;
  }
  // Sorts the sparse entries by row, to pair each with the dense values and the entries before it.
  struct Entry {
    size_t column;
    double value;
  };
  std::vector<Entry> entries(ones.size() + places.size());
  std::array<size_t, kTileRows + 1> ends{};
  for (const Place place : ones) ++ends[place.row() + 1];
  for (const Place place : places) ++ends[place.row() + 1];
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  for (const Place place : ones) entries[ends[place.row()]++] = {place.column(), 1};
  for (size_t at = 0; at < places.size(); ++at) {
    entries[ends[places[at].row()]++] = {places[at].column(), values[at]};
  }
  std::vector<double> denseRow(denseWidth_, 1.0);
  for (size_t row = 0, begin = 0; row < kTileRows; begin = ends[row++]) {
    if (factors[row] == 0) continue;
    for (size_t column = 1; column < denseWidth_; ++column) {
      denseRow[column] = dense[(column - 1) * kTileRows + row];
    }
    std::sort(entries.data() + begin, entries.data() + ends[row],
              [](const Entry& left, const Entry& right) { return left.column < right.column; });
    for (size_t at = begin; at < ends[row]; ++at) {
      double* line = sums + entries[at].column * stride;
      const double factor = factors[row] * entries[at].value;
      for (size_t column = 0; column < denseWidth_; ++column)
        line[column] += factor * denseRow[column];
      for (size_t other = begin; other <= at; ++other) {
        line[entries[other].column] += factor * entries[other].value;
      }
    }
  }
}

}  // namespace firesteel
