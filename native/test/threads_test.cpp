#include <algorithm>
#include <cmath>
#include <thread>
#include <vector>

#include "algebra/eigen.h"
#include "algebra/gram_factor.h"
#include "algebra/scatter.h"
#include "algebra/workspace.h"
#include "core/random.h"
#include "linear/collinearity.h"
#include "linear/linear_fit.h"
#include "matrix/assembly.h"
#include "matrix/moments.h"
#include "matrix/rescaling.h"
#include "test/check.h"
#include "text/counting.h"
#include "text/tokenise.h"
#include "text/word2vec.h"

// Each job here is large enough to be shared out, which gives a sanitiser its threads to watch.

namespace firesteel {
namespace {

constexpr size_t kRows = 9001;
constexpr size_t kWidth = 96;

using Numbers = std::vector<double>;

template <typename Values>
void append(Numbers& numbers, const Values& values) {
  numbers.insert(numbers.end(), values.begin(), values.end());
}

struct Table {
  Table() {
    const RandomStream random(11);
    for (size_t row = 0; row < kRows; ++row) {
      const RandomStream own = random.branch(row);
      for (size_t slot = 0; slot < kWidth; ++slot) {
        const bool stored = own.at(slot) % (1 + slot / 4) == 0;
        cells.push_back(stored ? 0.5 + own.fractionAt(kWidth + slot) : 0);
        if (!stored) continue;
        indices.push_back(static_cast<int32_t>(slot));
        entries.push_back(cells.back());
      }
      rowStarts.push_back(static_cast<int32_t>(indices.size()));
      classes.push_back(static_cast<int32_t>(2 * cells[row * kWidth] + own.fractionAt(0)) % 3);
      labels.push_back(classes.back());
    }
  }

  MatrixView dense() const { return {kRows, kWidth, cells, {}, {}, {}}; }
  MatrixView sparse() const { return {kRows, kWidth, entries, rowStarts, indices, {}}; }
  LearningTable learning(const MatrixView& matrix) const {
    return {matrix, zeros, ones, labels, {}};
  }

  Numbers cells, entries, labels;
  Numbers zeros = Numbers(kWidth), ones = Numbers(kWidth, 1);
  std::vector<int32_t> rowStarts{0}, indices, classes;
};

Numbers matrixJobs(const JobContext& job, const Table& table) {
  Numbers found;
  for (const MatrixView& matrix : {table.dense(), table.sparse()}) {
    matrix.check(job);
    for (const SlotMoments& slot : momentsOf(job, matrix, {}, table.classes, 3))
      append(found, Numbers{slot.mean, slot.variance});
    Numbers results(matrix.values.size());
    normaliseRows(job, matrix, 2, results);
    append(found, results);
  }
  Numbers scaled(table.entries.size());
  scaleSlots(job, table.sparse(), table.ones, scaled);
  CHECK(scaled == table.entries);

  Numbers cells(table.cells.size());
  assemble(job, {table.dense()}, {kRows, cells, {}, {}});
  CHECK(cells == table.cells);
  const std::vector<int32_t> slotOfCode{-1, 0, 1, 2};
  Numbers values(table.entries.size() + kRows);
  std::vector<int32_t> rowStarts(kRows + 1), indices(values.size());
  assemble(job, {OneHotView{table.classes, slotOfCode, 3}, table.sparse()},
           {kRows, values, rowStarts, indices});
  CHECK(static_cast<size_t>(rowStarts.back()) == values.size());
  append(found, indices);
  return found;
}

Numbers linearJobs(const JobContext& job, const Table& table) {
  Numbers found;
  const std::vector<uint8_t> standardised(kWidth, 1);
  for (const LinearLoss loss : {LinearLoss::kSquared, LinearLoss::kSoftmax, LinearLoss::kHinge}) {
    LinearProblem problem;
    problem.matrix = table.sparse();
    problem.loss = loss;
    problem.labels = table.labels;
    problem.classes = table.classes;
    problem.classCount = 3;
    problem.l2 = 0.01;
    problem.standardised = standardised;
    problem.standardErrors = loss == LinearLoss::kSquared;
    problem.stopping = {2, 1e-6};
    append(found, fitLinear(job, problem).coefficients);
  }
  append(found, findCollinear(job, table.sparse(), 0.9));
  return found;
}

// Many rows are shared out as parts, and a few rows of a wide layer as bands of its weights.
Numbers networkJobs(const JobContext& job, const LearningTable& table, size_t units, size_t rows) {
  const MatrixName first{0, kWidth, units}, second{1, units, 3};
  const MatrixName firstSlopes{2, kWidth, units}, secondSlopes{3, units, 3};
  const MatrixName mean{4, kWidth, units}, square{5, kWidth, units};
  const RowValuesName hidden{6, units}, scores{7, 3};
  Numbers weights(kWidth * units);
  for (size_t at = 0; at < weights.size(); ++at) weights[at] = RandomStream(1).fractionAt(at) / 50;
  const Numbers rates{0.01};
  const std::vector<Step> steps{
      WriteStep{first, weights},
      WriteStep{second, std::span(weights).first(3 * units)},
      SweepStep{{LayerStep{{}, first, {}, Activation::kTanh, hidden},
                 LayerStep{hidden, second, {}, Activation::kIdentity, scores},
                 LossStep{RowLoss::kSoftmax, scores, 1},
                 AccumulateStep{hidden, scores, secondSlopes, {}, false},
                 PropagateStep{scores, second, Activation::kTanh, hidden},
                 AccumulateStep{{}, hidden, firstSlopes, {}, false}}},
      AdamStep{first, firstSlopes, mean, square, rates, 0.9, 0.999, 1e-8, 0},
      DotsStep{{first}, {firstSlopes}},
      ReadStep{first, weights}};
  Numbers found = makeWorkspace(false)->run(job, table, steps, {nullptr, 0, rows}, rows);
  append(found, weights);
  return found;
}

Numbers algebraJobs(const JobContext& job, const Table& table) {
  Numbers found;
  for (const MatrixView& matrix : {table.dense(), table.sparse()}) {
    append(found, networkJobs(job, table.learning(matrix), 16, kRows));
    append(found, networkJobs(job, table.learning(matrix), 1024, 64));
  }
  const MatrixName sums{0, kWidth, kWidth};
  const RowValuesName features{1, kWidth};
  Numbers products(kWidth * kWidth);
  const std::vector<Step> steps{
      SweepStep{{ExpandStep{features}, AccumulateStep{{}, features, sums, {}, true}}},
      ReadStep{sums, products}};
  makeWorkspace(true)->run(job, table.learning(table.dense()), steps, {nullptr, 0, kRows}, kRows);
  const Eigenpairs pairs = decompose(job, products, kWidth, 1e-15);
  CHECK(pairs.values.size() == kWidth);
  append(found, pairs.vectors);
  append(found, GramFactor(job, products, kWidth, 1e-15, true).inverse(job));
  const auto scatter = sparseScatter(job, table.learning(table.sparse()), 1e9);
  CHECK(scatter.has_value());
  append(found, scatter->values);
  return found;
}

Numbers textJobs(const JobContext& job, const Table& /*table*/) {
  constexpr size_t kRowWords = 8;
  constexpr size_t kSize = 8;
  const RandomStream random(12);
  std::vector<uint16_t> letters;
  std::vector<int32_t> textStarts{0};
  for (size_t word = 0; word < kRows * kRowWords; ++word) {
    for (size_t at = 2 * word; at < 2 * word + 2; ++at)
      letters.push_back(static_cast<uint16_t>('a' + random.at(at) % 20));
    letters.push_back(' ');
    if ((word + 1) % kRowWords == 0) textStarts.push_back(static_cast<int32_t>(letters.size()));
  }
  std::vector<uint8_t> alternatives(kCodePoints);
  alternatives[' '] = 2;
  const Coded<uint16_t> part = tokenise(job, letters, textStarts, {alternatives, true, 1});
  const TokensView tokens{part.tokens.rowStarts, part.tokens.codes};
  const size_t wordCount = part.dictionary.starts.size() - 1;
  CHECK(wordCount == 400 && tokens.codes.size() == kRows * kRowWords);

  Numbers found;
  const std::vector<CodedView> parts(2, {tokens, part.dictionary.items, part.dictionary.starts});
  append(found, mergeTokens(job, parts).tokens.codes);
  append(found, findGrams(job, tokens, 2).tokens.codes);
  append(found, findFrequencies(job, tokens, wordCount).rows);

  std::vector<int32_t> places(wordCount);
  for (size_t code = 0; code < wordCount; ++code) places[code] = static_cast<int32_t>(code);
  const PlacedTokens placed{tokens, places, wordCount};
  Numbers counts(tokens.codes.size()), means(kRows * kSize);
  std::vector<int32_t> rowStarts(kRows + 1), indices(counts.size());
  countPlaces(job, placed, {1, false}, {rowStarts, indices, counts});
  counts.resize(static_cast<size_t>(rowStarts.back()));
  append(found, counts);
  const std::vector<float> vectors = fitWord2Vec(job, placed, {kSize, 1, 1, 1, 0.025, 0, 1});
  meanVectors(job, placed, vectors, kSize, means);
  append(found, means);
  return found;
}

}  // namespace

void testSharedJobs() {
  const Table table;
  for (const auto jobs : {matrixJobs, linearJobs, algebraJobs, textJobs}) {
    const auto run = [&](size_t threads) {
      Team team(threads, 2 * threads);
      JobControl control;
      return jobs({team, supportedInstructionSets().back(), control}, table);
    };
    const Numbers alone = run(1);
    CHECK(std::ranges::all_of(alone, [](double value) { return std::isfinite(value); }));
    // Two teams at once would also show any state that jobs share by mistake.
    std::thread other([&] { CHECK(run(3) == alone); });
    CHECK(run(3) == alone);
    other.join();
  }
}

}  // namespace firesteel
