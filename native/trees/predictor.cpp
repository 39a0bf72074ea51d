#include "trees/predictor.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "core/buffer.h"
#include "trees/route_plan.h"

namespace firesteel {
namespace {

// Below this, planning routes takes longer than walking the trees.
constexpr size_t kFewRows = 128;
constexpr size_t kTaskRows = 4 * kRouteRows;

bool goesLeft(const EnsembleView& ensemble, size_t node, const ColumnView& column, size_t row) {
  if (!column.categorical) {
    const double value = column.number(row);
    return std::isnan(value) ? ensemble.missingLeft[node] != 0 : value <= ensemble.threshold[node];
  }
  const uint32_t bin = column.categoryBin(row);
  if (bin == 0) return ensemble.missingLeft[node] != 0;
  const size_t byte = static_cast<size_t>(ensemble.setStart[node]) + (bin - 1) / 8;
  return ((ensemble.sets[byte] >> ((bin - 1) % 8)) & 1) != 0;
}

// Takes all rows down one level at a time, so that their cache misses overlap.
void walkRows(const EnsembleView& ensemble, size_t tree, const TableView& table, size_t begin,
              size_t count, double* scores) {
  std::array<uint32_t, kRouteRows> nodes;
  std::array<uint32_t, kRouteRows> walking;
  const auto root = static_cast<uint32_t>(ensemble.treeStarts[tree]);
  for (uint32_t row = 0; row < count; ++row) {
    nodes[row] = root;
    walking[row] = row;
  }
  for (size_t remaining = ensemble.feature[root] == kLeaf ? 0 : count; remaining > 0;) {
    size_t kept = 0;
    for (size_t index = 0; index < remaining; ++index) {
      const uint32_t row = walking[index];
      const uint32_t node = nodes[row];
      const ColumnView& column = table.columns[static_cast<size_t>(ensemble.feature[node])];
      nodes[row] = static_cast<uint32_t>(ensemble.leftChild[node]) +
                   !goesLeft(ensemble, node, column, begin + row);
      walking[kept] = row;
      kept += ensemble.feature[nodes[row]] != kLeaf;
    }
    remaining = kept;
  }
  for (size_t row = 0; row < count; ++row) scores[row] += ensemble.value[nodes[row]];
}

// A row's scores are kRouteRows apart.
void applyLink(Link link, const double* scores, size_t width, double* answers) {
  if (link == Link::kLogistic) {
    // The smaller probability is computed directly, so that it keeps its precision.
    const double odds = std::exp(-std::abs(scores[0]));
    const size_t likelier = scores[0] > 0 ? 1 : 0;
    answers[likelier] = 1 / (1 + odds);
    answers[1 - likelier] = odds / (1 + odds);
    return;
  }
  for (size_t output = 0; output < width; ++output) answers[output] = scores[output * kRouteRows];
  if (link == Link::kIdentity) return;
  const double highest = link == Link::kSoftmax ? *std::max_element(answers, answers + width) : 0;
  double sum = 0;
  for (size_t output = 0; output < width; ++output) {
    sum += answers[output] = std::exp(answers[output] - highest);
  }
  if (link != Link::kSoftmax) return;
  for (size_t output = 0; output < width; ++output) answers[output] /= sum;
}

struct Scratch {
  Buffer<uint8_t> bins;
  Buffer<double> scores;
};

}  // namespace

void predict(const JobContext& job, const EnsembleView& ensemble, const TableView& table, Link link,
             std::span<double> answers) {
  checkEnsemble(ensemble, table);
  const size_t outputs = ensemble.baseScores.size();
  const size_t width = link == Link::kLogistic ? 2 : outputs;
  require(link != Link::kLogistic || outputs == 1, "the logistic link takes one score");
  require(answers.size() == table.rowCount * width, "the answers array has the wrong length");

  const Kernels& kernels = kernelsFor(job.instructionSet);
  RoutePlan plan;
  if (table.rowCount >= kFewRows) plan = planRoutes(ensemble, table);
  plan.trees.resize(ensemble.treeCount());
  std::vector<Scratch> scratches(job.team.size());
  for (Scratch& scratch : scratches) {
    scratch.bins = Buffer<uint8_t>(plan.columns.size() * kRouteRows);
    scratch.scores = Buffer<double>(outputs * kRouteRows);
  }

  const auto predictBlock = [&](size_t begin, size_t count, uint8_t* bins, double* scores) {
    for (size_t column = 0; column < plan.columns.size(); ++column) {
      plan.columns[column].bin(kernels, begin, count, bins + column * kRouteRows);
    }
    for (size_t output = 0; output < outputs; ++output) {
      std::fill_n(scores + output * kRouteRows, kRouteRows, ensemble.baseScores[output]);
    }
    for (size_t tree = 0; tree < plan.trees.size(); ++tree) {
      double* target = scores + tree % outputs * kRouteRows;
      if (const auto& routed = plan.trees[tree]) {
        kernels.routeRows(bins, routed->steps.data(), routed->steps.size(),
                          routed->slotValues.data(), target);
      } else {
        walkRows(ensemble, tree, table, begin, count, target);
      }
    }
    for (size_t row = 0; row < count; ++row) {
      applyLink(link, scores + row, width, answers.data() + (begin + row) * width);
    }
  };
  job.team.forEachRange(table.rowCount, kTaskRows, [&](size_t begin, size_t end, size_t member) {
    for (size_t first = begin; first < end; first += kRouteRows) {
      job.stopIfCancelled();
      predictBlock(first, std::min(kRouteRows, end - first), scratches[member].bins.data(),
                   scratches[member].scores.data());
    }
    job.advance(end - begin);
  });
}

}  // namespace firesteel
