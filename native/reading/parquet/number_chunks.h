#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <span>

#include "core/job_context.h"

namespace firesteel::parquet {

enum class Storage : uint8_t { kBoolean, kInt32, kInt64, kFloat, kDouble };

// The pages of one flat column in one row group.
struct NumberChunk {
  uint64_t start = 0;
  uint64_t end = 0;
  Storage storage = Storage::kDouble;
  bool isOptional = false;
  bool isSnappy = false;
  // Whichever is not empty is filled, with NaN for a missing value.
  std::span<double> doubles;
  std::span<float> floats;
};

// Decodes the chunks' rows from `firstRow` on, a page at a time on each thread.
void readNumberChunks(const JobContext& job, const std::filesystem::path& path,
                      std::span<const NumberChunk> chunks, size_t firstRow);

}  // namespace firesteel::parquet
