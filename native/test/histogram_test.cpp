// Packed histograms against plain sums, on a table whose cells overflow in every way that they can.
#include <array>
#include <cmath>
#include <numeric>
#include <vector>

#include "core/random.h"
#include "test/check.h"
#include "trees/binned_dataset.h"
#include "trees/packed_histogram.h"

namespace firesteel {
namespace {

constexpr size_t kRows = 70'001;
constexpr size_t kSlots = 40;
constexpr int32_t kLevels = 300;

// Flags that share a lane, an amount with a lane of its own, a wide category with one common level,
// and sparse slots, of which the first fills a cell twice over.
struct Table {
  Table() : levels(kLevels) {
    std::iota(levels.begin(), levels.end(), 0);
    for (size_t row = 0; row < kRows; ++row) {
      const RandomStream own = RandomStream(5).branch(row);
      flags.push_back(own.at(0) % 10 == 0 ? 1 : 0);
      grades.push_back(static_cast<float>(own.at(1) % 3));
      amounts.push_back(own.at(2) % 3 == 0 ? NAN : own.fractionAt(3));
      codes.push_back(own.at(4) % 2 == 0 ? 7 : static_cast<int32_t>(own.at(5) % kLevels));
      for (size_t slot = 0; slot < kSlots; ++slot) {
        if (row % (17 + slot) != 0) continue;
        indices.push_back(static_cast<int32_t>(slot));
        values.push_back(slot == 0 ? 1
                                   : static_cast<double>(own.at(6 + slot) % 5) -
                                         static_cast<double>(slot % 3));
      }
      rowStarts.push_back(static_cast<int32_t>(indices.size()));
      // Mostly the largest values, so that a field that overflowed would show.
      const auto gradient = own.at(99) % 9 == 0 ? -kGradientLimit : kGradientLimit;
      packed.push_back(static_cast<uint32_t>(gradient) << 16 | (kHessianLimit - own.at(98) % 2));
    }
    data.table.rowCount = kRows;
    data.table.columns = {{nullptr, flags.data(), nullptr, {}},
                          {amounts.data(), nullptr, nullptr, {}},
                          {nullptr, nullptr, codes.data(), levels, kLevels, true},
                          {nullptr, grades.data(), nullptr, {}}};
    data.table.columns.resize(4 + kSlots, {nullptr, nullptr, nullptr, {}, 0, false, true});
    data.table.matrix = {kRows, kSlots, values, rowStarts, indices, {}};
  }

  std::vector<float> flags, grades;
  std::vector<double> amounts, values;
  std::vector<int32_t> codes, levels, indices, rowStarts{0};
  std::vector<uint32_t> packed;
  TrainingData data;
};

std::vector<Sums> plainSums(const BinnedTable& table, const std::vector<uint32_t>& packed,
                            std::span<const uint32_t> rows) {
  std::vector<Sums> bins(table.binCount());
  for (const uint32_t row : rows) {
    const Sums own{static_cast<double>(static_cast<int32_t>(packed[row]) >> 16),
                   static_cast<double>(packed[row] & 0xffff), 1};
    for (size_t index = 0; index < table.features().size(); ++index) {
      const BinnedFeature& feature = table.features()[index];
      const size_t bin = feature.sparse ? table.sparseBinOf(index, row) : feature.binOf(row);
      if (feature.sparse && bin == feature.zeroBin) continue;
      bins[feature.firstBin + bin] = bins[feature.firstBin + bin] + own;
    }
  }
  return bins;
}

}  // namespace

void testPackedHistograms() {
  const Table source;
  Team team(3, 3);
  JobControl control;
  const JobContext job{team, supportedInstructionSets().back(), control};
  const auto binned = binnedTableOf(job, source.data, {255, 20});
  const BinnedTable& table = *binned;
  CHECK(table.lanes().size() == 2 && table.order().size() == 4 + kSlots);
  const std::vector<Section> sections = cutSections(table, 8);
  CHECK(sections.size() > 2);
  PackedHistogram tally(kernelsFor(job.instructionSet), table);
  PackedHistogram other(kernelsFor(job.instructionSet), table);
  const std::array both{&tally, &other};
  Histogram histogram(table.binCount());

  for (const size_t step : {1, 2, 17, 18, 5000}) {
    std::vector<uint32_t> listed;
    for (size_t row = 0; row < kRows; row += step) listed.push_back(static_cast<uint32_t>(row));
    listed.resize(listed.size() + kRowSlack);
    const std::span<const uint32_t> rows(listed.data(), listed.size() - kRowSlack);
    const std::vector<Sums> expected = plainSums(table, source.packed, rows);
    const auto holds = [&](double times) {
      bool same = true;
      for (size_t bin = 0; bin < expected.size(); ++bin) {
        const Sums sums = sumsAt(histogram.from(0), bin);
        same = same && sums.gradient == times * expected[bin].gradient &&
               sums.hessian == times * expected[bin].hessian &&
               sums.count == times * expected[bin].count;
      }
      return same;
    };

    for (PackedHistogram* part : both) {
      part->begin();
      part->add(wholeOf(table), source.packed.data(), rows);
    }
    for (const Section& section : sections) PackedHistogram::unpack(both, section, histogram);
    CHECK(holds(2));
    for (const Section& section : sections) {
      tally.begin();
      tally.add(section, source.packed.data(), rows);
      PackedHistogram::unpack(std::span(both).first(1), section, histogram);
    }
    CHECK(holds(1));
  }
}

}  // namespace firesteel
