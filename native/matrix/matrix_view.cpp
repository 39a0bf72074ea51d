#include "matrix/matrix_view.h"

namespace firesteel {

void MatrixView::checkSizes() const {
  require(width > 0, "a matrix has no slots");
  if (!sparse()) {
    require(values.size() == rowCount * width && shift.empty(), "a matrix has the wrong size");
    return;
  }
  require(rowStarts.size() == rowCount + 1 && indices.size() == values.size() &&
              (shift.empty() || shift.size() == width),
          "a sparse matrix has the wrong size");
}

void MatrixView::check(const JobContext& job) const {
  checkSizes();
  if (!sparse()) return;
  job.team.forEachRange(rowCount, 1 << 14, [&](size_t begin, size_t end, size_t) {
    for (size_t row = begin; row < end; ++row) {
      const int32_t first = rowStarts[row];
      const int32_t last = rowStarts[row + 1];
      require(first >= 0 && first <= last && static_cast<size_t>(last) <= values.size(),
              "a sparse row is out of bounds");
      int32_t previous = -1;
      bool ascending = true;
      for (int32_t at = first; at < last; previous = indices[at++]) {
        ascending &= indices[at] > previous;
      }
      require(ascending && previous < static_cast<int64_t>(width),
              "a sparse index is out of place");
    }
  });
}

}  // namespace firesteel
