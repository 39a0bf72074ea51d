#pragma once

#include <span>

#include "core/job_context.h"
#include "matrix/matrix_view.h"

namespace firesteel {

// Both write one result for each stored value, and pass over the matrix's shift.

void scaleSlots(const JobContext& job, const MatrixView& matrix, std::span<const double> factors,
                std::span<double> results);

// Divides each row by its norm, unless that is 0 or NaN. The power 0 stands for infinity.
void normaliseRows(const JobContext& job, const MatrixView& matrix, double power,
                   std::span<double> results);

}  // namespace firesteel
