#include "trees/edge_sample.h"

#include <algorithm>
#include <bit>
#include <limits>

#include "core/random.h"

namespace firesteel {
namespace {

// If some rows weigh less than the mean by this factor, edges by weight alone would pass them over.
constexpr double kUnevenWeights = 8;
// The share of the edges that then goes by rows, whatever their weights.
constexpr double kShareByRows = 0.75;

// The first learning row of a stretch, so many steps on from a random one.
struct Pick {
  static constexpr uint32_t kNone = std::numeric_limits<uint32_t>::max();

  uint32_t stretch;
  uint32_t step;
  uint32_t row;
};

std::vector<uint32_t> sampleRows(const JobContext& job, const TrainingData& data) {
  const size_t rowCount = data.table.rowCount;
  const Share share = job.cluster.shareOf(rowCount);
  const size_t stretches = std::min(share.total, kEdgeSampleRows);
  const RandomStream random(0);
  const auto pickFrom = [&](size_t stretch) -> Pick {
    const size_t begin = share.total * stretch / stretches;
    const size_t length = share.total * (stretch + 1) / stretches - begin;
    const bool isHere = begin + length > share.first && begin < share.first + rowCount;
    const size_t offset = random.at(stretch) % length;
    for (size_t step = 0; isHere && step < length; ++step) {
      // Another rank's row wraps round, or is past the last.
      const size_t row = begin + (offset + step) % length - share.first;
      if (row >= rowCount || data.isValidation(row)) continue;
      return {static_cast<uint32_t>(stretch), static_cast<uint32_t>(step),
              static_cast<uint32_t>(row)};
    }
    return {0, 0, Pick::kNone};
  };
  std::vector<Pick> picks(stretches);
  job.team.forEachRange(stretches, 2048, [&](size_t begin, size_t end, size_t) {
    for (size_t stretch = begin; stretch < end; ++stretch) picks[stretch] = pickFrom(stretch);
  });
  std::erase_if(picks, [](const Pick& pick) { return pick.row == Pick::kNone; });
  // Only a rank's first and last stretches can be another's too.
  const std::vector<Pick> ends =
      job.cluster.gather(picks.empty() ? picks : std::vector{picks.front(), picks.back()});
  std::vector<uint32_t> rows;
  rows.reserve(picks.size());
  for (const Pick& pick : picks) {
    const auto isSooner = [&](const Pick& other) {
      return other.stretch == pick.stretch && other.step < pick.step;
    };
    if (std::ranges::none_of(ends, isSooner)) rows.push_back(pick.row);
  }
  return rows;
}

}  // namespace

EdgeSample::EdgeSample(const JobContext& job, const TrainingData& data)
    : rows_(sampleRows(job, data)),
      weights_(rows_.size()),
      marks_(divideRoundingUp(data.table.rowCount, kWordBits)),
      firstPlaces_(marks_.size()),
      pooledSize_(job.cluster.shareOf(rows_.size()).total) {
  for (size_t place = rows_.size(); place-- > 0;) {
    setBit(marks_.data(), rows_[place]);
    firstPlaces_[rows_[place] / kWordBits] = static_cast<uint32_t>(place);
    weights_[place] = data.weightOf(rows_[place]);
  }
  job.cluster.addInTurn({&pooledWeight_, 1}, [&] {
    for (const double weight : weights_) pooledWeight_ += weight;
  });
  const double mean = pooledWeight_ / static_cast<double>(std::max<size_t>(1, pooledSize_));
  const bool isUneven =
      std::ranges::any_of(weights_, [&](double weight) { return kUnevenWeights * weight < mean; });
  if (job.cluster.sumOf(isUneven ? 1 : 0) == 0) return;
  // This leaves the sample's total as it was.
  for (double& weight : weights_) weight = (1 - kShareByRows) * weight + kShareByRows * mean;
}

double EdgeSample::weightOf(size_t row) const {
  const size_t word = row / kWordBits;
  const int earlier = std::popcount(marks_[word] & lowBits(row % kWordBits));
  return weights_[firstPlaces_[word] + static_cast<size_t>(earlier)];
}

}  // namespace firesteel
