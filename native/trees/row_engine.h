#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include "core/job_context.h"
#include "trees/binned_table.h"
#include "trees/histogram.h"
#include "trees/objective.h"
#include "trees/sections.h"
#include "trees/split.h"

namespace firesteel {

using LeafId = uint16_t;
constexpr size_t kMaxLeaves = 65'536;

// The training data and scores that a RowEngine borrows for its whole lifetime.
struct BoostedRows {
  const JobContext& job;
  const BinnedTable& table;
  Objective& objective;
  std::span<const double> weights;
  // These are the scores in the host's memory: all rows for the first output, then for the second,
  // and so on.
  std::span<double> scores;
  // The engine is never asked for more leaves than this.
  size_t maxLeaves;
};

// A sample of the whole table, made of short, evenly spaced runs of rows. This process's rows begin
// at row `first` of that table.
struct RowSample {
  size_t spacing;
  size_t run;
  size_t first = 0;

  // Returns the local row for a place in the sample. A row before `first` wraps round to a huge
  // index, and so is out of range too.
  size_t rowAt(size_t place) const { return place / run * spacing + place % run - first; }
};

struct Quantiser {
  size_t output;
  double gradientScale;
  double hessianScale;
  uint32_t ditherOffset;
};

// Counts the active rows that are too large to pack, and holds their largest scaled derivatives.
struct Oversize {
  double count = 0;
  double gradient = 0;
  double hessian = 0;

  // An engine may report an overflow as NaN, which a plain maximum would lose.
  void add(const Oversize& other) {
    count += other.count;
    gradient = std::isnan(other.gradient) ? INFINITY : std::max(gradient, other.gradient);
    hessian = std::isnan(other.hessian) ? INFINITY : std::max(hessian, other.hessian);
  }
};

// Describes a split as a move: the rows on one side leave their leaf for a new one.
struct RowMove {
  size_t leaf;
  size_t newLeaf;
  const Split* split;
  bool moveLeft;
};

// Asks for the sums of one leaf's active rows in every bin.
struct HistogramRequest {
  size_t leaf;
  // About how many such rows this process has.
  double rowCount;
  Histogram* histogram;
  // The engine sets these, in cell updates: the work that it leaves for `gather` and `complete`,
  // and what each run of sections adds to that.
  double remainingCost = 0;
  double costPerRun = 0;
};

// Does the part of boosting whose cost grows with the number of this process's rows, on the CPU or
// on a GPU. All sums are integers, so every engine gives the same ones.
class RowEngine {
 public:
  virtual ~RowEngine() = default;

  // An engine may keep scores of its own. These copy them to the host's, and back.
  virtual void fetchScores() {}
  virtual void storeScores() {}
  // Only the rows in this bitmap are learnt from, but every row is sent down the tree.
  virtual void setActiveRows(const uint64_t* rows, bool everyRow) = 0;

  virtual void beginRound() = 0;
  // Writes the unweighted derivatives of the sampled rows. Those for rows of other processes are
  // undefined.
  virtual void sample(size_t output, RowSample rows, std::span<double> gradients,
                      std::span<double> hessians) = 0;
  virtual Oversize quantise(const Quantiser& quantiser) = 0;

  // How many threads a batch of leaves can keep busy.
  virtual size_t concurrency() const { return 1; }

  // Puts every row in leaf 0, and returns its sums.
  virtual Sums beginTree() = 0;
  // The moves are of different leaves. New leaves are numbered from 1, in order.
  virtual void move(std::span<const RowMove> moves) = 0;

  // Begins some histograms. Members of the job's team then finish them side by side: one gathers a
  // run of a request's sections, and completes each of those, after which it may be read.
  virtual void build(std::span<HistogramRequest> requests) = 0;
  virtual void gather(size_t /*request*/, const Section& /*run*/, size_t /*member*/) {}
  virtual void complete(size_t /*request*/, const Section& /*section*/, size_t /*member*/) {}

  virtual const LeafId* leafOfRow() = 0;
  // Adds each row's leaf value to its score.
  virtual void endTree(size_t output, std::span<const double> values) = 0;
};

using RowEngineFactory = std::unique_ptr<RowEngine> (*)(const BoostedRows& rows);

}  // namespace firesteel
