#include "trees/packed_histogram.h"

#include <algorithm>
#include <array>
#include <utility>

#include "trees/kernels/cells.h"

namespace firesteel {
namespace {

// Separates the features that are bundled in a lane, from the highest digit down. Summing each
// slice of the cells gives that feature's bins, and adding the slices together leaves the cells of
// the remaining features.
template <typename Cell, typename Fold, typename Use>
void peel(Fold fold, const BinnedTable& table, const Lane& lane, Cell* cells, const Use& use) {
  size_t slice = lane.cellCount;
  for (size_t digit = lane.features.size() - 1; digit > 0; --digit) {
    const BinnedFeature& feature = table.features()[lane.features[digit]];
    slice /= feature.usedBins();
    std::array<Cell, kByteBins> bins;
    fold(cells, slice, feature.usedBins(), bins.data());
    use(feature, bins.data());
  }
  use(table.features()[lane.features[0]], cells);
}

}  // namespace

PackedHistogram::PackedHistogram(const Kernels& kernels, const BinnedTable& table)
    : kernels_(kernels), table_(table), cells_(cellCountOf(table)), crowded_(laneCells()) {}

void PackedHistogram::begin() {
  spills_.clear();
  rowCount_ = 0;
  room_ = kBlockRows;
  oversized_.clear();
}

void PackedHistogram::add(const Section& section, const uint32_t* packed,
                          std::span<const uint32_t> rows) {
  rowCount_ += rows.size();
  if (section.firstLane < section.endLane) addToLanes(section, packed, rows);
  if (section.endBin > table_.firstLooseBin()) addLoose(section, packed, rows);
}

// Rows are spread over a lane's cells, so finding the few cells that are about to overflow costs
// far less than emptying them all.
void PackedHistogram::addToLanes(const Section& section, const uint32_t* packed,
                                 std::span<const uint32_t> rows) {
  const size_t laneCount = section.endLane - section.firstLane;
  const size_t first = section.firstLane * kLanePitch;
  while (!rows.empty()) {
    if (room_ == 0) {
      const Crowding crowding =
          kernels_.listCrowded(cells_.data() + first, laneCount, crowded_.data());
      for (const size_t cell : std::span(crowded_).first(crowding.listed)) spill(first + cell);
      room_ = crowding.room;
    }
    const size_t count = std::min(room_, rows.size());
    kernels_.accumulate(table_.matrix() + section.firstLane, table_.stride(), laneCount, packed,
                        rows.data(), count, cells_.data() + first);
    room_ -= count;
    rows = rows.subspan(count);
  }
}

// Wide and sparse features have too many cells to scan, so each is tested for overflow as it is
// updated.
void PackedHistogram::addLoose(const Section& section, const uint32_t* packed,
                               std::span<const uint32_t> rows) {
  const auto add = [this, cells = cells_.data(), shift = cellOfLoose(0)](size_t bin, uint64_t row) {
    const size_t cell = shift + bin;
    cells[cell] += row;
    if ((cells[cell] & kHalfFull) != 0) [[unlikely]]
      spill(cell);
  };
  const size_t denseEnd = std::min(section.endPlace, table_.firstSparsePlace());
  for (size_t place = std::max(section.firstPlace, table_.firstLoosePlace()); place < denseEnd;
       ++place) {
    const BinnedFeature& feature = table_.featureAt(place);
    const uint32_t* bins = feature.wide.data();
    const size_t firstBin = feature.firstBin;
    for (const uint32_t& row : rows) {
      __builtin_prefetch(bins + (&row)[kRowSlack], 0, kSecondLevelCache);
      add(firstBin + bins[row], toCell(packed[row]));
    }
  }
  if (denseEnd == section.endPlace) return;
  // Finding several rows' entries before adding any lets their cache misses overlap.
  std::array<std::span<const SparseEntry>, 32> found;
  const size_t firstBin = section.firstPlace > table_.firstSparsePlace() ? section.firstBin : 0;
  const size_t endBin = section.endBin;
  for (size_t first = 0; first < rows.size(); first += found.size()) {
    const size_t count = std::min(found.size(), rows.size() - first);
    for (size_t index = 0; index < count; ++index) {
      found[index] = table_.entriesOfRow(rows[first + index], firstBin);
      __builtin_prefetch(found[index].data());
    }
    for (size_t index = 0; index < count; ++index) {
      const uint64_t row = toCell(packed[rows[first + index]]);
      for (const SparseEntry& entry : found[index]) {
        if (entry.bin >= endBin) break;
        add(entry.bin, row);
      }
    }
  }
}

void PackedHistogram::spill(size_t cell) {
  spills_.push_back({cell, std::exchange(cells_[cell], 0)});
}

void PackedHistogram::unpack(std::span<PackedHistogram* const> parts, const Section& section,
                             Histogram& target) {
  const PackedHistogram& own = *parts[0];
  std::vector<uint64_t*> cells(parts.size());
  std::ranges::transform(parts, cells.begin(), [](auto* part) { return part->cells_.data(); });
  for (size_t lane = section.firstLane; lane < section.endLane; ++lane)
    own.unpackLane(cells, lane, target);
  if (const size_t first = std::max(section.firstBin, own.table_.firstLooseBin());
      first < section.endBin) {
    own.kernels_.flush(cells.data(), cells.size(), own.cellOfLoose(first), section.endBin - first,
                       target.from(first));
  }
  for (const PackedHistogram* part : parts) {
    for (const Spill& spill : part->spills_) part->addSpill(section, spill, target);
    target.addOversized(part->table_, section, part->oversized_);
  }
}

// This histogram's cells are the first of the parts.
void PackedHistogram::unpackLane(std::span<uint64_t* const> parts, size_t index,
                                 Histogram& target) const {
  const Lane& lane = table_.lanes()[index];
  const size_t first = index * kLanePitch;
  const auto binsOf = [&](const BinnedFeature& feature) {
    return target.from(feature.firstBin + feature.lowestBin());
  };
  if (lane.features.size() == 1) {
    kernels_.flush(parts.data(), parts.size(), first, lane.cellCount,
                   binsOf(table_.features()[lane.features[0]]));
    return;
  }
  if (parts.size() == 1 && rowCount_ <= kBlockRows) {
    peel(kernels_.fold, table_, lane, parts[0] + first,
         [&](const BinnedFeature& feature, uint64_t* bins) {
           kernels_.flush(&bins, 1, 0, feature.usedBins(), binsOf(feature));
         });
    return;
  }
  // With this many rows, a sum of packed cells could overflow, so they are unpacked first.
  std::array<std::array<double, kByteBins>, 3> fields;
  const BinSums cells{fields[0].data(), fields[1].data(), fields[2].data()};
  kernels_.flush(parts.data(), parts.size(), first, lane.cellCount, cells);
  for (double* BinSums::* field : {&BinSums::gradient, &BinSums::hessian, &BinSums::count}) {
    peel(kernels_.foldSums, table_, lane, cells.*field,
         [&](const BinnedFeature& feature, const double* bins) {
           std::copy_n(bins, feature.usedBins(), binsOf(feature).*field);
         });
  }
}

void PackedHistogram::addSpill(const Section& section, const Spill& spill,
                               Histogram& target) const {
  const auto addTo = [&](size_t bin) {
    const BinSums bins = target.from(0);
    setSums(bins, bin, sumsAt(bins, bin) + sumsOfCell(spill.contents));
  };
  if (spill.cell >= laneCells()) {
    const size_t bin = spill.cell - cellOfLoose(0);
    if (bin >= section.firstBin && bin < section.endBin) addTo(bin);
    return;
  }
  const size_t lane = spill.cell / kLanePitch;
  if (lane < section.firstLane || lane >= section.endLane) return;
  for (const size_t feature : table_.lanes()[lane].features) {
    addTo(table_.features()[feature].firstBin +
          table_.digitOf(feature).binOfByte[spill.cell % kLanePitch]);
  }
}

}  // namespace firesteel
