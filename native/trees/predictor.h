#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "core/job_context.h"
#include "trees/ensemble.h"
#include "trees/tree_sums.h"

namespace firesteel {

// What turns raw scores into answers. kLogistic and kComplement turn one score into two
// probabilities: for kComplement, the score is the second.
enum class Link : uint8_t { kIdentity, kExponential, kLogistic, kComplement, kSoftmax };

// The answers that a row has.
size_t widthOf(Link link, size_t outputCount);

// Writes one row's answers, from its scores over `divisor`.
void applyLink(Link link, const ScoredRows& rows, size_t row, double divisor,
               std::span<double> answers);

// Writes each row's answers side by side. Progress is counted in rows.
void predict(const JobContext& job, const EnsembleView& ensemble, const TableView& table, Link link,
             double divisor, std::span<double> answers);

}  // namespace firesteel
