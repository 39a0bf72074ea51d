#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/buffer.h"
#include "trees/histogram.h"

namespace firesteel {

// One thread's histogram of some rows, in packed cells that a single addition updates. It has
// kLanePitch cells for each lane, and then one for each bin of the wide and sparse features. To use
// it, begin, add any number of rows, and then unpack every section that was added to.
class alignas(64) PackedHistogram {
 public:
  PackedHistogram(const Kernels& kernels, const BinnedTable& table);

  void begin();
  // Adds rows to one section. The rows must be in ascending order, with kRowSlack spare elements
  // after them.
  void add(const Section& section, const uint32_t* packed, std::span<const uint32_t> rows);
  // These rows must be among those that are added. Their derivatives join every section.
  void addOversized(std::span<const OversizedRow> rows) {
    if (!rows.empty()) oversized_.insert(oversized_.end(), rows.begin(), rows.end());
  }

  // Writes the sum of some histograms to the target, and leaves their cells empty. Threads may do
  // so at once, for sections of their own.
  static void unpack(std::span<PackedHistogram* const> parts, const Section& section,
                     Histogram& target);

  static size_t cellCountOf(const BinnedTable& table) {
    return table.lanes().size() * kLanePitch + table.binCount() - table.firstLooseBin();
  }

 private:
  // The sums that were moved out of a cell before it could overflow.
  struct Spill {
    size_t cell;
    uint64_t contents;
  };

  size_t laneCells() const { return table_.lanes().size() * kLanePitch; }
  size_t cellOfLoose(size_t bin) const { return laneCells() + bin - table_.firstLooseBin(); }

  void addToLanes(const Section& section, const uint32_t* packed, std::span<const uint32_t> rows);
  void addLoose(const Section& section, const uint32_t* packed, std::span<const uint32_t> rows);
  void spill(size_t cell);
  void unpackLane(std::span<uint64_t* const> parts, size_t index, Histogram& target) const;
  void addSpill(const Section& section, const Spill& spill, Histogram& target) const;

  const Kernels& kernels_;
  const BinnedTable& table_;
  Buffer<uint64_t> cells_;
  std::vector<Spill> spills_;
  std::vector<OversizedRow> oversized_;
  std::vector<uint32_t> crowded_;
  size_t rowCount_ = 0;
  // Every cell of a lane can take at least this many more rows without overflowing.
  size_t room_ = kBlockRows;
};

}  // namespace firesteel
