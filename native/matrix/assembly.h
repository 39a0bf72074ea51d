#pragma once

#include <cstdint>
#include <span>
#include <variant>
#include <vector>

#include "core/column_view.h"
#include "core/job_context.h"
#include "matrix/matrix_view.h"

namespace firesteel {

// Categories, as one slot for each. A row sets at most one of them to 1.
struct OneHotView {
  std::span<const int32_t> codes;
  // The slot for a missing value, and then for each code. One that is out of range sets nothing.
  std::span<const int32_t> slotOfCode;
  size_t width = 0;
};

// A column of numbers, a column of categories, or a matrix, whose shift is ignored.
using AssemblyPart = std::variant<ColumnView, OneHotView, MatrixView>;

// Where the parts go, side by side. `rowStarts` and `indices` are empty for a dense result.
struct AssemblyTarget {
  size_t rowCount = 0;
  std::span<double> values;
  std::span<int32_t> rowStarts;
  std::span<int32_t> indices;
};

// A dense target must hold zeros. A sparse one may have room to spare, which is never touched.
void assemble(const JobContext& job, const std::vector<AssemblyPart>& parts,
              const AssemblyTarget& target);

}  // namespace firesteel
