#include "trees/sections.h"

#include <algorithm>

namespace firesteel {
namespace {

constexpr double kBinCost = 6;
constexpr double kFeatureCost = 60;
// A wide feature's bin, or a sparse entry, costs more than a lane, as it is fetched on its own.
constexpr double kLooseCost = 3;
constexpr size_t kSectionsEach = 2;
// Even one thread takes a few sections, as each should stay in its first caches while it is
// searched.
constexpr size_t kMinSections = 8;

struct Piece {
  Section section;
  double cost;
};

// Lists the pieces that a section cannot divide: each lane, and then each wide or sparse feature.
std::vector<Piece> piecesOf(const BinnedTable& table) {
  // This is the size of a typical leaf among those that are built section by section.
  const double rows = std::min(1000.0, static_cast<double>(table.rowCount()) / 32);
  std::vector<Piece> pieces;
  for (Section next; next.endPlace < table.order().size();) {
    next = {next.endPlace, next.endPlace + 1, next.endLane, next.endLane, next.endBin, 0};
    const BinnedFeature& first = table.featureAt(next.firstPlace);
    double cost = rows;
    if (next.firstLane < table.lanes().size()) {
      const Lane& lane = table.lanes()[next.endLane++];
      next.endPlace = next.firstPlace + lane.features.size();
      if (lane.features.size() > 1) cost += static_cast<double>(lane.cellCount);
    } else if (first.sparse) {
      cost *= static_cast<double>(first.entries.size()) /
              static_cast<double>(std::max<size_t>(1, table.rowCount())) * 2;
    }
    const BinnedFeature& last = table.featureAt(next.endPlace - 1);
    next.endBin = last.firstBin + last.binCount;
    cost += kBinCost * static_cast<double>(next.endBin - next.firstBin);
    // Most sparse features can no longer split a leaf after a few splits, so they cost less.
    cost += (first.sparse ? 0.25 : 1) * kFeatureCost *
            static_cast<double>(next.endPlace - next.firstPlace);
    pieces.push_back({next, cost});
  }
  return pieces;
}

}  // namespace

Section wholeOf(const BinnedTable& table) {
  return {0, table.order().size(), 0, table.lanes().size(), 0, table.binCount()};
}

double updatesPerRowOf(const BinnedTable& table) {
  const double entries = static_cast<double>(table.entryCount()) /
                         static_cast<double>(std::max<size_t>(1, table.rowCount()));
  const auto wide = static_cast<double>(table.firstSparsePlace() - table.firstLoosePlace());
  return static_cast<double>(table.lanes().size()) + kLooseCost * (wide + entries);
}

double searchCostOf(const BinnedTable& table) {
  return kBinCost * static_cast<double>(table.binCount()) +
         kFeatureCost * static_cast<double>(table.firstSparsePlace()) + kMinTaskCost / 4;
}

std::vector<Section> cutSections(const BinnedTable& table, size_t threads, size_t ranks) {
  const std::vector<Piece> pieces = piecesOf(table);
  double left = 0;
  for (const Piece& piece : pieces) left += piece.cost;
  size_t wanted = std::clamp<size_t>(static_cast<size_t>(2 * left / kMinTaskCost), 1,
                                     std::max(kMinSections, kSectionsEach * threads) * ranks);
  std::vector<Section> sections;
  for (auto piece = pieces.begin(); piece != pieces.end(); --wanted) {
    const double target = left / static_cast<double>(wanted);
    Section section = piece->section;
    double cost = 0;
    do {
      section.endPlace = piece->section.endPlace;
      section.endLane = piece->section.endLane;
      section.endBin = piece->section.endBin;
      cost += piece->cost;
      ++piece;
    } while (piece != pieces.end() && (wanted == 1 || cost + piece->cost / 2 < target));
    left -= cost;
    sections.push_back(section);
  }
  return sections;
}

}  // namespace firesteel
