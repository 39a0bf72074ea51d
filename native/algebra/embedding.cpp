#include "algebra/embedding.h"

#include <algorithm>

namespace firesteel {
namespace {

size_t numberCount(const Embedding& embedding) {
  return embedding.waves ? embedding.waves->columnCount : 0;
}

// Calls visit(level, column, width) for each level of a row, where `column` is its place in the
// embedded row.
template <typename Real, typename Visit>
void forEachLevel(const Embedding& embedding, const Real* row, size_t embeddedWidth,
                  const Visit& visit) {
  if (!embedding.levels) return;
  size_t column = embedding.copied + kWaveOutputs * numberCount(embedding);
  for (size_t at = 0; at < embedding.widths.size(); ++at) {
    const Real level = row[embedding.copied + at];
    // The widths are borrowed, and so are checked where they are used.
    const auto width = static_cast<size_t>(embedding.widths[at]);
    require(level >= 0 && level < static_cast<Real>(embedding.levels->rowCount) &&
                width <= embedding.levels->columnCount && column + width <= embeddedWidth,
            "a level is out of range");
    visit(static_cast<size_t>(level), column, width);
    column += width;
  }
}

template <typename Real>
void resize(DenseMatrix<Real>& padded, size_t rowCount, const DenseMatrix<Real>& waves) {
  const size_t width = kWaveOutputs * waves.pitch();
  if (padded.rowCount() < rowCount || padded.columnCount() != width)
    padded = DenseMatrix<Real>(rowCount, width);
}

}  // namespace

size_t embeddedWidth(const Embedding& embedding) {
  size_t width = embedding.copied + kWaveOutputs * numberCount(embedding);
  for (const int32_t own : embedding.widths) width += static_cast<uint32_t>(own);
  return width;
}

template <typename Real>
void Embedder<Real>::forward(const Matrix* levels, Matrix& target) const {
  const size_t count = numberCount(embedding);
  if (waves != nullptr) {
    resize(padded, rowCount, *waves);
    kernels.sumWaves(features.rows(), waves->rows(), padded.writable(), rowCount, count);
  }
  for (size_t row = 0; row < rowCount; ++row) {
    Real* own = target.row(row);
    Real* next = std::copy_n(features.row(row), embedding.copied, own);
    for (size_t output = 0; waves != nullptr && output < kWaveOutputs; ++output)
      next = std::copy_n(padded.row(row) + output * waves->pitch(), count, next);
    forEachLevel(embedding, features.row(row), target.columnCount(),
                 [&](size_t level, size_t column, size_t width) {
                   std::copy_n(levels->row(level), width, own + column);
                 });
  }
}

template <typename Real>
void Embedder<Real>::back(const Matrix& slopes, Matrix* waveGradient, Matrix* levelGradient) const {
  const size_t count = numberCount(embedding);
  if (waves != nullptr) resize(padded, rowCount, *waves);
  for (size_t row = 0; row < rowCount; ++row) {
    const Real* own = slopes.row(row);
    for (size_t output = 0; waves != nullptr && output < kWaveOutputs; ++output) {
      Real* first = padded.row(row) + output * waves->pitch();
      std::fill(std::copy_n(own + embedding.copied + output * count, count, first),
                first + waves->pitch(), 0);
    }
    forEachLevel(embedding, features.row(row), slopes.columnCount(),
                 [&](size_t level, size_t column, size_t width) {
                   for (size_t at = 0; at < width; ++at)
                     levelGradient->row(level)[at] += own[column + at];
                 });
  }
  // Rows are summed in blocks of one size, which a tile's size then does not change.
  for (size_t first = 0; waves != nullptr && first < rowCount; first += kDepthBlock) {
    kernels.sumWavesBack(features.rows(first), waves->rows(), padded.rows(first),
                         waveGradient->writable(), std::min(kDepthBlock, rowCount - first), count);
  }
}

template struct Embedder<float>;
template struct Embedder<double>;

}  // namespace firesteel
