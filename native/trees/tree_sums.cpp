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
constexpr size_t kLeastWalkedRows = 64;
constexpr size_t kMaxScores = size_t{1} << 20;

static_assert(WalkPlan::kMaxRows >= kRouteRows);

// The trees of one call, divided between the two ways of scoring them.
struct DividedTrees {
  std::vector<uint8_t> isRouted;
  std::vector<uint32_t> routed;
  std::vector<uint32_t> walked;
};

// Routing scores every row, so it does not serve a filter.
DividedTrees divideTrees(const JobContext& job, const EnsembleView& ensemble,
                         std::span<const uint32_t> trees, const TableView& table, bool filtered) {
  DividedTrees divided{std::vector<uint8_t>(trees.size()), {}, {}};
  job.team.forEach(filtered ? 0 : trees.size(), [&](size_t index, size_t) {
    divided.isRouted[index] = isRoutable(ensemble, trees[index], table) ? 1 : 0;
  });
  for (size_t index = 0; index < trees.size(); ++index)
    (divided.isRouted[index] != 0 ? divided.routed : divided.walked).push_back(trees[index]);
  return divided;
}

size_t wantedRows(const JobContext& job, const EnsembleView& ensemble, const TableView& table,
                  const DividedTrees& divided) {
  if (divided.walked.empty()) return std::min(kRouteRows, table.rowCount);
  const size_t share = roundUp(divideRoundingUp(table.rowCount, 2 * job.team.size()),
                               divided.routed.empty() ? kLeastWalkedRows : kRouteRows);
  return std::min({std::clamp(kMaxScores / ensemble.outputCount(), kRouteRows, kWalkedRows), share,
                   table.rowCount});
}

// Scores one span of rows after another, on one thread.
class SpanScorer {
 public:
  SpanScorer(const JobContext& job, const EnsembleView& ensemble, const TableView& table,
             const RoutePlan& routes, const WalkPlan& walks)
      : kernels_(kernelsFor(job.instructionSet)),
        ensemble_(ensemble),
        routes_(routes),
        walks_(walks),
        pitch_(roundUp(walks.spanRows(), kRouteRows)),
        routedBins_(kernels_, table, routes.columns(), walks.spanRows(), kRouteRows, 0),
        walkedBins_(kernels_, table, walks.columns(), walks.spanRows(), walks.pitch(),
                    walks.missingBin()),
        scores_(ensemble.outputCount() * pitch_) {}

  void start(size_t begin, size_t count) {
    begin_ = begin;
    count_ = count;
    routedBins_.read(begin, count);
    walkedBins_.read(begin, count);
    for (size_t output = 0; output < ensemble_.outputCount(); ++output) {
      std::fill_n(scores_.data() + output * pitch_, pitch_, ensemble_.baseScores[output]);
    }
  }

  // Here and in `walk`, the index is the tree's place in its plan.
  void route(size_t tree, size_t index) {
    const RoutedTree& routed = routes_.tree(index);
    for (size_t first = 0; first < count_; first += kRouteRows) {
      const auto addTo = [&](double* target) {
        kernels_.routeRows(routedBins_.from(first), routed.steps.data(), routed.steps.size(),
                           routed.slotValues.data(), target);
      };
      if (ensemble_.leafVectors.empty()) {
        addTo(scoresOf(tree) + first);
        continue;
      }
      std::array<double, kRouteRows> values{};
      addTo(values.data());
      for (size_t row = 0; row < kRouteRows; ++row) addVector(first + row, values[row]);
    }
  }

  void walk(size_t tree, size_t index, const RowFilter& filter) {
    std::array<uint32_t, kRouteRows> listed;
    std::array<double, kRouteRows> values;
    std::iota(listed.begin(), listed.end(), 0);
    for (size_t first = 0; first < count_; first += kRouteRows) {
      size_t count = std::min(kRouteRows, count_ - first);
      if (filter) count = filter(tree, begin_ + first, count, listed.data());
      const auto rows = std::span(listed).first(count);
      walks_.findLeaves(index, walkedBins_.from(first), rows, values.data());
      if (ensemble_.leafVectors.empty()) {
        double* scores = scoresOf(tree) + first;
        for (const uint32_t row : rows) scores[row] += values[row];
      } else {
        for (const uint32_t row : rows) addVector(first + row, values[row]);
      }
    }
  }

  void roundToSingle(size_t tree) {
    for (double& score : std::span(scoresOf(tree), count_)) score = static_cast<float>(score);
  }

  ScoredRows result() const { return {begin_, count_, scores_.data(), pitch_}; }

 private:
  double* scoresOf(size_t tree) { return scores_.data() + tree % ensemble_.outputCount() * pitch_; }

  void addVector(size_t row, double number) {
    const double* vector = ensemble_.vectorNumbered(number);
    for (size_t output = 0; output < ensemble_.outputCount(); ++output) {
      scores_[output * pitch_ + row] += vector[output];
    }
  }

  const Kernels& kernels_;
  const EnsembleView& ensemble_;
  const RoutePlan& routes_;
  const WalkPlan& walks_;
  size_t pitch_;
  SpanBins<uint8_t> routedBins_;
  SpanBins<uint32_t> walkedBins_;
  Buffer<double> scores_;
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
  const DividedTrees divided = divideTrees(job, ensemble, trees, table, filter != nullptr);
  const RoutePlan routes(job, ensemble, divided.routed, table);
  const WalkPlan walks(job, ensemble, divided.walked, table,
                       wantedRows(job, ensemble, table, divided));

  std::vector<std::unique_ptr<SpanScorer>> scorers(job.team.size());
  job.team.forEachRange(table.rowCount, walks.spanRows(), [&](size_t begin, size_t end, size_t member) {
    std::unique_ptr<SpanScorer>& scorer = scorers[member];
    if (!scorer) scorer = std::make_unique<SpanScorer>(job, ensemble, table, routes, walks);
    scorer->start(begin, end - begin);
    for (size_t index = 0, routed = 0; index < trees.size(); ++index) {
      job.stopIfCancelled();
      if (divided.isRouted[index] != 0) {
        scorer->route(trees[index], routed++);
      } else {
        scorer->walk(trees[index], index - routed, filter);
      }
      if (ensemble.singlePrecision && ensemble.leafVectors.empty())
        scorer->roundToSingle(trees[index]);
    }
    use(scorer->result());
  });
}

}  // namespace firesteel
