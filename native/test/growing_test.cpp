#include <cmath>
#include <vector>

#include "core/random.h"
#include "test/check.h"
#include "trees/booster.h"

namespace firesteel {
namespace {

// Each draw has exactly the wanted number, and every feature and pair is about as likely as
// another.
void testFeatureSubsets() {
  constexpr size_t kDraws = 6000;
  for (const size_t count : {2, 3, 5, 8, 17}) {
    const size_t wanted = count / 2;
    std::vector<double> together(count * count);
    for (size_t draw = 0; draw < kDraws; ++draw) {
      const FeatureSubset subset(wanted, count, RandomStream(draw));
      std::vector<size_t> drawn;
      for (size_t feature = 0; feature < count; ++feature) {
        if (subset.has(feature)) drawn.push_back(feature);
      }
      CHECK(drawn.size() == wanted);
      for (const size_t first : drawn) {
        for (const size_t second : drawn) together[first * count + second] += 1.0 / kDraws;
      }
    }
    const double alone = static_cast<double>(wanted) / static_cast<double>(count);
    const double paired = alone * static_cast<double>(wanted - 1) / static_cast<double>(count - 1);
    for (size_t at = 0; at < together.size(); ++at)
      CHECK(std::abs(together[at] - (at % (count + 1) == 0 ? alone : paired)) < 0.03);
  }
}

}  // namespace

// Options that JavaScript cannot reach, on a table that takes every path: shared lanes, a wide
// category, gaps, an oversized row and sampling.
void testGrowing() {
  testFeatureSubsets();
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
  // With no room for histograms, leaves are expanded one at a time, and none is subtracted.
  const Ensemble single = fit(3, 0);
  CHECK(single.feature.size() > 1000);
  for (const auto& [threads, bytes] : {std::pair{1, 1 << 30}, {2, 300'000}, {16, 1 << 30}}) {
    const Ensemble batched = fit(static_cast<size_t>(threads), static_cast<size_t>(bytes));
    CHECK(batched.feature == single.feature && batched.value == single.value &&
          batched.sets == single.sets);
  }
}

}  // namespace firesteel
