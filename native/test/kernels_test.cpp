// Each kernel against a slow and obvious twin, on seeded random input.
#include "trees/kernels/kernels.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "core/bitmap.h"
#include "core/buffer.h"
#include "core/random.h"
#include "test/check.h"
#include "trees/split.h"

namespace firesteel {
namespace {

class Dice {
 public:
  explicit Dice(uint64_t seed) : stream_(seed) {}
  uint64_t bits() { return stream_.at(position_++); }
  size_t below(size_t limit) { return bits() % limit; }
  double between(double low, double high) {
    return low + (high - low) * stream_.fractionAt(position_++);
  }
  std::vector<uint8_t> bytes(size_t count, size_t limit = kByteBins) {
    std::vector<uint8_t> values(count);
    for (uint8_t& value : values) value = static_cast<uint8_t>(below(limit));
    return values;
  }
  // Features of few bins are tested in another way.
  size_t binCount() { return below(2) == 0 ? kByteBins : 1 + below(kShortTable + 1); }
  BinTest test() { return {below(2) == 0, below(2) == 0, 1 + below(255), bytes(32)}; }

 private:
  RandomStream stream_;
  uint64_t position_ = 0;
};

template <typename Number, typename Kernel>
void testBinning(Kernel kernel, Dice& dice) {
  const size_t edgeCount = dice.below(255);
  std::vector<Number> edges(kByteBins, INFINITY);
  for (size_t edge = 0; edge < edgeCount; ++edge) edges[edge] = static_cast<Number>(2 * edge);
  std::vector<Number> values{NAN, INFINITY, -INFINITY};
  for (size_t left = dice.below(100); left > 0; --left)
    values.push_back(static_cast<Number>(dice.below(520)) - 3);
  std::vector<uint8_t> bins(values.size());
  kernel(values.data(), values.size(), edges.data(), edgeCount, bins.data());
  for (size_t row = 0; row < values.size(); ++row) {
    const auto below =
        std::count_if(edges.begin(), edges.end(), [&](Number edge) { return edge < values[row]; });
    CHECK(bins[row] == (std::isnan(values[row]) ? 0 : below + 1));
  }
}

void testCodes(const Kernels& kernels, Dice& dice) {
  const size_t codeCount = dice.below(dice.below(2) == 0 ? 20 : 256);
  const std::vector<uint8_t> table = dice.bytes(kByteBins);
  std::vector<int32_t> codes{-1, INT32_MIN, INT32_MAX, 256};
  for (size_t left = dice.below(300); left > 0; --left)
    codes.push_back(static_cast<int32_t>(dice.below(codeCount + 2)));
  std::vector<uint8_t> bins(codes.size());
  kernels.binCodes(codes.data(), codes.size(), table.data(), codeCount, bins.data());
  for (size_t row = 0; row < codes.size(); ++row)
    CHECK(bins[row] == table[std::min<size_t>(static_cast<uint32_t>(codes[row]), codeCount)]);
}

void testDerivatives(const Kernels& kernels, Dice& dice) {
  const size_t count = 1 + dice.below(70);
  std::vector<double> scores(count), powers(count), gradients(count), hessians(count);
  std::vector<int32_t> classes(count);
  for (size_t row = 0; row < count; ++row) {
    scores[row] = dice.between(-1, 1) * (row % 2 == 0 ? 4 : 500);
    classes[row] = static_cast<int32_t>(dice.below(2));
  }
  kernels.exponentials(scores.data(), 0.5, count, powers.data());
  kernels.logisticDerivatives(scores.data(), classes.data(), count, gradients.data(),
                              hessians.data());
  const std::vector<double> highest(count, 3), inverseSums(count, 0.25);
  std::vector<double> slopes(count), curvatures(count);
  kernels.softmaxDerivatives(scores.data(), highest.data(), inverseSums.data(), classes.data(), 1,
                             3, count, slopes.data(), curvatures.data());
  for (size_t row = 0; row < count; ++row) {
    const double share = std::min(1.0, std::exp(scores[row] - 3) / 4);
    CHECK(std::abs(slopes[row] - (share - classes[row])) < 1e-9);
    CHECK(std::abs(curvatures[row] - 1.5 * share * (1 - share)) < 1e-9);
  }
  std::vector<uint32_t> packed(count);
  const bool any =
      kernels.quantise(gradients.data(), hessians.data(), count, 40'000, 17'000, 7, packed.data());
  CHECK(any == (std::count(packed.begin(), packed.end(), kOversized) > 0));
  for (size_t row = 0; row < count; ++row) {
    const double probability = 1 / (1 + std::exp(-scores[row]));
    CHECK(std::abs(powers[row] / std::exp(scores[row] / 2) - 1) < 1e-9);
    CHECK(std::abs(gradients[row] - (probability - classes[row])) < 1e-9);
    CHECK(std::abs(hessians[row] - probability * (1 - probability)) < 1e-9);
    const double gradient = gradients[row] * 40'000;
    const double hessian = hessians[row] * 17'000;
    if (std::abs(gradient) > kGradientLimit || hessian > kHessianLimit) {
      CHECK(packed[row] == kOversized);
    } else {
      CHECK(std::abs((static_cast<int32_t>(packed[row]) >> 16) - gradient) < 1);
      CHECK(std::abs((packed[row] & 0xffff) - hessian) < 1);
    }
  }
}

void testSmallValuesAddUp(const Kernels& kernels) {
  const std::vector<double> values(1000, 0.1);
  std::vector<uint32_t> packed(values.size());
  kernels.quantise(values.data(), values.data(), values.size(), 1, 1, 0, packed.data());
  const auto ones = std::count(packed.begin(), packed.end(), 0x10001);
  CHECK(ones >= 97 && ones <= 103);
}

void testBitmaps(const Kernels& kernels, Dice& dice) {
  const size_t wordCount = 1 + dice.below(20);
  const size_t binCount = dice.binCount();
  const std::vector<uint8_t> bins = dice.bytes(wordCount * kWordBits, binCount);
  std::vector<uint64_t> rows(wordCount), moved(wordCount);
  for (uint64_t& word : rows)
    word = dice.below(4) == 0 ? ~uint64_t{0} : dice.bits() >> dice.below(64);
  // Thin bitmaps are listed in another way.
  if (dice.below(2) == 0) {
    for (uint64_t& word : rows) word &= dice.bits() & dice.bits() & dice.bits();
  }
  const std::vector<uint64_t> before = rows;
  const BinTest test = dice.test();
  const bool moveLeft = dice.below(2) == 0;
  const size_t count = kernels.splitBitmap(bins.data(), test.forBytes(binCount), moveLeft,
                                           wordCount, rows.data(), moved.data());
  std::vector<uint32_t> expected;
  for (uint32_t row = 0; row < bins.size(); ++row) {
    const bool moves = test.goesLeft(bins[row]) == moveLeft;
    CHECK(hasBit(rows.data(), row) == (hasBit(before.data(), row) && !moves));
    if (hasBit(before.data(), row) && moves) expected.push_back(640 + row);
  }
  for (const size_t guess : {size_t{0}, bins.size()}) {
    std::vector<uint32_t> listed(count + kRowSlack);
    CHECK(kernels.listRows(moved.data(), wordCount, guess, 640, listed.data()) == count);
    listed.resize(count);
    CHECK(listed == expected);
  }

  const std::vector<uint32_t> wide(bins.begin(), bins.end());
  std::vector<uint8_t> moves(binCount);
  for (size_t bin = 0; bin < binCount; ++bin) moves[bin] = test.goesLeft(bin) == moveLeft;
  std::vector<uint64_t> wideRows = before, wideMoved(wordCount);
  CHECK(kernels.splitWideBitmap(wide.data(), moves.data(), wordCount, wideRows.data(),
                                wideMoved.data()) == count);
  CHECK(wideRows == rows && wideMoved == moved);
}

void testPlanesAndTotals(const Kernels& kernels, Dice& dice) {
  const size_t wordCount = 1 + dice.below(8);
  const size_t planeCount = dice.below(kLabelBits + 1);
  std::vector<uint64_t> planes(kLabelBits * wordCount);
  for (uint64_t& word : planes) word = dice.below(4) == 0 ? ~uint64_t{0} : dice.bits();
  std::vector<uint16_t> labels(wordCount * kWordBits, 9);
  kernels.joinPlanes(planes.data(), planeCount, wordCount, labels.data());
  std::vector<uint32_t> packed(labels.size());
  Sums expected{};
  for (size_t row = 0; row < labels.size(); ++row) {
    for (size_t plane = 0; plane < kLabelBits; ++plane) {
      CHECK((labels[row] >> plane & 1) ==
            (plane < planeCount && hasBit(&planes[plane * wordCount], row)));
    }
    const int32_t gradient = static_cast<int32_t>(dice.below(65'535)) - kGradientLimit;
    const auto hessian = static_cast<uint32_t>(dice.below(4096));
    packed[row] = static_cast<uint32_t>(gradient) << 16 | hessian;
    if (hasBit(planes.data(), row))
      expected = expected + Sums{static_cast<double>(gradient), static_cast<double>(hessian), 1};
  }
  const Sums sums = kernels.sumPacked(packed.data(), planes.data(), wordCount);
  CHECK(sums.gradient == expected.gradient && sums.hessian == expected.hessian &&
        sums.count == expected.count);
}

// With `extreme` set, every row has the largest values and one bin, to fill each field.
void testHistograms(const Kernels& kernels, Dice& dice, int32_t extreme) {
  const size_t lanes = 1 + dice.below(70);
  const size_t count = extreme != 0 ? kBlockRows : dice.below(300);
  std::vector<uint8_t> matrix = dice.bytes(kBlockRows * lanes + kMatrixSlack);
  if (extreme != 0) std::fill(matrix.begin(), matrix.end(), 255);
  std::vector<uint32_t> packed(kBlockRows), rows(count + kRowSlack);
  std::vector<Sums> expected(lanes * kLanePitch);
  // Consecutive rows are added in another way.
  const bool consecutive = dice.below(2) == 0;
  for (size_t index = 0; index < count; ++index) {
    const size_t row = consecutive ? kBlockRows - count + index : index * (kBlockRows / count);
    const int32_t gradient =
        extreme != 0 ? extreme : static_cast<int32_t>(dice.below(65'535)) - kGradientLimit;
    const auto hessian = static_cast<uint32_t>(extreme != 0 ? kHessianLimit : dice.below(4096));
    rows[index] = static_cast<uint32_t>(row);
    packed[row] = static_cast<uint32_t>(gradient) << 16 | hessian;
    for (size_t lane = 0; lane < lanes; ++lane) {
      Sums& sums = expected[lane * kLanePitch + matrix[row * lanes + lane]];
      sums = sums + Sums{static_cast<double>(gradient), static_cast<double>(hessian), 1};
    }
  }
  std::vector<std::vector<uint64_t>> parts(1 + dice.below(3),
                                           std::vector<uint64_t>(expected.size()));
  std::vector<uint64_t*> starts;
  for (std::vector<uint64_t>& cells : parts) {
    kernels.accumulate(matrix.data(), lanes, lanes, packed.data(), rows.data(), count,
                       cells.data());
    std::vector<uint32_t> listed(cells.size());
    const Crowding crowding = kernels.listCrowded(cells.data(), lanes, listed.data());
    listed.resize(crowding.listed);
    CHECK(listed.size() == (extreme != 0 ? lanes : 0));
    for (size_t cell = 0; cell < cells.size(); ++cell) {
      const auto held = static_cast<size_t>(expected[cell].count);
      CHECK(std::ranges::binary_search(listed, cell) ? held >= kCrowdedRows
                                                     : held + crowding.room <= kBlockRows);
    }
    starts.push_back(cells.data());
  }
  std::vector<double> values(3 * expected.size(), 9);
  const auto sumsFrom = [&](size_t bin) {
    return BinSums{&values[bin], &values[expected.size() + bin],
                   &values[2 * expected.size() + bin]};
  };
  const size_t cut = dice.below(expected.size());
  kernels.flush(starts.data(), parts.size(), 0, cut, sumsFrom(0));
  kernels.flush(starts.data(), parts.size(), cut, expected.size() - cut, sumsFrom(cut));
  const auto times = static_cast<double>(parts.size());
  for (size_t bin = 0; bin < expected.size(); ++bin) {
    const Sums sums = sumsAt(sumsFrom(0), bin);
    CHECK(parts.back()[bin] == 0 && sums.gradient == times * expected[bin].gradient);
    CHECK(sums.hessian == times * expected[bin].hessian &&
          sums.count == times * expected[bin].count);
  }
}

void testFolding(const Kernels& kernels, Dice& dice) {
  const size_t length = 1 + dice.below(40);
  const size_t slices = 1 + dice.below(6);
  std::vector<uint64_t> cells(length * slices), folded(cells.size()), expected(slices),
      totals(slices);
  for (size_t cell = 0; cell < cells.size(); ++cell) {
    cells[cell] = dice.bits();
    folded[cell % length] += cells[cell];
    expected[cell / length] += cells[cell];
  }
  kernels.fold(cells.data(), length, slices, totals.data());
  CHECK(cells == folded && totals == expected);
}

void testCuts(const Kernels& kernels, Dice& dice) {
  const size_t count = 1 + dice.below(60);
  const auto randomSums = [&] {
    return Sums{std::rint(dice.between(-900, 900)), std::rint(dice.between(1, 300)),
                std::rint(dice.between(1, 9))};
  };
  const Sums loose = dice.below(2) == 0 ? randomSums() : Sums{};
  Sums total = loose;
  std::vector<double> values(3 * count), scratch(5 * count);
  const BinSums bins{values.data(), values.data() + count, values.data() + 2 * count};
  for (size_t bin = 0; bin < count; ++bin) {
    const Sums sums = randomSums();
    bins.gradient[bin] = sums.gradient;
    bins.hessian[bin] = sums.hessian;
    bins.count[bin] = sums.count;
    total = total + sums;
  }
  const CutRules rules{dice.between(0, 200), dice.between(0, 50), dice.between(1, 30), 100};
  const auto score = [&](const Sums& sums) {
    return std::pow(std::max(0.0, std::abs(sums.gradient) - rules.l1), 2) /
           (sums.hessian + rules.l2);
  };
  const auto allowed = [&](const Sums& sums) {
    return sums.count >= rules.minCount && sums.hessian >= rules.minHessian;
  };
  Cut best{};
  for (const bool unrankedLeft : {false, true}) {
    Sums left = unrankedLeft ? loose : Sums{};
    for (size_t bin = 0; bin < count; ++bin) {
      left = left + sumsAt(bins, bin);
      const double gain = score(left) + score(total - left) - score(total);
      if (allowed(left) && allowed(total - left) && gain > best.gain + 1e-6)
        best = {gain, bin, unrankedLeft, left};
    }
  }
  const Cut cut = kernels.bestCut(bins, count, total, rules, scratch.data());
  CHECK(std::abs(cut.gain - best.gain) < 1e-6);
  CHECK(cut.last == best.last && cut.unrankedLeft == best.unrankedLeft);
  CHECK(cut.left.gradient == best.left.gradient && cut.left.count == best.left.count);
  CutRules rivalled = rules;
  rivalled.gainToBeat = cut.gain * (1 - 1e-9);
  CHECK(kernels.bestCut(bins, count, total, rivalled, scratch.data()).gain == cut.gain);
}

// Steps are held within the bounds, and a cut whose steps go the wrong way is not allowed.
void testBoundedCuts(const Kernels& kernels, Dice& dice) {
  const size_t count = 2 + dice.below(40);
  std::vector<double> values(3 * count), scratch(5 * count);
  const BinSums bins{values.data(), values.data() + count, values.data() + 2 * count};
  Sums total{};
  for (size_t bin = 0; bin < count; ++bin) {
    bins.gradient[bin] = std::rint(dice.between(-300, 300));
    bins.hessian[bin] = std::rint(dice.between(1, 100));
    bins.count[bin] = 1;
    total = total + sumsAt(bins, bin);
  }
  const double least = dice.between(-3, 1);
  const CutRules rules{dice.between(0, 50),
                       dice.between(0, 50),
                       1,
                       1,
                       true,
                       least,
                       least + dice.between(0, 4),
                       static_cast<double>(dice.below(3)) - 1};
  const auto stepOf = [&](const Sums& sums) {
    const double pull = std::max(0.0, std::abs(sums.gradient) - rules.l1);
    return std::clamp(-std::copysign(pull, sums.gradient) / (sums.hessian + rules.l2),
                      rules.minStep, rules.maxStep);
  };
  const auto loss = [&](const Sums& sums) {
    const double step = stepOf(sums);
    return 2 * sums.gradient * step + (sums.hessian + rules.l2) * step * step +
           2 * rules.l1 * std::abs(step);
  };
  double best = 0;
  Sums left{};
  for (size_t bin = 0; bin + 1 < count; ++bin) {
    left = left + sumsAt(bins, bin);
    if ((stepOf(total - left) - stepOf(left)) * rules.direction < 0) continue;
    best = std::max(best, loss(total) - loss(left) - loss(total - left));
  }
  CHECK(std::abs(kernels.bestCut(bins, count, total, rules, scratch.data()).gain - best) < 1e-6);
}

void testTallies(const Kernels& kernels, Dice& dice) {
  const size_t stride = 1 + dice.below(100);
  const std::vector<uint8_t> matrix = dice.bytes(500 * stride);
  const std::vector<uint8_t> tables = dice.bytes(kTallyLanes * kByteBins);
  std::vector<LaneDigit> digits(1 + dice.below(kTallyLanes));
  for (size_t digit = 0; digit < digits.size(); ++digit) {
    digits[digit] = {dice.below(stride), tables.data() + digit * kByteBins};
  }
  const std::vector<uint32_t> places{3, 0, 2, 1};
  const bool byClass = dice.below(2) == 0;
  const CellLayout layout{byClass ? 5 : kSumsWidth, 0.25, byClass ? places.data() : nullptr};
  std::vector<Sample> samples(dice.below(300));
  std::vector<double> expected(digits.size() * kByteBins * layout.width);
  for (Sample& sample : samples) {
    sample = {dice.between(-1, 1), dice.between(0.1, 2), static_cast<uint32_t>(dice.below(500)),
              static_cast<uint32_t>(dice.below(4))};
    for (size_t digit = 0; digit < digits.size(); ++digit) {
      const size_t bin = digits[digit].binOfByte[matrix[sample.row * stride + digits[digit].lane]];
      double* cell = expected.data() + (digit * kByteBins + bin) * layout.width;
      if (!byClass) cell[0] += sample.weight * (sample.value - layout.centre);
      cell[byClass ? places[sample.classIndex] : 1] += sample.weight;
      cell[byClass ? 4 : 2] += 1;
    }
  }
  Buffer<double> cells(expected.size());
  std::vector<uint8_t> seen(digits.size() * kByteBins);
  kernels.tally(matrix.data(), stride, digits.data(), digits.size(), samples.data(), samples.size(),
                layout, cells.data(), seen.data());
  CHECK(std::equal(expected.begin(), expected.end(), cells.data()));
  for (size_t digit = 0; digit < digits.size(); ++digit) {
    std::vector<uint32_t> filled, listed(kByteBins + kRowSlack);
    for (uint32_t bin = 0; bin < kByteBins; ++bin) {
      if (cells[(digit * kByteBins + bin) * layout.width + (byClass ? 4 : 2)] > 0)
        filled.push_back(bin);
    }
    listed.resize(kernels.listSeen(seen.data() + digit * kByteBins, listed.data()));
    CHECK(listed == filled);
  }
  CHECK(std::ranges::count(seen, 1) == 0);
}

void testRanking(const Kernels& kernels, Dice& dice) {
  std::vector<float> keys(dice.below(4) == 0 ? kRankLimit : dice.below(kRankLimit));
  const size_t distinct = 1 + dice.below(3) * 200;
  for (float& key : keys) key = static_cast<float>(dice.below(distinct)) - 20;
  std::vector<uint32_t> expected(keys.size()), order(keys.size());
  std::iota(expected.begin(), expected.end(), 0);
  std::sort(expected.begin(), expected.end(), [&](uint32_t left, uint32_t right) {
    return keys[left] != keys[right] ? keys[left] < keys[right] : left < right;
  });
  kernels.rankKeys(keys.data(), keys.size(), order.data());
  CHECK(order == expected);
}

void testRouting(const Kernels& kernels, Dice& dice) {
  const size_t binCount = dice.binCount();
  const std::vector<uint8_t> bins = dice.bytes(3 * kRouteRows, binCount);
  std::vector<RouteStep> steps;
  std::vector<size_t> slots(kRouteRows);
  for (size_t to = 1, leaves = 1 + dice.below(256); to < leaves; ++to) {
    const BinTest test = dice.test();
    const size_t column = dice.below(3);
    const size_t from = dice.below(to);
    steps.push_back({static_cast<uint32_t>(column), static_cast<uint8_t>(from),
                     static_cast<uint8_t>(to), test.forBytes(binCount)});
    for (size_t row = 0; row < kRouteRows; ++row) {
      if (slots[row] == from && !test.goesLeft(bins[column * kRouteRows + row])) slots[row] = to;
    }
  }
  std::vector<double> values(kByteBins), scores(kRouteRows, 0.5);
  std::iota(values.begin(), values.end(), 0);
  kernels.routeRows(bins.data(), steps.data(), steps.size(), values.data(), scores.data());
  for (size_t row = 0; row < kRouteRows; ++row) CHECK(scores[row] == values[slots[row]] + 0.5);
}

}  // namespace

void testKernels(const Kernels& kernels) {
  Dice dice(1);
  testSmallValuesAddUp(kernels);
  testHistograms(kernels, dice, kGradientLimit);
  testHistograms(kernels, dice, -kGradientLimit);
  for (int trial = 0; trial < 200; ++trial) {
    testBinning<double>(kernels.binDoubles, dice);
    testBinning<float>(kernels.binFloats, dice);
    testCodes(kernels, dice);
    testDerivatives(kernels, dice);
    testBitmaps(kernels, dice);
    testPlanesAndTotals(kernels, dice);
    testHistograms(kernels, dice, 0);
    testFolding(kernels, dice);
    testCuts(kernels, dice);
    testBoundedCuts(kernels, dice);
    testTallies(kernels, dice);
    testRanking(kernels, dice);
    testRouting(kernels, dice);
  }
}

}  // namespace firesteel
