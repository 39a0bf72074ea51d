#include "algebra/sweeper.h"

#include <algorithm>
#include <bit>
#include <numeric>
#include <variant>

namespace firesteel {
namespace {

constexpr size_t kMaxParts = 64;
// A part must do at least this many multiplications: in all, and for each of the sums that it
// keeps.
constexpr size_t kMinPartWork = size_t{1} << 20;
constexpr size_t kWorkPerSum = 160;
constexpr size_t kMaxSums = size_t{1} << 27;
// A step that does this much for each row is worth sharing out by itself.
constexpr size_t kSharedRowWork = size_t{1} << 15;

struct Cost {
  size_t rowWork = 0;
  size_t sums = 0;
};

Cost costOf(const LearningTable& table, const SweepStep& sweep) {
  constexpr size_t kEntryCost = 4;
  constexpr size_t kOverhead = 32;
  const MatrixView& matrix = table.matrix;
  const size_t features =
      matrix.sparse() ? kEntryCost * matrix.values.size() / std::max<size_t>(1, matrix.rowCount)
                      : matrix.width;
  Cost cost;
  const auto add = [&](bool ofFeatures, const MatrixName& name) {
    cost.rowWork += ((ofFeatures ? features : name.rowCount) + kOverhead) *
                    roundUp(name.columnCount, kLineValues<float>);
  };
  for (const RowStep& step : sweep.steps) {
    if (const auto* layer = std::get_if<LayerStep>(&step)) add(!layer->source, layer->weights);
    if (const auto* back = std::get_if<PropagateStep>(&step)) add(false, back->weights);
    if (const auto* sum = std::get_if<AccumulateStep>(&step)) {
      add(!sum->left, sum->target);
      cost.sums += sum->target.rowCount * roundUp(sum->target.columnCount, kLineValues<float>);
    }
  }
  return cost;
}

size_t partCountFor(const Cost& cost, size_t rowCount) {
  const size_t worthwhile =
      cost.rowWork * rowCount / std::max(kMinPartWork, cost.sums * kWorkPerSum);
  const size_t most = std::min(
      {kMaxParts, worthwhile, rowCount / kDepthBlock, kMaxSums / std::max<size_t>(cost.sums, 1)});
  return std::bit_floor(std::max<size_t>(most, 1));
}

template <typename Real>
void transpose(const Crew& crew, const DenseMatrix<Real>& source, DenseMatrix<Real>& target) {
  constexpr size_t kBand = kLineValues<Real>;
  crew.share(source.rowCount(), kBand, 32 * source.size(), [&](size_t begin, size_t end) {
    for (size_t first = begin; first < end; first += kBand) {
      const size_t last = std::min(end, first + kBand);
      for (size_t column = 0; column < source.columnCount(); ++column) {
        for (size_t row = first; row < last; ++row)
          target.row(column)[row] = source.row(row)[column];
      }
    }
  });
}

template <typename Real>
DenseMatrix<Real>* find(MatrixStore<Real>& store, const std::optional<MatrixName>& name) {
  return name ? &store[*name] : nullptr;
}

}  // namespace

template <typename Real>
double Sweeper<Real>::sweep(const JobContext& job, const LearningTable& table, const SlotPlan& plan,
                            const SweepStep& sweep, const RowList& rows) {
  if (rows.count == 0) return 0;
  const Cost cost = costOf(table, sweep);
  const size_t partCount = partCountFor(cost, rows.count);
  const size_t threads = job.team.size();
  if (partialSums_.size() < partCount) partialSums_.resize(partCount);
  if (spaces_.size() < threads) spaces_.resize(threads);
  std::vector<std::vector<BoundStep<Real>>> parts;
  parts.reserve(partCount);
  for (size_t part = 0; part < partCount; ++part) parts.push_back(bind({job, false}, sweep, part));

  // Threads take whole parts, unless there are too few and the steps can keep them all busy.
  const bool byParts = partCount >= threads || (partCount > 1 && cost.rowWork < kSharedRowWork);
  const Crew crew(job, byParts);
  const size_t tileRows = kDepthBlock * std::min<size_t>(crew.size(), 8);
  std::vector<double> losses(partCount);
  const auto runPart = [&](size_t part, size_t member) {
    const FlushToZero flush;
    const size_t end = rows.count * (part + 1) / partCount;
    double loss = 0;
    for (size_t first = rows.count * part / partCount; first < end; first += tileRows) {
      const RowList tile = rows.slice(first, std::min(end, first + tileRows));
      runTile<Real>(job, crew, table, plan, parts[part], tile, spaces_[member], loss);
      job.advance(tile.count);
    }
    losses[part] = loss;
  };
  if (byParts) job.team.forEach(partCount, runPart);
  for (size_t part = 0; !byParts && part < partCount; ++part) runPart(part, 0);
  mergeParts(job, parts);
  return std::accumulate(losses.begin(), losses.end(), 0.0);
}

template <typename Real>
std::vector<BoundStep<Real>> Sweeper<Real>::bind(const Crew& crew, const SweepStep& sweep,
                                                 size_t part) {
  MatrixStore<Real>& sums = part == 0 ? matrices_ : partialSums_[part];
  std::vector<BoundStep<Real>> steps;
  steps.reserve(sweep.steps.size());
  for (const RowStep& step : sweep.steps) {
    BoundStep<Real>& bound = steps.emplace_back(BoundStep<Real>{&step});
    if (const auto* layer = std::get_if<LayerStep>(&step)) {
      bound.matrix = &matrices_[layer->weights];
      if (layer->biases) bound.second = &matrices_[*layer->biases];
    } else if (const auto* back = std::get_if<PropagateStep>(&step)) {
      const auto& [id, rowCount, columnCount] = back->weights;
      bound.matrix = &transposes_[{id, columnCount, rowCount}];
      if (part == 0) transpose(crew, matrices_[back->weights], *bound.matrix);
    } else if (const auto* sum = std::get_if<AccumulateStep>(&step)) {
      bound.sums = {&sums[sum->target], find(sums, sum->sums)};
    } else if (const auto* embed = std::get_if<EmbedStep>(&step)) {
      bound.matrix = find(matrices_, embed->embedding.waves);
      bound.second = find(matrices_, embed->embedding.levels);
    } else if (const auto* embedded = std::get_if<EmbedBackStep>(&step)) {
      bound.matrix = find(matrices_, embedded->embedding.waves);
      bound.sums = {find(sums, embedded->waveGradient), find(sums, embedded->levelGradient)};
    } else if (const auto* modulate = std::get_if<ModulateStep>(&step)) {
      bound.matrix = &matrices_[modulate->weights];
    } else if (const auto* modulated = std::get_if<ModulateBackStep>(&step)) {
      bound.sums[0] = &sums[modulated->gradient];
    } else if (const auto* deposit = std::get_if<DepositStep>(&step)) {
      bound.matrix = &matrices_[deposit->target];
    }
  }
  return steps;
}

template <typename Real>
void Sweeper<Real>::mergeParts(const JobContext& job,
                               const std::vector<std::vector<BoundStep<Real>>>& parts) {
  if (parts.size() == 1) return;
  const AlgebraKernels<Real>& kernels = algebraKernelsFor<Real>(job.instructionSet);
  const std::vector<Real> ones(parts.size(), 1);
  const auto merge = [&](size_t step, size_t which) {
    constexpr size_t kChunk = 2048;
    if (parts[0][step].sums[which] == nullptr) return;
    const size_t size = parts[0][step].sums[which]->size();
    Crew(job, false).share(size, kChunk, 16 * size * parts.size(), [&](size_t begin, size_t end) {
      std::vector<Real*> sources(parts.size());
      for (size_t first = begin; first < end; first += kChunk) {
        const size_t count = std::min(kChunk, end - first);
        for (size_t part = 0; part < parts.size(); ++part)
          sources[part] = parts[part][step].sums[which]->row(0) + first;
        kernels.combine(sources.data(), ones.data(), parts.size(), sources[0], count);
        for (size_t part = 1; part < parts.size(); ++part) std::fill_n(sources[part], count, 0);
      }
    });
  };
  for (size_t step = 0; step < parts[0].size(); ++step) {
    merge(step, 0);
    merge(step, 1);
  }
}

template class Sweeper<float>;
template class Sweeper<double>;

}  // namespace firesteel
