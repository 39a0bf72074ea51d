#pragma once

#include <cstdint>
#include <span>

#include "core/column_view.h"
#include "core/job_context.h"
#include "trees/ensemble.h"

namespace firesteel {

// What turns raw scores into answers. kLogistic turns one score into two probabilities.
enum class Link : uint8_t { kIdentity, kExponential, kLogistic, kSoftmax };

// Writes each row's answers side by side. Progress is counted in rows.
void predict(const JobContext& job, const EnsembleView& ensemble, const TableView& table, Link link,
             std::span<double> answers);

}  // namespace firesteel
