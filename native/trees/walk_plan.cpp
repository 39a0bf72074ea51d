#include "trees/walk_plan.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <new>
#include <numeric>

namespace firesteel {
namespace {

static_assert(kRouteRows <= kMaxLockstepWalks);

constexpr size_t kWordBits = 64;
constexpr size_t kThresholdSetWords = kByteBins / kWordBits;
constexpr size_t kThresholdSets = 2 * kByteBins;

// Lists become bits within this many words in all, and this many for each row and tree.
constexpr size_t kMaxListWords = size_t{1} << 23;
constexpr size_t kListWordsPerWalk = 8;

size_t thresholdSetOf(size_t lastLeftBin, bool missingLeft) {
  return ((missingLeft ? kByteBins : 0) + lastLeftBin) * kThresholdSetWords;
}

}  // namespace

WalkPlan::WalkPlan(const JobContext& job, const EnsembleView& ensemble,
                   std::span<const uint32_t> trees, const TableView& table,
                   const ColumnPlan& columns)
    : ensemble_(ensemble), table_(table), columns_(columns), firstSplits_{0} {
  if (trees.empty()) return;
  size_t nodeCount = 0;
  for (const uint32_t tree : trees) {
    nodeCount += ensemble.nodesOf(tree).size();
    firstSplits_.push_back(firstSplits_.back() + ensemble.nodesOf(tree).size() / 2);
  }
  const size_t listWords =
      std::min(kMaxListWords, kListWordsPerWalk * table.rowCount * trees.size());
  const auto budgetOf = [&](NodeRange nodes) { return listWords * nodes.size() / nodeCount; };

  const std::vector<TreePiece> pieces = piecesOf(ensemble, trees);
  std::vector<size_t> firstWords(pieces.size() + 1);
  firstWords[0] = kThresholdSets * kThresholdSetWords;
  const bool anySets = std::ranges::any_of(columns.features(), [&](const auto& feature) {
    return table.columns[feature.index].categorical;
  });
  job.team.forEach(anySets ? pieces.size() : 0, [&](size_t index, size_t) {
    size_t words = 0;
    size_t budget = budgetOf(pieces[index].nodes);
    ensemble.forEachSplit(pieces[index].nodes, [&](size_t node, size_t feature) {
      words += setWordsOf(node, table.columns[feature], budget);
    });
    firstWords[index + 1] = words;
  });
  std::partial_sum(firstWords.begin(), firstWords.end(), firstWords.begin());
  if (firstWords.back() > kListed) throw std::bad_alloc();

  sets_ = Buffer<uint64_t>(firstWords.back());
  splits_ = Buffer<Split>(firstSplits_.back());
  writeThresholdSets();
  job.team.forEach(pieces.size(), [&](size_t index, size_t) {
    job.stopIfCancelled();
    const TreePiece& piece = pieces[index];
    writeSplits(piece.nodes, ensemble.nodesOf(trees[piece.index]).begin,
                splits_.data() + firstSplits_[piece.index], firstWords[index],
                budgetOf(piece.nodes));
  });
}

// Returns 0 for a number, and for a list that stays one.
size_t WalkPlan::setWordsOf(size_t node, const ColumnView& column, size_t& listBudget) const {
  const size_t words = (column.levelCount / kWordBits + 1) * (column.categorical ? 1 : 0);
  if (ensemble_.setStart[node] > kFirstList) return words;
  if (words > listBudget) return 0;
  listBudget -= words;
  return words;
}

void WalkPlan::writeThresholdSets() {
  for (const bool missingLeft : {false, true}) {
    std::array<uint64_t, kThresholdSetWords> set{missingLeft ? 1U : 0U};
    for (size_t bin = 1; bin < kByteBins; ++bin) {
      set[bin / kWordBits] |= uint64_t{1} << bin % kWordBits;
      std::ranges::copy(set, &sets_[thresholdSetOf(bin, missingLeft)]);
    }
  }
}

void WalkPlan::writeSplits(NodeRange nodes, size_t root, Split* splits, size_t nextWord,
                           size_t listBudget) {
  ensemble_.forEachSplit(nodes, [&](size_t node, size_t feature) {
    const auto left = static_cast<size_t>(ensemble_.leftChild[node]);
    const auto write = [&](size_t test, size_t column) {
      splits[(left - root) / 2] = {
          static_cast<uint32_t>(test),
          static_cast<uint32_t>(column * columns_.groupRows()),
          {placeOf(ensemble_, root, left + 1), placeOf(ensemble_, root, left)}};
    };
    if (const ColumnView& view = table_.columns[feature]; !view.categorical) {
      const auto [column, lastLeftBin] = columns_.locate(feature, ensemble_.threshold[node]);
      write(thresholdSetOf(lastLeftBin, ensemble_.missingLeft[node] != 0), column);
    } else if (const size_t words = setWordsOf(node, view, listBudget); words > 0) {
      writeLeftBins(ensemble_, node, view.levelCount, reinterpret_cast<uint8_t*>(&sets_[nextWord]));
      write(nextWord, columns_.columnOf(feature));
      nextWord += words;
    } else {
      write(kListed | node, columns_.columnOf(feature));
    }
  });
}

template <bool kAnyWide>
void WalkPlan::descend(const Split* splits, const uint8_t* bins, std::span<const uint32_t> rows,
                       Place* places) const {
  using WideBin = ColumnPlan::WideBin;
  const uint64_t* sets = sets_.data();
  const size_t firstWide = columns_.firstWideColumn() * columns_.groupRows();
  // A place is four times its split's number.
  const auto splitAt = [splits](Place place) {
    return reinterpret_cast<const Split*>(reinterpret_cast<const char*>(splits) +
                                          size_t{place} * (sizeof(Split) / 4));
  };
  const auto step = [&](Place place, size_t row) {
    const Split& split = *splitAt(place);
    WideBin bin = 0;
    if constexpr (kAnyWide) {
      const WideBin wide = -static_cast<WideBin>(split.column >= firstWide);
      std::memcpy(&bin, bins + split.column + row + ((sizeof bin - 1) * row & wide), sizeof bin);
      bin &= wide | 0xff;
      if (split.test >= kListed) [[unlikely]] {
        const double level = bin == 0 ? NAN : static_cast<double>(bin - 1);
        return split.children[ensemble_.goesLeft(split.test - kListed, level, true) ? 1 : 0];
      }
    } else {
      bin = bins[split.column + row];
    }
    return split.children[sets[split.test + bin / kWordBits] >> bin % kWordBits & 1];
  };
  walkInLockstep(rows, places, [&](Place place, size_t row) {
    const Place next = step(place, row);
    __builtin_prefetch(splitAt(next));
    return next;
  });
}

void WalkPlan::walk(size_t index, const uint8_t* bins, std::span<const uint32_t> rows,
                    Place* places) const {
  const Split* splits = splits_.data() + firstSplits_[index];
  if (columns_.firstWideColumn() < columns_.columnCount()) {
    descend<true>(splits, bins, rows, places);
  } else {
    descend<false>(splits, bins, rows, places);
  }
}

}  // namespace firesteel
