#include "trees/tree_sums.h"

#include <algorithm>
#include <array>
#include <memory>
#include <numeric>

#include "core/buffer.h"
#include "trees/route_plan.h"
#include "trees/span_bins.h"
#include "trees/walk_plan.h"

namespace firesteel {
namespace {

// A tree that is walked should meet many rows while its nodes are in cache.
constexpr size_t kWalkedRows = 32 * kRouteRows;
constexpr size_t kMaxSpanBytes = size_t{1} << 22;

std::vector<uint32_t> walkedAmong(std::span<const uint32_t> trees,
                                  std::span<const RoutedTree> routes) {
  std::vector<uint32_t> walked;
  for (size_t index = 0; index < trees.size(); ++index) {
    if (routes[index].isWalked) walked.push_back(trees[index]);
  }
  return walked;
}

// All that the threads of one call share.
struct BatchPlan {
  BatchPlan(const JobContext& job, const EnsembleView& ensemble, std::span<const uint32_t> trees,
            const TableView& table, bool walkAll)
      : columns(job, ensemble, trees, table),
        routes(planRoutes(job, ensemble, trees, table, columns, walkAll)),
        walked(walkedAmong(trees, routes)),
        walks(job, ensemble, walked, table, columns) {
    const size_t rowBytes = columns.columnCount() + sizeof(double) * ensemble.outputCount();
    const size_t share = divideRoundingUp(table.rowCount, 2 * job.team.size());
    const size_t wanted =
        walked.empty() ? 1 : std::min({kWalkedRows, kMaxSpanBytes / rowBytes, share});
    spanRows = roundUp(std::max<size_t>(wanted, 1), columns.groupRows());
  }

  ColumnPlan columns;
  std::vector<RoutedTree> routes;
  std::vector<uint32_t> walked;
  WalkPlan walks;
  size_t spanRows;
};

// Scores one span of rows after another, on one thread.
class SpanScorer {
 public:
  SpanScorer(const JobContext& job, const EnsembleView& ensemble, const TableView& table,
             const BatchPlan& plan)
      : kernels_(kernelsFor(job.instructionSet)),
        ensemble_(ensemble),
        plan_(plan),
        pitch_(plan.spanRows),
        bins_(kernels_, table, plan.columns, plan.spanRows),
        scores_(ensemble.outputCount() * pitch_) {
    std::iota(listed_.begin(), listed_.end(), 0);
  }

  void start(size_t begin, size_t count) {
    begin_ = begin;
    count_ = count;
    bins_.read(begin, count);
    for (size_t output = 0; output < ensemble_.outputCount(); ++output) {
      std::fill_n(scores_.data() + output * pitch_, pitch_, ensemble_.baseScores[output]);
    }
  }

  void route(size_t tree, const RoutedTree& routed) {
    for (size_t first = 0; first < count_; first += kRouteRows) {
      if (ensemble_.leafVectors.empty()) {
        addSlotValues(routed, first, scoresOf(tree) + first);
        continue;
      }
      std::array<double, kRouteRows> values{};
      addSlotValues(routed, first, values.data());
      for (size_t row = 0; row < kRouteRows; ++row) addVector(first + row, values[row]);
    }
  }

  // The index is the tree's place among those that are walked.
  void walk(size_t tree, const RoutedTree& top, size_t index, const RowFilter& filter) {
    const double* values = ensemble_.value.data() + ensemble_.nodesOf(tree).begin;
    const size_t groupRows = plan_.columns.groupRows();
    std::array<Place, kRouteRows> places;
    for (size_t first = 0; first < count_; first += groupRows) {
      size_t count = std::min(groupRows, count_ - first);
      if (filter) count = filter(tree, begin_ + first, count, listed_.data());
      const auto rows = std::span(listed_).first(count);
      std::array<double, kRouteRows> starts{};
      addSlotValues(top, first, starts.data());
      for (size_t row = 0; row < kRouteRows; ++row) places[row] = static_cast<Place>(starts[row]);
      plan_.walks.walk(index, bins_.from(first), rows, places.data());
      if (ensemble_.leafVectors.empty()) {
        double* scores = scoresOf(tree) + first;
        for (const uint32_t row : rows) scores[row] += values[WalkPlan::leafAt(places[row])];
      } else {
        for (const uint32_t row : rows)
          addVector(first + row, values[WalkPlan::leafAt(places[row])]);
      }
    }
  }

  void roundToSingle(size_t tree) {
    for (double& score : std::span(scoresOf(tree), count_)) score = static_cast<float>(score);
  }

  ScoredRows result() const { return {begin_, count_, scores_.data(), pitch_}; }

 private:
  double* scoresOf(size_t tree) { return scores_.data() + tree % ensemble_.outputCount() * pitch_; }

  void addSlotValues(const RoutedTree& routed, size_t first, double* target) const {
    kernels_.routeRows(bins_.from(first), routed.steps.data(), routed.steps.size(),
                       routed.slotValues.data(), target);
  }

  void addVector(size_t row, double number) {
    const double* vector = ensemble_.vectorNumbered(number);
    for (size_t output = 0; output < ensemble_.outputCount(); ++output) {
      scores_[output * pitch_ + row] += vector[output];
    }
  }

  const Kernels& kernels_;
  const EnsembleView& ensemble_;
  const BatchPlan& plan_;
  size_t pitch_;
  SpanBins bins_;
  Buffer<double> scores_;
  // These are the rows of a group that are walked: all of them, unless there is a filter.
  std::array<uint32_t, kRouteRows> listed_;
  size_t begin_ = 0;
  size_t count_ = 0;
};

}  // namespace

std::vector<uint32_t> allTrees(const EnsembleView& ensemble) {
  std::vector<uint32_t> trees(ensemble.treeCount());
  std::iota(trees.begin(), trees.end(), 0);
  return trees;
}

void sumTrees(const JobContext& job, const EnsembleView& ensemble, std::span<const uint32_t> trees,
              const TableView& table, const RowFilter& filter,
              const std::function<void(const ScoredRows&)>& use) {
  if (table.rowCount == 0) return;
  const BatchPlan plan(job, ensemble, trees, table, filter != nullptr);
  std::vector<std::unique_ptr<SpanScorer>> scorers(job.team.size());
  job.team.forEachRange(table.rowCount, plan.spanRows,
                        [&](size_t begin, size_t end, size_t member) {
                          std::unique_ptr<SpanScorer>& scorer = scorers[member];
                          if (!scorer)
                            scorer = std::make_unique<SpanScorer>(job, ensemble, table, plan);
                          scorer->start(begin, end - begin);
                          for (size_t index = 0, walked = 0; index < trees.size(); ++index) {
                            job.stopIfCancelled();
                            if (const RoutedTree& routed = plan.routes[index]; routed.isWalked) {
                              scorer->walk(trees[index], routed, walked++, filter);
                            } else {
                              scorer->route(trees[index], routed);
                            }
                            if (ensemble.singlePrecision && ensemble.leafVectors.empty())
                              scorer->roundToSingle(trees[index]);
                          }
                          use(scorer->result());
                        });
}

}  // namespace firesteel
