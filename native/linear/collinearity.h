#pragma once

#include <cstdint>
#include <vector>

#include "core/job_context.h"
#include "matrix/matrix_view.h"

namespace firesteel {

constexpr int32_t kKept = -1;
constexpr int32_t kConstant = -2;
constexpr int32_t kCombination = -3;

// For each slot, one of the verdicts above, or the earlier, kept slot that it is correlated with by
// `limit` or more. A combination is a constant plus a weighted sum of earlier, kept slots.
std::vector<int32_t> findCollinear(const JobContext& job, const MatrixView& matrix, double limit);

}  // namespace firesteel
