#include "trees/cpu_rows.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "trees/row_shard.h"

namespace firesteel {
namespace {

class CpuRows final : public RowEngine {
 public:
  explicit CpuRows(const BoostedRows& rows)
      : rows_(rows),
        kernels_(kernelsFor(rows.job.instructionSet)),
        rowCount_(rows.table.rowCount()),
        packed_(rowCount_),
        leafOfRow_(rowCount_) {
    const BinnedTable& table = rows.table;
    for (const std::vector<Stripe>& stripes : dealStripes(rowCount_, rows.job.team.size())) {
      shards_.push_back({stripes,
                         RowShard(kernels_, stripes, rows.maxLeaves),
                         HistogramBuilder(kernels_, table, table.whole()),
                         shards_.empty() ? Histogram() : Histogram(table.binCount()),
                         Buffer<uint32_t>(kBlockRows + kRowSlack),
                         0,
                         {},
                         {}});
    }
    for (const Section& section : table.sections())
      sectionBuilders_.emplace_back(kernels_, table, section);
    parting_.binCount = 2;
    if (table.hasSparse()) parting_.bytes = Buffer<uint8_t>(roundUp(rowCount_, kWordBits));
  }

  void setActiveRows(const uint64_t* rows, bool everyRow) override {
    activeRows_ = rows;
    everyRow_ = everyRow;
  }

  void beginRound() override { rows_.objective.beginRound(rows_.scores.data()); }

  void sample(size_t output, RowSample rows, std::span<double> gradients,
              std::span<double> hessians) override {
    for (size_t at = 0; at < gradients.size();) {
      const size_t row = rows.rowAt(at);
      const size_t count =
          row < rowCount_ ? std::min(rows.run - at % rows.run, rowCount_ - row) : 0;
      if (count > 0) derive(output, row, count, &gradients[at], &hessians[at]);
      at += std::max<size_t>(1, count);
    }
  }

  Oversize quantise(const Quantiser& quantiser) override {
    eachShard([&](Shard& shard) { quantise(shard, quantiser); });
    Oversize oversize;
    const auto raise = [](double& largest, double size) {
      largest = std::isnan(size) ? INFINITY : std::max(largest, size);
    };
    for (const Shard& shard : shards_) {
      oversize.count += static_cast<double>(shard.oversized.size());
      for (const OversizedRow& row : shard.oversized) {
        raise(oversize.gradient, std::abs(row.gradient));
        raise(oversize.hessian, row.hessian);
      }
    }
    return oversize;
  }

  Sums beginTree(Histogram& histogram) override {
    for (Shard& shard : shards_) shard.rows.reset();
    build(0, histogram);
    Sums sums{};
    for (const Shard& shard : shards_) sums = sums + shard.builder.total();
    return sums;
  }

  void build(size_t leaf, Histogram& histogram) override {
    bySection_ = false;
    eachShard([&](Shard& shard) { scanLeaf(shard, leaf, false, &histogram); });
  }

  void move(const RowMove& move, Histogram* histogram) override {
    bySection_ = move.count <= kBlockRows && sectionBuilders_.size() > 1;
    const BinTest& test = move.split.test;
    const BinnedFeature& feature = rows_.table.features()[move.split.feature];
    const auto part = [&](const BinnedFeature& by, const BinTest& own, bool left) {
      eachShard([&](Shard& shard) {
        shard.rows.split(move.leaf, move.newLeaf, by, own, left);
        scanLeaf(shard, move.newLeaf, true, histogram);
      });
    };
    if (!feature.sparse) return part(feature, test, move.moveLeft);
    const bool zeroLeft = test.goesLeft(feature.zeroBin);
    for (const SparseEntry& entry : feature.entries)
      parting_.bytes[entry.index] = test.goesLeft(entry.bin) != zeroLeft;
    BinTest zeroGoesLeft;
    zeroGoesLeft.missingLeft = true;
    part(parting_, zeroGoesLeft, move.moveLeft == zeroLeft);
    for (const SparseEntry& entry : feature.entries) parting_.bytes[entry.index] = 0;
  }

  void complete(Histogram& histogram, size_t begin, size_t end) override {
    if (!bySection_) {
      for (size_t shard = 1; shard < shards_.size(); ++shard)
        histogram.add(shards_[shard].partial, 1, begin, end);
      return;
    }
    const std::vector<Section>& sections = rows_.table.sections();
    for (auto section = std::ranges::upper_bound(sections, begin, {}, &Section::endBin);
         section != sections.end() && section->firstBin < end; ++section) {
      HistogramBuilder& builder = sectionBuilders_[static_cast<size_t>(section - sections.begin())];
      builder.begin(histogram);
      for (const Shard& shard : shards_)
        builder.add(packed_.data(), shard.activeBlock.data(), shard.listed);
      builder.flush();
      for (const Shard& shard : shards_) builder.addOversized(shard.oversizedInLeaf);
    }
  }

  bool completesSections() const override { return bySection_; }

  const LeafId* leafOfRow() override { return leafOfRow_.data(); }

  void endTree(size_t output, std::span<const double> values) override {
    eachShard([&](const Shard& shard) {
      double* scores = rows_.scores.data() + output * rowCount_;
      LeafId* leafOfRow = leafOfRow_.data();
      const double* valueOfLeaf = values.data();
      for (const Stripe& stripe : shard.stripes) {
        for (size_t row = stripe.begin; row < stripe.end; ++row)
          scores[row] += valueOfLeaf[leafOfRow[row]];
        std::fill(leafOfRow + stripe.begin, leafOfRow + stripe.end, 0);
      }
    });
  }

 private:
  struct alignas(64) Shard {
    std::vector<Stripe> stripes;
    RowShard rows;
    HistogramBuilder builder;
    // The first shard has none: it fills the leaf's own histogram.
    Histogram partial;
    Buffer<uint32_t> activeBlock;
    // How many rows wait in that block.
    size_t listed;
    std::vector<OversizedRow> oversized;
    std::vector<OversizedRow> oversizedInLeaf;
  };

  template <typename Work>
  void eachShard(const Work& work) {
    rows_.job.team.forEach(shards_.size(), [&](size_t shard, size_t) { work(shards_[shard]); });
  }

  void derive(size_t output, size_t begin, size_t count, double* gradients,
              double* hessians) const {
    const double* scores = rows_.scores.data() + output * rowCount_ + begin;
    rows_.objective.derivatives(output, scores, begin, count, gradients, hessians);
  }

  void quantise(Shard& shard, const Quantiser& quantiser) {
    const auto& [output, gradientScale, hessianScale, ditherOffset] = quantiser;
    const std::span<const double> weights = rows_.weights;
    alignas(64) std::array<double, kDerivativeRows> gradients;
    alignas(64) std::array<double, kDerivativeRows> hessians;
    shard.oversized.clear();
    for (const Stripe& stripe : shard.stripes) {
      rows_.job.stopIfCancelled();
      for (size_t begin = stripe.begin; begin < stripe.end; begin += kDerivativeRows) {
        const size_t count = std::min(kDerivativeRows, stripe.end - begin);
        uint32_t* packed = packed_.data() + begin;
        derive(output, begin, count, gradients.data(), hessians.data());
        for (size_t index = 0; !weights.empty() && index < count; ++index) {
          gradients[index] *= weights[begin + index];
          hessians[index] *= weights[begin + index];
        }
        if (!kernels_.quantise(gradients.data(), hessians.data(), count, gradientScale,
                               hessianScale, static_cast<uint32_t>(begin) + ditherOffset, packed)) {
          continue;
        }
        for (size_t index = 0; index < count; ++index) {
          if (packed[index] != kOversized) continue;
          packed[index] = 0;
          if (!hasBit(activeRows_, begin + index)) continue;
          shard.oversized.push_back({static_cast<uint32_t>(begin + index),
                                     std::rint(gradients[index] * gradientScale),
                                     std::rint(hessians[index] * hessianScale)});
        }
      }
    }
  }

  // One pass over a shard's rows of a leaf, to record their leaf and to add or list them.
  void scanLeaf(Shard& shard, size_t leaf, bool label, Histogram* histogram) {
    LeafId* leafOfRow = leafOfRow_.data();
    const bool adds = histogram != nullptr && !bySection_;
    if (adds) shard.builder.begin(shard.partial.empty() ? *histogram : shard.partial);
    shard.listed = 0;
    shard.rows.forEachBlock(leaf, [&](const uint32_t* rows, size_t count) {
      rows_.job.stopIfCancelled();
      if (label) {
        for (size_t index = 0; index < count; ++index) {
          __builtin_prefetch(leafOfRow + rows[index + kRowSlack], 0, kSecondLevelCache);
          leafOfRow[rows[index]] = static_cast<LeafId>(leaf);
        }
      }
      if (histogram == nullptr) return;
      if (adds && everyRow_) return shard.builder.add(packed_.data(), rows, count);
      size_t kept = shard.listed;
      for (size_t index = 0; index < count; ++index) {
        shard.activeBlock[kept] = rows[index];
        kept += everyRow_ || hasBit(activeRows_, rows[index]);
      }
      if (adds) return shard.builder.add(packed_.data(), shard.activeBlock.data(), kept);
      shard.listed = kept;
    });
    if (histogram == nullptr) return;
    shard.oversizedInLeaf.clear();
    for (const OversizedRow& row : shard.oversized) {
      if (leafOfRow[row.row] == leaf) shard.oversizedInLeaf.push_back(row);
    }
    if (!adds) return;
    shard.builder.flush();
    shard.builder.addOversized(shard.oversizedInLeaf);
  }

  BoostedRows rows_;
  const Kernels& kernels_;
  size_t rowCount_;
  std::vector<Shard> shards_;
  // Merging threads' histograms would cost a small leaf more than its rows do. So its rows are only
  // listed as they move, and each section is built from all of them by the thread that searches it.
  bool bySection_ = false;
  std::vector<HistogramBuilder> sectionBuilders_;
  Buffer<uint32_t> packed_;
  Buffer<LeafId> leafOfRow_;
  // Stands in for a sparse feature while it splits a leaf: 1 for the rows that part from zero.
  BinnedFeature parting_;
  const uint64_t* activeRows_ = nullptr;
  bool everyRow_ = false;
};

}  // namespace

std::unique_ptr<RowEngine> makeCpuRows(const BoostedRows& rows) {
  return std::make_unique<CpuRows>(rows);
}

}  // namespace firesteel
