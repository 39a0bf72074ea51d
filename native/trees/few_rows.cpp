#include "trees/few_rows.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <span>

#include "trees/lockstep.h"

namespace firesteel {
namespace {

constexpr size_t kMaxGroupRows = 1024;
constexpr size_t kMaxGroupValues = size_t{1} << 19;

// The values must be zeros.
void readRow(const TableView& table, size_t row, std::span<double> values) {
  const MatrixView& matrix = table.matrix;
  if (matrix.width > 0) {
    double* slots = values.data() + table.firstSlot();
    std::ranges::copy(matrix.shift, slots);
    matrix.forEachNonZero(row, [&](size_t slot, double value) { slots[slot] += value; });
  }
  for (size_t feature = 0; feature < values.size(); ++feature) {
    const ColumnView& column = table.columns[feature];
    if (column.categorical) {
      const uint32_t bin = column.categoryBin(row);
      values[feature] = bin == 0 ? NAN : static_cast<double>(bin - 1);
    } else if (!column.inMatrix) {
      values[feature] = column.number(row);
    }
  }
}

// Walks some rows through the model's own arrays. A walk is one row in one tree, so even a lone row
// has many walks in lockstep.
class GroupScorer {
 public:
  GroupScorer(const EnsembleView& ensemble, const TableView& table, size_t begin, size_t count)
      : ensemble_(ensemble),
        table_(table),
        begin_(begin),
        count_(count),
        values_(count * table.columns.size()),
        scores_(count * ensemble.outputCount()) {
    const size_t width = table.columns.size();
    for (size_t row = 0; row < count; ++row)
      readRow(table, begin + row, std::span(values_).subspan(row * width, width));
    for (size_t output = 0; output < ensemble.outputCount(); ++output)
      std::fill_n(&scores_[output * count], count, ensemble.baseScores[output]);
  }

  ScoredRows score(const JobContext& job) {
    std::array<uint32_t, kMaxLockstepWalks> listed;
    std::iota(listed.begin(), listed.end(), 0);
    std::array<Walk, kMaxLockstepWalks> walks;
    std::array<Place, kMaxLockstepWalks> places;
    for (uint32_t tree = 0, row = 0; tree < ensemble_.treeCount();) {
      job.stopIfCancelled();
      size_t count = 0;
      for (; count < walks.size() && tree < ensemble_.treeCount(); ++count) {
        walks[count] = {tree, row, values_.data() + row * table_.columns.size()};
        places[count] = 2 * static_cast<Place>(ensemble_.treeStarts[tree]);
        if (++row < count_) continue;
        row = 0;
        ++tree;
      }
      walkInLockstep(std::span(listed).first(count), places.data(),
                     [&](Place place, size_t walk) { return step(place, walks[walk]); });
      for (size_t walk = 0; walk < count; ++walk)
        add(walks[walk], ensemble_.value[places[walk] / 2]);
    }
    return {begin_, count_, scores_.data(), count_};
  }

 private:
  struct Walk {
    uint32_t tree;
    uint32_t row;
    const double* values;
  };

  // A place is twice its node.
  Place step(Place place, const Walk& walk) const {
    const size_t node = place / 2;
    checkNode(ensemble_, table_, node, ensemble_.nodesOf(walk.tree).end);
    if (ensemble_.feature[node] == kLeaf) {
      __builtin_prefetch(&ensemble_.value[node]);
      return place + 1;
    }
    const auto feature = static_cast<size_t>(ensemble_.feature[node]);
    const size_t child =
        static_cast<size_t>(ensemble_.leftChild[node]) +
        !ensemble_.goesLeft(node, walk.values[feature], table_.columns[feature].categorical);
    __builtin_prefetch(&ensemble_.feature[child]);
    __builtin_prefetch(&ensemble_.leftChild[child]);
    __builtin_prefetch(&ensemble_.threshold[child]);
    return static_cast<Place>(2 * child);
  }

  void add(const Walk& walk, double value) {
    const size_t outputs = ensemble_.outputCount();
    if (ensemble_.leafVectors.empty()) {
      double& score = scores_[walk.tree % outputs * count_ + walk.row];
      score += value;
      if (ensemble_.singlePrecision) score = static_cast<float>(score);
      return;
    }
    const double* vector = ensemble_.vectorNumbered(value);
    for (size_t output = 0; output < outputs; ++output)
      scores_[output * count_ + walk.row] += vector[output];
  }

  const EnsembleView ensemble_;
  const TableView& table_;
  size_t begin_;
  size_t count_;
  std::vector<double> values_;
  std::vector<double> scores_;
};

}  // namespace

std::vector<double> featuresOf(const TableView& table, size_t row) {
  std::vector<double> values(table.columns.size());
  readRow(table, row, values);
  return values;
}

void sumTreesUnplanned(const JobContext& job, const EnsembleView& ensemble, const TableView& table,
                       const std::function<void(const ScoredRows&)>& use) {
  const size_t share = std::max(kLoneRows, divideRoundingUp(table.rowCount, job.team.size()));
  const size_t groupRows = std::clamp<size_t>(kMaxGroupValues / (table.columns.size() + 1), 1,
                                              std::min(share, kMaxGroupRows));
  job.team.forEachRange(table.rowCount, groupRows, [&](size_t begin, size_t end, size_t) {
    use(GroupScorer(ensemble, table, begin, end - begin).score(job));
  });
}

}  // namespace firesteel
