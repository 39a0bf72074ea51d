#include "trees/row_shard.h"

#include <algorithm>
#include <bit>

namespace firesteel {
namespace {

// Keeps the rows for which moves(row) is 0, and writes the others to `moved`; returns how many.
template <typename Moves>
size_t partition(uint32_t* rows, size_t count, uint32_t* moved, const Moves& moves) {
  size_t movedCount = 0;
  for (size_t index = 0; index < count; ++index) {
    const uint32_t row = rows[index];
    rows[index - movedCount] = row;
    moved[movedCount] = row;
    movedCount += moves(row);
  }
  return movedCount;
}

}  // namespace

void Parting::aim(const BinnedTable& table, const RowMove& move) {
  const BinTest& test = move.split->test;
  leaf = move.leaf;
  newLeaf = move.newLeaf;
  featureIndex = move.split->feature;
  feature = &table.features()[featureIndex];
  moveLeft = move.moveLeft;
  if (feature->binCount <= kByteBins) byteTest = test.forBytes(feature->binCount);
  moves.assign(feature->binCount, moveLeft ? 0 : 1);
  if (test.categorical) {
    for (size_t bin = 1; bin < moves.size(); ++bin) moves[bin] = test.goesLeft(bin) == moveLeft;
  } else {
    std::fill_n(moves.begin(), test.lastLeftBin + 1, moveLeft ? 1 : 0);
  }
  moves[0] = test.missingLeft == moveLeft;
}

RowShard::RowShard(const Kernels& kernels, const BinnedTable& table, size_t begin, size_t end)
    : kernels_(kernels),
      table_(table),
      begin_(begin),
      rowCount_(end - begin),
      wordCount_(divideRoundingUp(rowCount_, kWordBits)) {}

void RowShard::reset() {
  spareBitmaps_.clear();
  for (size_t bitmap = bitmaps_.size(); bitmap > 0; --bitmap)
    spareBitmaps_.push_back(static_cast<uint16_t>(bitmap));
  listed_ = 0;
  leaves_.assign(1, {.count = static_cast<uint16_t>(rowCount_),
                     .oversizedCount = static_cast<uint16_t>(oversized_.size())});
  takeBitmap(leaves_[0]);
  uint64_t* words = wordsOf(leaves_[0]);
  std::fill_n(words, wordCount_, ~uint64_t{0});
  words[wordCount_ - 1] = lowBits(rowCount_ - (wordCount_ - 1) * kWordBits);
}

void RowShard::takeBitmap(RowSet& set) {
  if (spareBitmaps_.empty()) {
    bitmaps_.emplace_back(wordCount_);
    spareBitmaps_.push_back(static_cast<uint16_t>(bitmaps_.size()));
  }
  set.bitmap = spareBitmaps_.back();
  spareBitmaps_.pop_back();
}

void RowShard::listIfSmall(RowSet& set) {
  // With less than one row for each word of a bitmap, a list is both smaller and faster.
  if (set.count >= wordCount_) return;
  if (set.count > 0) {
    lists_.resize(std::max(lists_.size(), listed_ + set.count + kRowSlack));
    kernels_.listRows(wordsOf(set), wordCount_, set.count, static_cast<uint32_t>(begin_),
                      &lists_[listed_]);
    set.firstListed = static_cast<uint16_t>(listed_);
    listed_ += set.count;
  }
  spareBitmaps_.push_back(set.bitmap);
  set.bitmap = 0;
}

// Sets the bit of each of the shard's rows that a split on a sparse feature would move.
void RowShard::markMoving(const Parting& parting, uint64_t* words) const {
  const uint8_t zerosMove = parting.moves[parting.feature->zeroBin];
  std::fill_n(words, wordCount_, zerosMove != 0 ? ~uint64_t{0} : 0);
  for (const auto [row, bin] :
       entriesWithin(parting.feature->entries, begin_, begin_ + rowCount_)) {
    words[(row - begin_) / kWordBits] ^= static_cast<uint64_t>(parting.moves[bin] ^ zerosMove)
                                         << row % kWordBits;
  }
}

void RowShard::splitBitmap(RowSet& kept, RowSet& moved, const Parting& parting) {
  takeBitmap(moved);
  const BinnedFeature& feature = *parting.feature;
  uint64_t* from = wordsOf(kept);
  uint64_t* to = wordsOf(moved);
  size_t count = 0;
  if (feature.sparse) {
    markMoving(parting, to);
    count = kernels_.moveMarked(wordCount_, from, to);
  } else if (feature.isWide()) {
    count = kernels_.splitWideBitmap(feature.wide.data() + begin_, parting.moves.data(), wordCount_,
                                     from, to);
  } else {
    count = kernels_.splitBitmap(feature.bytes.data() + begin_, parting.byteTest, parting.moveLeft,
                                 wordCount_, from, to);
  }
  moved.count = static_cast<uint16_t>(count);
  kept.count -= moved.count;
  listIfSmall(moved);
  listIfSmall(kept);
}

void RowShard::splitList(RowSet& kept, RowSet& moved, const Parting& parting,
                         ShardScratch& scratch) {
  const BinnedFeature& feature = *parting.feature;
  uint32_t* rows = &lists_[kept.firstListed];
  const auto by = [&](const auto& moves) {
    return static_cast<uint16_t>(partition(rows, kept.count, scratch.rows.data(), moves));
  };
  const auto byColumn = [&](const auto* bins) {
    for (size_t index = 0; index < kept.count; ++index)
      __builtin_prefetch(bins + rows[index], 0, kSecondLevelCache);
    return by([bins, moves = parting.moves.data()](uint32_t row) { return moves[bins[row]]; });
  };
  if (feature.sparse) {
    markMoving(parting, scratch.words.data());
    moved.count = by([&](uint32_t row) { return hasBit(scratch.words.data(), row - begin_); });
  } else {
    moved.count = feature.isWide() ? byColumn(feature.wide.data()) : byColumn(feature.bytes.data());
  }
  kept.count -= moved.count;
  moved.firstListed = kept.firstListed + kept.count;
  std::copy_n(scratch.rows.data(), moved.count, rows + kept.count);
}

void RowShard::splitOversized(RowSet& kept, RowSet& moved, const Parting& parting) {
  const BinnedFeature& feature = *parting.feature;
  const auto first = oversized_.begin() + kept.firstOversized;
  const auto end = std::partition(first, first + kept.oversizedCount, [&](const OversizedRow& own) {
    return parting.moves[feature.sparse ? table_.sparseBinOf(parting.featureIndex, own.row)
                                        : feature.binOf(own.row)] == 0;
  });
  moved.firstOversized = static_cast<uint16_t>(end - oversized_.begin());
  moved.oversizedCount = static_cast<uint16_t>(first + kept.oversizedCount - end);
  kept.oversizedCount -= moved.oversizedCount;
}

void RowShard::split(const Parting& parting, ShardScratch& scratch) {
  RowSet& moved = leaves_.emplace_back();
  RowSet& kept = leaves_[parting.leaf];
  if (kept.count == 0) return;
  if (kept.bitmap != 0) {
    splitBitmap(kept, moved, parting);
  } else {
    splitList(kept, moved, parting, scratch);
  }
  if (kept.oversizedCount > 0) splitOversized(kept, moved, parting);
}

size_t RowShard::list(size_t leaf, const uint64_t* active, ShardScratch& scratch,
                      uint32_t* rows) const {
  const RowSet& set = leaves_[leaf];
  if (set.count == 0) return 0;
  if (set.bitmap == 0) {
    const std::span<const uint32_t> own(&lists_[set.firstListed], set.count);
    if (active == nullptr) return static_cast<size_t>(std::ranges::copy(own, rows).out - rows);
    size_t count = 0;
    for (const uint32_t row : own) {
      rows[count] = row;
      count += hasBit(active, row) ? 1 : 0;
    }
    return count;
  }
  const uint64_t* words = wordsOf(set);
  if (active != nullptr) {
    const uint64_t* own = active + begin_ / kWordBits;
    uint64_t* both = scratch.words.data();
    for (size_t word = 0, end = wordCount_; word < end; ++word)
      both[word] = words[word] & own[word];
    words = both;
  }
  return kernels_.listRows(words, wordCount_, set.count, static_cast<uint32_t>(begin_), rows);
}

// A plane has one bit of every row's label. Joining the bitmaps into those takes a few operations
// for 64 rows, where listing them would take several for each.
void RowShard::label(ShardScratch& scratch) const {
  const size_t wordCount = wordCount_;
  const auto planeCount = static_cast<size_t>(std::bit_width(leaves_.size() - 1));
  std::fill_n(scratch.planes.data(), planeCount * wordCount, 0);
  for (size_t leaf = 1; leaf < leaves_.size(); ++leaf) {
    if (leaves_[leaf].bitmap == 0) continue;
    const uint64_t* words = wordsOf(leaves_[leaf]);
    for (size_t bits = leaf; bits != 0; bits &= bits - 1) {
      uint64_t* plane = &scratch.planes[static_cast<size_t>(std::countr_zero(bits)) * wordCount];
      for (size_t word = 0; word < wordCount; ++word) plane[word] |= words[word];
    }
  }
  LeafId* labels = scratch.labels.data();
  kernels_.joinPlanes(scratch.planes.data(), planeCount, wordCount, labels);
  for (size_t leaf = 1; leaf < leaves_.size(); ++leaf) {
    const RowSet& set = leaves_[leaf];
    if (set.bitmap != 0) continue;
    for (const uint32_t row : std::span(lists_).subspan(set.firstListed, set.count))
      labels[row - begin_] = static_cast<LeafId>(leaf);
  }
}

}  // namespace firesteel
