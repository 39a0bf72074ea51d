#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/buffer.h"
#include "trees/histogram.h"

namespace firesteel {

// One thread's sums of some rows, in cells that one addition updates: kByteBins for each lane, and
// then one for each loose bin. Begin, add any number of rows, and unpack every section added to.
class alignas(64) PackedHistogram {
 public:
  PackedHistogram(const Kernels& kernels, const BinnedTable& table);

  void begin();
  // The rows ascend, and have kRowSlack after them.
  void add(const Section& section, const uint32_t* packed, std::span<const uint32_t> rows);
  // Adds to the target, or overwrites it, and leaves the cells empty. Threads may do so at once,
  // for sections of their own.
  void unpack(const Section& section, bool overwrite, Histogram& target);

  bool empty() const { return rowCount_ == 0; }
  // Of rows that were added to the whole table, and are not yet unpacked.
  Sums total() const;

 private:
  // What was taken out of a cell before it could overflow.
  struct Spill {
    size_t cell;
    uint64_t contents;
  };

  size_t laneCells() const { return table_.lanes().size() * kByteBins; }
  size_t cellOfLoose(size_t bin) const { return laneCells() + bin - table_.firstLooseBin(); }

  void addToLanes(const Section& section, const uint32_t* packed, std::span<const uint32_t> rows);
  void addLoose(const Section& section, const uint32_t* packed, std::span<const uint32_t> rows);
  void spill(size_t cell);
  void unpackLane(size_t index, bool overwrite, Histogram& target);
  void addSpill(const Section& section, const Spill& spill, Histogram& target) const;

  const Kernels& kernels_;
  const BinnedTable& table_;
  Buffer<uint64_t> cells_;
  std::vector<Spill> spills_;
  std::vector<uint32_t> halfFull_;
  size_t rowCount_ = 0;
  // The rows that any cell of a lane can still take.
  size_t room_ = kBlockRows;
  // Kept only if there is no lane to read it from.
  Sums total_{};
};

}  // namespace firesteel
