#include "cuda/resident_table.h"

#include <algorithm>

namespace firesteel {
namespace {

Sums sumsOf(std::span<const Total> cells, size_t cell) {
  const auto at = [&](size_t part) {
    return static_cast<double>(static_cast<int64_t>(cells[kCellTotals * cell + part]));
  };
  return {at(0), at(1), at(2)};
}

}  // namespace

ResidentTable::ResidentTable(const Stream& stream, const BinnedTable& table) : table_(table) {
  const size_t rowCount = table.rowCount();
  if (!table.lanes().empty()) matrix_ = stream.copyOf(table.matrix(), rowCount * table.stride());
  for (size_t feature = 0; feature < table.features().size(); ++feature) {
    if (table.features()[feature].isWide()) wideFeatures_.push_back(feature);
  }
  wide_ = DeviceArray<uint32_t>(wideFeatures_.size() * rowCount);
  for (size_t column = 0; column < wideFeatures_.size(); ++column) {
    const BinnedFeature& feature = table.features()[wideFeatures_[column]];
    std::vector<uint32_t> bins(feature.wide.data(), feature.wide.data() + rowCount);
    for (uint32_t& bin : bins) bin += static_cast<uint32_t>(feature.firstBin);
    stream.upload(bins.data(), rowCount, wide_.data() + column * rowCount);
  }
  if (table.hasSparse()) {
    entryStarts_ = stream.copyOf(table.entryStarts(), rowCount + 1);
    entries_ = stream.copyOf(table.entriesOfRow(0).data(), table.entryCount());
  }
  view_ = {rowCount,     matrix_.data(),       table.stride(),      table.lanes().size(),
           wide_.data(), wideFeatures_.size(), entryStarts_.data(), entries_.data()};
}

size_t ResidentTable::cellCount() const {
  return 1 + view_.laneCount * kByteBins + (onlyLanes() ? 0 : table_.binCount());
}

Sums ResidentTable::totalOf(std::span<const Total> cells) const {
  if (!onlyLanes()) return sumsOf(cells, 0);
  Sums total{};
  for (size_t byte = 0; byte < kByteBins; ++byte) total = total + sumsOf(cells, 1 + byte);
  return total;
}

void ResidentTable::unfold(std::span<const Total> cells, Histogram& histogram) const {
  const size_t firstBinCell = 1 + view_.laneCount * kByteBins;
  const BinSums bins = histogram.from(0);
  for (size_t bin = 0; bin < table_.binCount(); ++bin)
    setSums(bins, bin, onlyLanes() ? Sums{} : sumsOf(cells, firstBinCell + bin));
  for (size_t index = 0; index < view_.laneCount; ++index) {
    const Lane& lane = table_.lanes()[index];
    for (const size_t feature : lane.features) {
      const BinSums own = histogram.from(table_.features()[feature].firstBin);
      const uint8_t* binOfByte = table_.digitOf(feature).binOfByte;
      for (size_t byte = 0; byte < lane.cellCount; ++byte) {
        const Sums sums = sumsOf(cells, 1 + index * kByteBins + byte);
        setSums(own, binOfByte[byte], sumsAt(own, binOfByte[byte]) + sums);
      }
    }
  }
}

std::vector<uint32_t> ResidentTable::aim(const RowMove& move, PartitionKernel& kernel) const {
  const size_t index = move.split->feature;
  const BinnedFeature& feature = table_.features()[index];
  const bool inLane = !feature.sparse && !feature.isWide();
  kernel.table = view_;
  kernel.firstBin = static_cast<uint32_t>(feature.firstBin);
  kernel.zeroBin = feature.zeroBin;
  if (inLane) {
    kernel.source = BinSource::kLane;
    kernel.index = table_.digitOf(index).lane;
  } else if (feature.sparse) {
    kernel.source = BinSource::kSparse;
    kernel.index = index;
  } else {
    kernel.source = BinSource::kWide;
    kernel.index =
        static_cast<size_t>(std::ranges::find(wideFeatures_, index) - wideFeatures_.begin());
  }
  const size_t keys = inLane ? kByteBins : feature.binCount;
  std::vector<uint32_t> moving(divideRoundingUp(keys, 32));
  for (size_t key = 0; key < keys; ++key) {
    const size_t bin = inLane ? table_.digitOf(index).binOfByte[key] : key;
    if (move.split->test.goesLeft(bin) == move.moveLeft) moving[key / 32] |= 1U << (key % 32);
  }
  return moving;
}

}  // namespace firesteel
