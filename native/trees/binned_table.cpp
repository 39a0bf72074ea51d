#include "trees/binned_table.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstring>
#include <numeric>

#include "core/bitmap.h"
#include "core/random.h"
#include "trees/bin_edges.h"

namespace firesteel {
namespace {

constexpr size_t kEdgeSampleRows = 100'000;
constexpr size_t kChunkRows = 65'536;

// Every learning row of a small table; of a large one, a random row from each equal stretch.
std::vector<uint32_t> sampleRows(const uint64_t* learningRows, size_t rowCount) {
  const size_t stretches = std::min(rowCount, kEdgeSampleRows);
  const RandomStream random(0);
  std::vector<uint32_t> rows;
  for (size_t stretch = 0; stretch < stretches; ++stretch) {
    const size_t begin = rowCount * stretch / stretches;
    const size_t length = rowCount * (stretch + 1) / stretches - begin;
    const size_t offset = random.at(stretch) % length;
    for (size_t step = 0; step < length; ++step) {
      const size_t row = begin + (offset + step) % length;
      if (!hasBit(learningRows, row)) continue;
      rows.push_back(static_cast<uint32_t>(row));
      break;
    }
  }
  return rows;
}

uint32_t wideBin(const ColumnView& column, const std::vector<double>& edges, size_t row) {
  if (column.categorical) return column.categoryBin(row);
  const double value = column.number(row);
  if (std::isnan(value)) return 0;
  return static_cast<uint32_t>(std::lower_bound(edges.begin(), edges.end(), value) -
                               edges.begin()) +
         1;
}

void binRows(const JobContext& job, const ColumnView& column, size_t rowCount,
             BinnedFeature& feature) {
  if (feature.binCount > kByteBins) {
    feature.wide = Buffer<uint32_t>(rowCount);
    feature.hasMissing = true;
    for (size_t row = 0; row < rowCount; ++row) {
      if (row % kChunkRows == 0) job.stopIfCancelled();
      feature.wide[row] = wideBin(column, feature.edges, row);
    }
    return;
  }
  feature.bytes = Buffer<uint8_t>(roundUp(rowCount, kWordBits));
  const ByteBinner binner(column, feature.edges);
  for (size_t begin = 0; begin < rowCount; begin += kChunkRows) {
    job.stopIfCancelled();
    binner.bin(kernelsFor(job.instructionSet), begin, std::min(kChunkRows, rowCount - begin),
               feature.bytes.data() + begin);
  }
  feature.hasMissing = std::memchr(feature.bytes.data(), 0, rowCount) != nullptr;
}

}  // namespace

BinnedTable::BinnedTable(const JobContext& job, const TableView& table,
                         std::span<const double> weights, const uint64_t* learningRows,
                         size_t maxBins)
    : rowCount_(table.rowCount), features_(table.columns.size()) {
  const std::vector<uint32_t> sample = sampleRows(learningRows, rowCount_);
  job.team.forEach(features_.size(), [&](size_t index, size_t) {
    const ColumnView& column = table.columns[index];
    BinnedFeature& feature = features_[index];
    feature.categorical = column.categorical;
    if (!column.categorical) feature.edges = findBinEdges(column, sample, weights, maxBins);
    feature.binCount = 1 + (column.categorical ? column.levelCount : feature.edges.size() + 1);
    binRows(job, column, rowCount_, feature);
  });
  for (BinnedFeature& feature : features_) {
    feature.firstBin = binCount_;
    binCount_ += feature.binCount;
  }
  assignLanes();
  fillMatrix(job);
}

void BinnedTable::assignLanes() {
  std::vector<size_t> largestFirst(features_.size());
  std::iota(largestFirst.begin(), largestFirst.end(), 0);
  std::stable_sort(largestFirst.begin(), largestFirst.end(), [&](size_t left, size_t right) {
    return features_[left].usedBins() > features_[right].usedBins();
  });
  for (const size_t index : largestFirst) {
    if (features_[index].isWide()) continue;
    const size_t bins = features_[index].usedBins();
    auto lane = std::find_if(lanes_.begin(), lanes_.end(), [&](const Lane& candidate) {
      return candidate.cellCount * bins <= kByteBins;
    });
    if (lane == lanes_.end()) lane = lanes_.emplace(lane);
    lane->features.push_back(index);
    lane->cellCount *= bins;
  }
  // The lanes of one pass then never straddle two cache lines.
  stride_ = lanes_.size() <= kPassLanes ? std::bit_ceil(lanes_.size())
                                        : roundUp(lanes_.size(), kPassLanes);
}

void BinnedTable::fillMatrix(const JobContext& job) {
  constexpr size_t kRows = 512;
  matrix_ = Buffer<uint8_t>(rowCount_ * stride_);
  job.team.forEachRange(rowCount_, kRows, [&](size_t begin, size_t end, size_t) {
    job.stopIfCancelled();
    const size_t stride = stride_;
    const size_t count = end - begin;
    for (size_t lane = 0; lane < lanes_.size(); ++lane) {
      std::array<uint8_t, kRows> cells{};
      size_t place = 1;
      for (const size_t index : lanes_[lane].features) {
        const BinnedFeature& feature = features_[index];
        const uint8_t* bins = feature.bytes.data() + begin;
        const auto lowest = static_cast<uint8_t>(feature.lowestBin());
        const auto factor = static_cast<uint8_t>(place);
        for (size_t row = 0; row < count; ++row) {
          cells[row] = static_cast<uint8_t>(cells[row] + (bins[row] - lowest) * factor);
        }
        place *= feature.usedBins();
      }
      uint8_t* target = matrix_.data() + begin * stride + lane;
      for (size_t row = 0; row < count; ++row) target[row * stride] = cells[row];
    }
  });
}

}  // namespace firesteel
