#pragma once

#include <cstddef>
#include <cstdint>

#include "core/kernel_dispatch.h"
#include "trees/loss_formula.h"

// The hot loops of the tree engine. Each is written once and compiled per instruction set; all
// builds return the same bits, because they use only integer and exactly rounded operations.
// This header holds no function bodies: the linker could pick an AVX copy of one for everybody.

namespace firesteel {

// A row's quantised derivatives share 32 bits: the gradient, signed, above the hessian.
constexpr int32_t kGradientLimit = 32767;
constexpr int32_t kHessianLimit = 4095;

// A packed cell sums gradient, hessian and row count in one 64-bit addition; see cells.h. No field
// can overflow within this many rows.
constexpr size_t kBlockRows = 4095;
constexpr size_t kHalfBlockRows = 2048;
constexpr size_t kCrowdedRows = 1024;
constexpr size_t kByteBins = 256;
// Lanes' cells lie this far apart. At exactly 256, the commonest cells of every other lane would be
// 4 KB apart, and the processor would take them for the same address.
constexpr size_t kLanePitch = kByteBins + 8;

// A matrix of bins needs this many spare bytes after its last row, as bins are read by the word.
constexpr size_t kMatrixSlack = 16;
// Lists of rows need this many spare elements after their last: kernels read and write ahead.
constexpr size_t kRowSlack = 64;

// The hint for __builtin_prefetch. The second-level cache can wait on many more lines at once than
// the first, which makes gathering a small leaf's scattered rows two to three times as fast.
constexpr int kSecondLevelCache = 2;

// This many lanes are updated in one pass over a leaf's rows.
constexpr size_t kPassLanes = 32;

// A leaf's number has at most this many bits.
constexpr size_t kLabelBits = 16;

// rankKeys takes at most this many keys.
constexpr size_t kRankLimit = 256;

// routeRows moves this many rows through a tree at once.
constexpr size_t kRouteRows = 256;

// A table of up to this many bytes can be looked up by one shuffle instruction.
constexpr size_t kShortTable = 16;

// Which byte bins a split sends left.
struct ByteTest {
  enum Kind : uint8_t {
    // Bins go left if bin - offset <= last, where the subtraction wraps. An offset of one thus
    // sends bin 0, the missing values, right.
    kRange,
    // Bins go left if their bit is set in `set`.
    kBits,
    // Bins go left if their byte of `set` is 0xff rather than 0. The feature has at most
    // kShortTable bins.
    kBytes,
  };
  Kind kind;
  uint8_t offset;
  uint8_t last;
  uint8_t set[kByteBins / 8];
};

// Of the rows in leaf slot `from`, those that fail the test move to slot `to`.
struct RouteStep {
  uint32_t column;
  uint8_t from;
  uint8_t to;
  ByteTest test;
};

// Sums of quantised derivatives. They are whole numbers below 2^53, so adding them as doubles is
// exact and does not depend on order.
struct Sums {
  double gradient;
  double hessian;
  double count;
};

struct BinSums {
  double* gradient;
  double* hessian;
  double* count;
};

// The regularisation and limits that a cut must obey, in quantised units.
struct CutRules {
  double l1;
  double l2;
  double minCount;
  double minHessian;
  // For monotone constraints. If `bounded`, each side's step is held within these limits, and the
  // right's less the left's may not have the opposite sign to `direction`.
  bool bounded = false;
  double minStep = 0;
  double maxStep = 0;
  double direction = 0;
  // If it is above zero, a cut of no more gain than this need not be found.
  double gainToBeat = 0;
  // If all sums are whole numbers, they may be added in any order.
  bool isQuantised = false;
};

// A row in a tree that is grown on labels, not on gradients.
struct Sample {
  double value;
  double weight;
  uint32_t row;
  uint32_t classIndex;
};

// `tally` reads this many lanes at once.
constexpr size_t kTallyLanes = 8;
// The doubles of a cell that holds Sums, padded so that one vector addition updates it.
constexpr size_t kSumsWidth = 4;

// What the cells of a tally hold. If `placeOfClass` is null, they are Sums: the weight times the
// value less `centre`, the weight, and the count. If not, each class's weight and then the count.
struct CellLayout {
  size_t width;
  double centre;
  const uint32_t* placeOfClass;
};

// Says where one feature's bin lies within the lanes of a row.
struct LaneDigit {
  size_t lane;
  const uint8_t* binOfByte;
};

// Scores this close count as tied, so that rounding noise does not choose between equal splits.
constexpr double kGainTolerance = 1e-9;
constexpr double kScoreTolerance = 1e-13;
// The score that a feature must beat is multiplied by this before screening. The margin is far more
// than the rounding error of any way of scoring.
constexpr double kScreenMargin = 1 - 1e-11;

// Bins up to and including `last` go left. The gain is zero if no cut is allowed.
struct Cut {
  double gain;
  size_t last;
  bool unrankedLeft;
  Sums left;
};

// How many cells were listed, and how many more rows every other cell can take.
struct Crowding {
  size_t listed;
  size_t room;
};

// One query's rows in the order of their scores, the highest first. Each array has kQueryPadding
// more entries, which hold any finite numbers, and positive ones for the odds.
struct RankedQuery {
  size_t count;
  const double* scores;
  const double* odds;
  // Gains are divided by the query's ideal discounted gain.
  const double* gains;
  const double* discounts;
};
constexpr size_t kQueryPadding = 4;

struct Kernels {
  // bins[i] = 0 for NaN, else one plus the number of edges below values[i]. `edges` has 256
  // ascending entries, padded with infinity, of which the first `edgeCount` are real.
  void (*binDoubles)(const double* values, size_t count, const double* edges, size_t edgeCount,
                     uint8_t* bins);
  void (*binFloats)(const float* values, size_t count, const float* edges, size_t edgeCount,
                    uint8_t* bins);
  // bins[i] = binOfCode[codes[i]], or binOfCode[codeCount] if the code is not below that count,
  // which is under 256. The table has 256 entries.
  void (*binCodes)(const int32_t* codes, size_t count, const uint8_t* binOfCode, size_t codeCount,
                   uint8_t* bins);

  // results[i] = exp(factor * values[i]) to about 1e-9, saturating near exp(300) and exp(-300).
  void (*exponentials)(const double* values, double factor, size_t count, double* results);
  void (*logisticDerivatives)(const double* scores, const int32_t* classes, size_t count,
                              double* gradients, double* hessians);
  // Writes the derivatives for the class `own`, given each row's highest score and the inverse of
  // its softmax's sum.
  void (*softmaxDerivatives)(const double* scores, const double* highest, const double* inverseSums,
                             const int32_t* classes, int32_t own, double classCount, size_t count,
                             double* gradients, double* hessians);
  // The formula's arrays begin at the first of the rows.
  void (*survivalDerivatives)(const double* scores, const LossFormula& formula, size_t count,
                              double* gradients, double* hessians);
  // Adds the derivatives of every pair that has one of the first `top` rows, and returns the sum of
  // their gradients' sizes. `floor` is added to the distance between two scores.
  double (*rankedPairs)(const RankedQuery& query, size_t top, double floor, double* gradients,
                        double* hessians);

  // Scales, rounds and packs the derivatives, by stochastic rounding (Shi and others, 2022): each
  // row rounds up at its own threshold, set by its `position`, so that values smaller than one step
  // still add up to the right sum. A row past either limit is packed as kOversized. Returns whether
  // there was such a row.
  bool (*quantise)(const double* gradients, const double* hessians, size_t count,
                   double gradientScale, double hessianScale, uint32_t position, uint32_t* packed);

  // Moves the rows whose test result equals `moveLeft` from `rows` to `moved`; returns how many.
  size_t (*splitBitmap)(const uint8_t* bins, const ByteTest& test, bool moveLeft, size_t wordCount,
                        uint64_t* rows, uint64_t* moved);
  // The same for a wide feature, where the rows of a bin move if its byte of `moves` is 1.
  size_t (*splitWideBitmap)(const uint32_t* bins, const uint8_t* moves, size_t wordCount,
                            uint64_t* rows, uint64_t* moved);
  // The same for the rows that are marked in `moved` already, among others.
  size_t (*moveMarked)(size_t wordCount, uint64_t* rows, uint64_t* moved);
  // Lists the set bits, of which there are about `expected`, numbered from `firstRow`; returns how
  // many.
  size_t (*listRows)(const uint64_t* words, size_t wordCount, size_t expected, uint32_t firstRow,
                     uint32_t* rows);
  // Bit p of labels[i] becomes bit i of plane p. Each plane is a bitmap of `wordCount` words.
  void (*joinPlanes)(const uint64_t* planes, size_t planeCount, size_t wordCount, uint16_t* labels);
  // Sums the packed rows that are in a bitmap of at most 512 words.
  Sums (*sumPacked)(const uint32_t* packed, const uint64_t* words, size_t wordCount);

  // Adds at most kBlockRows ascending rows to `cells`, which holds kLanePitch cells for each lane.
  void (*accumulate)(const uint8_t* matrix, size_t stride, size_t laneCount, const uint32_t* packed,
                     const uint32_t* rows, size_t count, uint64_t* cells);
  // Lists the cells of some lanes that hold kCrowdedRows rows or more.
  Crowding (*listCrowded)(const uint64_t* cells, size_t laneCount, uint32_t* listed);
  // Sums each slice of `cells` into `totals`, then moves all slices' contents into the first.
  void (*fold)(uint64_t* cells, size_t sliceLength, size_t sliceCount, uint64_t* totals);
  void (*foldSums)(double* cells, size_t sliceLength, size_t sliceCount, double* totals);
  // Writes the sums of `count` packed cells, from `first`, over some histograms, and zeroes the
  // cells.
  void (*flush)(uint64_t* const* parts, size_t partCount, size_t first, size_t count, BinSums sums);
  void (*subtract)(const double* values, size_t count, double* from);

  // Adds samples to the cells of at most kTallyLanes features, and sets those cells' bytes in
  // `seen`. Each feature has kByteBins of both. The cells must begin on a cache line.
  void (*tally)(const uint8_t* matrix, size_t stride, const LaneDigit* digits, size_t digitCount,
                const Sample* samples, size_t count, const CellLayout& layout, double* cells,
                uint8_t* seen);
  // Lists the bytes that are set among one feature's, and clears them; returns how many.
  size_t (*listSeen)(uint8_t* seen, uint32_t* bins);

  // The best way to cut `count` ordered bins in two. Rows of `total` that are in no bin (`loose`)
  // are tried on both sides. `scratch` holds 5 * count doubles.
  Cut (*bestCut)(BinSums bins, size_t count, const Sums& total, const CutRules& rules,
                 double* scratch);
  // order[rank] = index, for at most kRankLimit keys; equal keys keep their order.
  void (*rankKeys)(const float* keys, size_t count, uint32_t* order);

  // Runs kRouteRows rows through one tree and adds each row's leaf value to its score. `bins`
  // holds kRouteRows bytes for each column.
  void (*routeRows)(const uint8_t* bins, const RouteStep* steps, size_t stepCount,
                    const double* slotValues, double* scores);

  static const Kernels kBaseline, kAvx2, kAvx512;
};

// Gradient -32768 and hessian 0: a value that no row within the limits takes.
constexpr uint32_t kOversized = 0x80000000;

inline const Kernels& kernelsFor(InstructionSet set) { return dispatch<Kernels>(set); }

}  // namespace firesteel
