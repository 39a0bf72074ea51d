#pragma once

#include <cstdint>
#include <span>

#include "core/job_context.h"

namespace firesteel {

struct CountedCodes {
  std::span<const int32_t> codes;
  // One for each level.
  std::span<int32_t> counts;
};

// Counts the rows of each level, leaving out codes that have none and rows marked in `skip`.
void countCodes(const JobContext& job, std::span<const CountedCodes> columns,
                std::span<const uint8_t> skip);

}  // namespace firesteel
