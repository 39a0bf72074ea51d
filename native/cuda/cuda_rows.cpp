#include "cuda/cuda_rows.h"

#include <algorithm>
#include <array>
#include <bit>
#include <vector>

#include "core/bitmap.h"
#include "cuda/resident_table.h"

namespace firesteel {
namespace {

size_t enoughBlocks() {
  int processors = 0;
  checkCuda(cudaDeviceGetAttribute(&processors, cudaDevAttrMultiProcessorCount, 0));
  return 4 * static_cast<size_t>(processors);
}

class CudaRows final : public RowEngine {
 public:
  explicit CudaRows(const BoostedRows& rows)
      : rows_(rows),
        rowCount_(rows.table.rowCount()),
        enoughBlocks_(enoughBlocks()),
        table_(stream_, rows.table),
        weights_(stream_.copyOf(rows.weights.data(), rows.weights.size())),
        scores_(rows.scores.size()),
        leafValues_(rows.maxLeaves),
        moving_(divideRoundingUp(std::max(kByteBins, rows.table.maxBins()), 32)),
        cells_(kCellTotals * table_.cellCount()),
        hostCells_(cells_.size()),
        leaves_(rows.maxLeaves) {
    LossFormula formula = rows.objective.formula();
    if (formula.classes != nullptr) classes_ = stream_.copyOf(formula.classes, rowCount_);
    if (formula.labels != nullptr) labels_ = stream_.copyOf(formula.labels, rowCount_);
    formula.classes = classes_.data();
    formula.labels = labels_.data();
    if (formula.kind == LossKind::kSoftmax) {
      highest_ = DeviceArray<double>(rowCount_);
      inverseSums_ = DeviceArray<double>(rowCount_);
    }
    if (formula.kind == LossKind::kOnHost) fromHost_ = DeviceArray<double>(2 * rowCount_);
    loss_ = {formula,         rowCount_,           scores_.data(),
             highest_.data(), inverseSums_.data(), fromHost_.data()};
  }

  void fetchScores() override {
    stream_.download(scores_.data(), scores_.size(), rows_.scores.data());
  }
  void storeScores() override {
    stream_.upload(rows_.scores.data(), scores_.size(), scores_.data());
  }

  void setActiveRows(const uint64_t* rows, bool /*everyRow*/) override {
    stream_.upload(rows, activeRows_.size(), activeRows_.data());
  }

  void beginRound() override {
    if (loss_.formula.kind == LossKind::kSoftmax)
      launch(stream_, NormaliseKernel{loss_, rows_.objective.outputCount()});
    if (loss_.formula.kind == LossKind::kOnHost) deriveOnHost();
  }

  void sample(size_t output, RowSample rows, std::span<double> gradients,
              std::span<double> hessians) override {
    const size_t count = gradients.size();
    if (samples_.size() < 2 * count) samples_ = DeviceArray<double>(2 * count);
    launch(stream_,
           SampleKernel{loss_, output, rows.spacing, rows.run, rows.first, count, samples_.data()});
    stream_.download(samples_.data(), count, gradients.data());
    stream_.download(samples_.data() + count, count, hessians.data());
  }

  Oversize quantise(const Quantiser& quantiser) override {
    rows_.job.stopIfCancelled();
    stream_.clear(oversize_);
    launch(stream_, QuantiseKernel{loss_, quantiser.output, quantiser.gradientScale,
                                   quantiser.hessianScale, quantiser.ditherOffset, weights_.data(),
                                   activeRows_.data(), derivatives(), oversize_.data()});
    std::array<Total, 3> found{};
    stream_.download(oversize_.data(), found.size(), found.data());
    return {static_cast<double>(found[0]), std::bit_cast<double>(found[1]),
            std::bit_cast<double>(found[2])};
  }

  Sums beginTree() override {
    leaves_[0] = {0, 0, rowCount_};
    launch(stream_, ResetKernel{rowCount_, rowsOf(leaves_[0]), leafOfRow_.data()});
    fetchCells(0);
    holdsRoot_ = true;
    return table_.totalOf(hostCells_);
  }

  void build(std::span<HistogramRequest> requests) override {
    for (const HistogramRequest& request : requests) {
      if (!holdsRoot_) fetchCells(request.leaf);
      table_.unfold(hostCells_, *request.histogram);
    }
  }

  void move(std::span<const RowMove> moves) override {
    holdsRoot_ = false;
    for (const RowMove& move : moves) partition(move);
  }

  const LeafId* leafOfRow() override {
    hostLeafOfRow_.resize(rowCount_);
    stream_.download(leafOfRow_.data(), rowCount_, hostLeafOfRow_.data());
    return hostLeafOfRow_.data();
  }

  void endTree(size_t output, std::span<const double> values) override {
    stream_.upload(values.data(), values.size(), leafValues_.data());
    launch(stream_, AddLeavesKernel{rowCount_, leafOfRow_.data(), leafValues_.data(),
                                    scores_.data() + output * rowCount_});
  }

 private:
  void deriveOnHost() {
    fetchScores();
    rows_.objective.beginRound(rows_.scores.data());
    hostDerivatives_.resize(2 * rowCount_);
    for (size_t begin = 0; begin < rowCount_; begin += kDerivativeRows) {
      rows_.objective.derivatives(0, rows_.scores.data() + begin, begin,
                                  std::min(kDerivativeRows, rowCount_ - begin),
                                  &hostDerivatives_[begin], &hostDerivatives_[rowCount_ + begin]);
    }
    stream_.upload(hostDerivatives_.data(), hostDerivatives_.size(), fromHost_.data());
  }

  // A leaf's rows are a range of one of two lists. A split copies them to that range of the other.
  struct LeafRows {
    size_t list;
    size_t begin;
    size_t count;
  };

  void fetchCells(size_t leaf) {
    rows_.job.stopIfCancelled();
    stream_.clear(cells_);
    launch(stream_, HistogramKernel{table_.view(), derivatives(), rowsOf(leaves_[leaf]),
                                    leaves_[leaf].count, cells_.data(), enoughBlocks_});
    stream_.download(cells_.data(), cells_.size(), hostCells_.data());
  }

  void partition(const RowMove& move) {
    LeafRows& kept = leaves_[move.leaf];
    PartitionKernel kernel{};
    const std::vector<uint32_t> moving = table_.aim(move, kernel);
    stream_.upload(moving.data(), moving.size(), moving_.data());
    kernel.moving = moving_.data();
    kernel.rows = rowsOf(kept);
    kernel.count = kept.count;
    kept.list = 1 - kept.list;
    kernel.target = rowsOf(kept);
    kernel.counts = sideCounts_.data();
    kernel.leafOfRow = leafOfRow_.data();
    kernel.newLeaf = static_cast<LeafId>(move.newLeaf);
    stream_.clear(sideCounts_);
    launch(stream_, kernel);
    uint32_t staying = 0;
    stream_.download(sideCounts_.data(), 1, &staying);
    leaves_[move.newLeaf] = {kept.list, kept.begin + staying, kept.count - staying};
    kept.count = staying;
  }

  uint32_t* rowsOf(const LeafRows& leaf) const {
    return lists_.data() + leaf.list * rowCount_ + leaf.begin;
  }
  PackedRows derivatives() const { return {packed_.data(), oversized_.data()}; }

  BoostedRows rows_;
  size_t rowCount_;
  size_t enoughBlocks_;
  Stream stream_;
  ResidentTable table_;

  DeviceArray<int32_t> classes_;
  DeviceArray<double> labels_;
  DeviceArray<double> weights_;
  DeviceArray<double> scores_;
  DeviceArray<double> highest_;
  DeviceArray<double> inverseSums_;
  DeviceArray<double> fromHost_;
  std::vector<double> hostDerivatives_;
  DeviceLoss loss_{};
  DeviceArray<double> samples_;
  DeviceArray<uint64_t> activeRows_{divideRoundingUp(rowCount_, kWordBits)};
  DeviceArray<uint32_t> packed_{rowCount_};
  DeviceArray<double> oversized_{2 * rowCount_};
  DeviceArray<Total> oversize_{3};

  DeviceArray<uint32_t> lists_{2 * rowCount_};
  DeviceArray<LeafId> leafOfRow_{rowCount_};
  DeviceArray<uint32_t> sideCounts_{2};
  DeviceArray<double> leafValues_;
  DeviceArray<uint32_t> moving_;
  DeviceArray<Total> cells_;
  std::vector<Total> hostCells_;
  // Whether those cells are the root's, which has not been split.
  bool holdsRoot_ = false;
  std::vector<LeafId> hostLeafOfRow_;
  std::vector<LeafRows> leaves_;
};

}  // namespace

std::unique_ptr<RowEngine> makeCudaRows(const BoostedRows& rows) {
  return std::make_unique<CudaRows>(rows);
}

}  // namespace firesteel
