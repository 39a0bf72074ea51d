#include "linear/design.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <numeric>

namespace firesteel {
namespace {

constexpr size_t kMaxColumns = (size_t{1} << 32) / kTileRows;
// A dense value costs about this share of a sparse entry.
constexpr double kDenseCost = 0.4;
// Neighbouring entries come from different rows, so that their additions do not wait on each other.
constexpr size_t kInterleavedRows = 8;

bool isDense(const SlotMoments& slot) { return 2 * slot.nonZeros > slot.rows; }

// The slots that vary: the dense ones, and then the others roughly from the commonest down, so
// that the weights which most rows touch share the cache.
std::vector<uint32_t> byFrequency(std::span<const SlotMoments> moments) {
  std::array<std::vector<uint32_t>, 34> ranks;
  for (uint32_t slot = 0; slot < moments.size(); ++slot) {
    const SlotMoments& own = moments[slot];
    if (!(own.variance > 0)) continue;
    ranks[isDense(own) ? 0 : 1 + std::countl_zero(static_cast<uint32_t>(own.nonZeros))].push_back(
        slot);
  }
  std::vector<uint32_t> slots;
  for (const auto& rank : ranks) slots.insert(slots.end(), rank.begin(), rank.end());
  return slots;
}

// For each dense slot, the median of a few rows. One huge value would drag a mean away from all the
// others, and leave them, once centred, as good as collinear with the intercept.
std::vector<double> typicalValues(Cluster& cluster, const MatrixView& matrix,
                                  std::span<const SlotMoments> moments) {
  struct Entry {
    size_t slot;
    double value;
  };
  const Share share = cluster.shareOf(matrix.rowCount);
  const size_t count = std::min<size_t>(share.total, 31);
  std::vector<Entry> entries;
  for (size_t index = 0; index < count; ++index) {
    // A row of another rank either wraps round to a huge index or is past the last, and so is out
    // of range.
    const size_t row = index * share.total / count - share.first;
    if (row >= matrix.rowCount) continue;
    matrix.forEachNonZero(row, [&](size_t slot, double value) {
      if (isDense(moments[slot])) entries.push_back({slot, value});
    });
  }
  std::vector<std::vector<double>> samples(matrix.width);
  for (const auto& [slot, value] : cluster.gather(std::move(entries)))
    samples[slot].push_back(value);
  std::vector<double> medians(matrix.width);
  for (size_t slot = 0; slot < matrix.width; ++slot) {
    std::vector<double>& sample = samples[slot];
    if (!sample.empty()) sample.resize(count);
    std::ranges::sort(sample);
    medians[slot] = matrix.shiftOf(slot) + (sample.empty() ? 0 : sample[count / 2]);
  }
  return medians;
}

// Copies each row's items, from starts[row] to starts[row + 1], taking turns among a few rows.
template <typename Item>
std::vector<Item> interleave(const Item* items, const std::array<uint32_t, kTileRows + 1>& starts) {
  std::vector<Item> result(starts.back());
  size_t next = 0;
  for (size_t first = 0; first < kTileRows; first += kInterleavedRows) {
    for (uint32_t step = 0; next < starts[first + kInterleavedRows]; ++step) {
      for (size_t row = first; row < first + kInterleavedRows; ++row) {
        // Written whether or not the row has this many, as a branch here would be unpredictable.
        const uint32_t at = starts[row] + step;
        const bool present = at < starts[row + 1];
        if (next < result.size()) result[next] = items[present ? at : 0];
        next += present ? 1 : 0;
      }
    }
  }
  return result;
}

}  // namespace

void Design::plan(Cluster& cluster, std::span<const SlotMoments> moments, bool centred) {
  routes_.resize(matrix_.width);
  const std::vector<double> centres = typicalValues(cluster, matrix_, moments);
  columns_.reserve(matrix_.width + 1);
  columns_.emplace_back();
  for (const uint32_t slot : byFrequency(moments)) {
    const SlotMoments& own = moments[slot];
    const bool dense = isDense(own);
    const bool onesOnly = !dense && own.onlyValue != 0;
    const double unit = onesOnly ? own.onlyValue : std::sqrt(own.variance);
    const double offset = !dense ? matrix_.shiftOf(slot) : centred ? centres[slot] : 0;
    const double mean = (own.mean - offset) / unit;
    const double meanSquare = own.variance / (unit * unit) + mean * mean;
    const double typical = std::sqrt(meanSquare * own.rows / own.nonZeros);
    routes_[slot] = {static_cast<uint32_t>(columns_.size()), onesOnly};
    const double largest = std::max(own.maximum - offset, offset - own.minimum) / unit;
    columns_.push_back(
        {slot, unit, offset, meanSquare, onesOnly ? 1 : typical, onesOnly ? 0 : largest});
    if (dense) denseWidth_ = columns_.size();
  }
  require(columns_.size() <= kMaxColumns,
          "a linear model takes at most 16,777,215 features that vary");
}

// Returns the tile's share of the pair cost.
double Design::fill(size_t tile, std::span<const uint32_t> chosen, Entries& scratch) {
  const size_t first = tile * kTileRows;
  const size_t rows = std::min(kTileRows, rowCount_ - first);
  double* dense = &dense_[tile * (denseWidth_ - 1) * kTileRows];
  scratch.ones.clear();
  scratch.places.clear();
  scratch.values.clear();
  std::array<uint32_t, kTileRows + 1> oneStarts{};
  std::array<uint32_t, kTileRows + 1> valueStarts{};
  double pairs = 0;
  for (size_t row = 0; row < kTileRows; ++row) {
    if (row < rows) {
      matrix_.forEachNonZero(chosen.empty() ? first + row : chosen[first + row],
                             [&](size_t slot, double value) {
                               const auto [column, onesOnly] = routes_[slot];
                               const Place place{static_cast<uint32_t>(column * kTileRows + row)};
                               if (onesOnly) {
                                 scratch.ones.push_back(place);
                               } else if (column >= denseWidth_) {
                                 scratch.places.push_back(place);
                                 scratch.values.push_back(value / columns_[column].unit);
                               } else if (column > 0) {
                                 dense[(column - 1) * kTileRows + row] = value;
                               }
                             });
    }
    oneStarts[row + 1] = static_cast<uint32_t>(scratch.ones.size());
    valueStarts[row + 1] = static_cast<uint32_t>(scratch.places.size());
    const double entries =
        oneStarts[row + 1] - oneStarts[row] + valueStarts[row + 1] - valueStarts[row];
    pairs += entries * (entries / 2 + static_cast<double>(denseWidth_) + 2);
  }
  for (size_t column = 1; column < denseWidth_; ++column, dense += kTileRows) {
    const double centre = columns_[column].offset - matrix_.shiftOf(columns_[column].slot);
    const double scale = 1 / columns_[column].unit;
    for (size_t row = 0; row < rows; ++row) dense[row] = (dense[row] - centre) * scale;
  }
  tiles_[tile] = {interleave(scratch.ones.data(), oneStarts),
                  interleave(scratch.places.data(), valueStarts),
                  interleave(scratch.values.data(), valueStarts)};
  return pairs;
}

Design::Design(const JobContext& job, const MatrixView& matrix,
               std::span<const SlotMoments> moments, bool centred)
    : kernels_(linearKernelsFor(job.instructionSet)), matrix_(matrix), rowCount_(matrix.rowCount) {
  plan(job.cluster, moments, centred);
  layOut(job, {});
}

Design::Design(const JobContext& job, const Design& whole, std::span<const uint32_t> rows)
    : kernels_(whole.kernels_),
      matrix_(whole.matrix_),
      rowCount_(rows.size()),
      routes_(whole.routes_),
      columns_(whole.columns_),
      denseWidth_(whole.denseWidth_) {
  layOut(job, rows);
}

void Design::layOut(const JobContext& job, std::span<const uint32_t> chosen) {
  tiles_.resize(divideRoundingUp(rowCount_, kTileRows));
  dense_ = Buffer<double>(tileCount() * (denseWidth_ - 1) * kTileRows + 1);
  std::vector<double> pairs(tileCount());
  job.team.forEachRange(tileCount(), 16, [&](size_t begin, size_t end, size_t) {
    job.stopIfCancelled();
    Entries scratch;
    for (size_t tile = begin; tile < end; ++tile) pairs[tile] = fill(tile, chosen, scratch);
  });

  const auto denseValues = static_cast<double>(rowCount_ * denseWidth_);
  productCost_ = rowCount_ + static_cast<size_t>(denseValues * kDenseCost);
  for (const Entries& tile : tiles_) productCost_ += tile.ones.size() + tile.places.size();
  // Dense pairs are multiplied in the cache, at a fraction of the cost of fetching their values.
  pairCost_ = std::accumulate(pairs.begin(), pairs.end(), 0.0) +
              denseValues * (kDenseCost + static_cast<double>(denseWidth_) * 0.04);
  // The solver chooses its method by these costs, and all ranks must choose the same.
  productCost_ = job.cluster.shareOf(productCost_).total;
  pairCost_ = job.cluster.sumOf(pairCost_);
}

}  // namespace firesteel
