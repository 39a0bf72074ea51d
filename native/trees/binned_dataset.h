#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "trees/binned_table.h"
#include "trees/binner.h"

namespace firesteel {

// A binned table that outlasts a job. It may be built from batches, so that the raw values are
// never all in memory, and then be shared by fits that each learn from some of its rows.
class BinnedDataset {
 public:
  // Fixes the rules, and the rows that shape the edges, which it returns. Streamed columns then
  // need `findEdges` and `fill`, which take what Binner's do. A table with none is binned at once.
  std::vector<uint32_t> begin(const JobContext& job, const TrainingData& data, BinRules rules);
  void findEdges(const JobContext& job, const TableView& sample);
  void fill(const JobContext& job, size_t firstRow, const TableView& batch);

  // The first caller completes the table, and the others wait for it. Its rules and validation rows
  // count only if the dataset was not begun.
  std::shared_ptr<const BinnedTable> complete(const JobContext& job, const TrainingData& data,
                                              BinRules rules);

 private:
  Binner& binner();

  std::mutex mutex_;
  std::optional<Binner> binner_;
  bool isBegun_ = false;
  std::shared_ptr<const BinnedTable> table_;
};

// Completes the data's dataset or, if it has none, bins its table.
std::shared_ptr<const BinnedTable> binnedTableOf(const JobContext& job, const TrainingData& data,
                                                 BinRules rules);

}  // namespace firesteel
