#include "matrix/assembly.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "core/buffer.h"

namespace firesteel {
namespace {

// Parts are read one after another for a block of rows, whose output stays in the cache meanwhile.
constexpr size_t kBlockRows = 256;

size_t widthOf(const ColumnView&) { return 1; }
size_t widthOf(const OneHotView& part) { return part.width; }
size_t widthOf(const MatrixView& part) { return part.width; }

template <typename Visit>
void visitRow(const ColumnView& part, size_t row, const Visit& visit) {
  if (const double value = part.number(row); value != 0) visit(0, value);
}

template <typename Visit>
void visitRow(const OneHotView& part, size_t row, const Visit& visit) {
  const size_t position = static_cast<uint32_t>(part.codes[row]) + 1U;
  if (position >= part.slotOfCode.size()) return;
  if (const auto slot = static_cast<uint32_t>(part.slotOfCode[position]); slot < part.width)
    visit(slot, 1.0);
}

template <typename Visit>
void visitRow(const MatrixView& part, size_t row, const Visit& visit) {
  part.forEachNonZero(row, visit);
}

// Calls visit(row, slot, value) for each non-zero of the rows. Each row's slots come in order.
template <typename Visit>
void visitBlock(const std::vector<AssemblyPart>& parts, size_t begin, size_t end,
                const Visit& visit) {
  size_t offset = 0;
  for (const AssemblyPart& any : parts) {
    std::visit(
        [&](const auto& part) {
          for (size_t row = begin; row < end; ++row) {
            visitRow(part, row,
                     [&](size_t slot, double value) { visit(row, offset + slot, value); });
          }
          offset += widthOf(part);
        },
        any);
  }
}

void assembleSparse(const JobContext& job, const std::vector<AssemblyPart>& parts,
                    const AssemblyTarget& target) {
  const size_t rows = target.rowCount;
  require(target.rowStarts.size() == rows + 1 && target.indices.size() == target.values.size(),
          "the result has the wrong size");
  std::vector<size_t> blockStarts(divideRoundingUp(rows, kBlockRows) + 1);
  job.team.forEachRange(rows, kBlockRows, [&](size_t begin, size_t end, size_t) {
    job.stopIfCancelled();
    std::array<int32_t, kBlockRows> counts{};
    visitBlock(parts, begin, end, [&](size_t row, size_t, double) { ++counts[row - begin]; });
    std::copy_n(counts.data(), end - begin, &target.rowStarts[begin + 1]);
    blockStarts[begin / kBlockRows + 1] = std::accumulate(counts.begin(), counts.end(), size_t{0});
  });
  std::partial_sum(blockStarts.begin(), blockStarts.end(), blockStarts.begin());
  require(blockStarts.back() <= target.values.size(),
          "a vector column holds at most 2,147,483,647 values that are not zero");
  target.rowStarts[0] = 0;
  job.team.forEachRange(rows, kBlockRows, [&](size_t begin, size_t end, size_t) {
    job.stopIfCancelled();
    std::array<size_t, kBlockRows> next{};
    size_t position = blockStarts[begin / kBlockRows];
    for (size_t row = begin; row < end; ++row) {
      next[row - begin] = position;
      position += target.rowStarts[row + 1];
      target.rowStarts[row + 1] = static_cast<int32_t>(position);
    }
    visitBlock(parts, begin, end, [&](size_t row, size_t slot, double value) {
      const size_t at = next[row - begin]++;
      // The inputs are borrowed, and a careless caller could have changed them since the count.
      if (at >= position) return;
      target.indices[at] = static_cast<int32_t>(slot);
      target.values[at] = value;
    });
  });
}

}  // namespace

void assemble(const JobContext& job, const std::vector<AssemblyPart>& parts,
              const AssemblyTarget& target) {
  size_t width = 0;
  for (const AssemblyPart& part : parts) {
    if (const auto* matrix = std::get_if<MatrixView>(&part)) matrix->check(job);
    width += std::visit([](const auto& known) { return widthOf(known); }, part);
  }
  require(width <= INT32_MAX, "a vector has too many slots");
  if (!target.rowStarts.empty()) {
    assembleSparse(job, parts, target);
    return;
  }
  require(target.values.size() == target.rowCount * width, "the result has the wrong size");
  job.team.forEachRange(target.rowCount, kBlockRows, [&](size_t begin, size_t end, size_t) {
    job.stopIfCancelled();
    visitBlock(parts, begin, end, [&](size_t row, size_t slot, double value) {
      target.values[row * width + slot] = value;
    });
  });
}

}  // namespace firesteel
