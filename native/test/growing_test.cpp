#include <cmath>
#include <vector>

#include "core/random.h"
#include "test/check.h"
#include "trees/booster.h"

namespace firesteel {

// Options that JavaScript cannot reach, on a table that takes every path: shared lanes, a wide
// category, gaps, an oversized row and sampling.
void testGrowing() {
  constexpr size_t kRows = 20'011;
  constexpr int32_t kLevels = 300;
  const RandomStream random(3);
  std::vector<double> amounts(kRows), labels(kRows);
  std::vector<float> flags(kRows), grades(kRows);
  std::vector<int32_t> codes(kRows), levels(kLevels);
  for (int32_t level = 0; level < kLevels; ++level) levels[static_cast<size_t>(level)] = level;
  for (size_t row = 0; row < kRows; ++row) {
    const RandomStream own = random.branch(row);
    amounts[row] = row % 9 == 0 ? NAN : own.fractionAt(0);
    flags[row] = static_cast<float>(own.at(1) % 2);
    grades[row] = static_cast<float>(own.at(2) % 7);
    codes[row] = static_cast<int32_t>(own.at(3) % kLevels);
    labels[row] = own.fractionAt(0) + flags[row] * grades[row] + codes[row] % 3;
  }
  labels[77] = 1e4;
  TrainingData data;
  data.table.rowCount = kRows;
  data.table.columns.resize(4);
  data.table.columns[0].doubles = amounts.data();
  data.table.columns[1].floats = flags.data();
  data.table.columns[2].floats = grades.data();
  data.table.columns[3] = {nullptr, nullptr, codes.data(), levels, kLevels, true};

  const auto fit = [&](size_t threads, size_t histogramBytes) {
    Team team(threads, threads);
    JobControl control;
    const JobContext job{team, supportedInstructionSets().back(), control};
    BoostingOptions options;
    options.tree = {.maxLeaves = 200,
                    .maxDepth = 99,
                    .featuresPerNode = 3,
                    .minLeafRows = 5,
                    .minCategoryRows = 3,
                    .histogramBytes = histogramBytes};
    options.rounds = 4;
    options.maxBins = 255;
    options.stepSize = 0.5;
    options.rowShare = 0.8;
    RoundLog log;
    return boost(job, data, *regressionObjective(job, "squared", 0, labels), options, {}, log)
        .ensemble;
  };
  const Ensemble kept = fit(1, size_t{1} << 30);
  const Ensemble rebuilt = fit(3, 0);
  CHECK(kept.feature.size() > 1000);
  CHECK(kept.feature == rebuilt.feature && kept.value == rebuilt.value &&
        kept.sets == rebuilt.sets);
}

}  // namespace firesteel
