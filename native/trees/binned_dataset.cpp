#include "trees/binned_dataset.h"

#include <algorithm>
#include <utility>

namespace firesteel {

std::vector<uint32_t> BinnedDataset::begin(const JobContext& job, const TrainingData& data,
                                           BinRules rules) {
  const std::scoped_lock lock(mutex_);
  require(!isBegun_ && !table_, "the bins have been begun already");
  Binner begun(job, data, rules);
  std::vector<uint32_t> rows = begun.sampleRows();
  if (std::ranges::any_of(data.table.columns, &ColumnView::streamed)) {
    binner_ = std::move(begun);
  } else {
    table_ = std::make_shared<BinnedTable>(job, data.table.rowCount, begun.finish(job, data.table));
  }
  isBegun_ = true;
  return rows;
}

Binner& BinnedDataset::binner() {
  if (!binner_) throw InvalidInput("the bins are not being built");
  return *binner_;
}

void BinnedDataset::findEdges(const JobContext& job, const TableView& sample) {
  const std::scoped_lock lock(mutex_);
  binner().findEdges(job, sample);
}

void BinnedDataset::fill(const JobContext& job, size_t firstRow, const TableView& batch) {
  const std::scoped_lock lock(mutex_);
  binner().fill(job, firstRow, batch);
}

std::shared_ptr<const BinnedTable> BinnedDataset::complete(const JobContext& job,
                                                           const TrainingData& data,
                                                           BinRules rules) {
  const std::scoped_lock lock(mutex_);
  if (!table_) {
    Binner last = isBegun_ ? std::move(binner()) : Binner(job, data, rules);
    binner_.reset();
    table_ = std::make_shared<BinnedTable>(job, data.table.rowCount, last.finish(job, data.table));
  }
  const std::vector<BinnedFeature>& features = table_->features();
  bool alike =
      table_->rowCount() == data.table.rowCount && features.size() == data.table.columns.size();
  for (size_t index = 0; alike && index < features.size(); ++index) {
    const ColumnView& column = data.table.columns[index];
    alike = features[index].categorical == column.categorical &&
            (!column.categorical || features[index].binCount == column.levelCount + 1);
  }
  require(alike, "the bins are those of another table");
  return table_;
}

std::shared_ptr<const BinnedTable> binnedTableOf(const JobContext& job, const TrainingData& data,
                                                 BinRules rules) {
  BinnedDataset own;
  return (data.bins ? *data.bins : own).complete(job, data, rules);
}

}  // namespace firesteel
