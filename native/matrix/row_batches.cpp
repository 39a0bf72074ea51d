#include "matrix/row_batches.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

namespace firesteel {
namespace {

constexpr size_t kRowsAtOnce = 1024;

template <typename Value>
void gather(const Value* source, size_t firstRow, size_t rowCount, std::span<const int32_t> rows,
            std::span<double> target) {
  for (size_t at = 0; at < rows.size(); ++at) {
    const size_t row = static_cast<size_t>(rows[at]) - firstRow;
    require(row < rowCount, "a row to gather is not in the batch");
    target[at] = source[row];
  }
}

template <typename Value>
void mixIn(const Value* values, std::span<uint64_t> states) {
  for (size_t row = 0; row < states.size(); ++row) {
    // The sum makes both zeros alike, and gaps are made alike too.
    const double value = static_cast<double>(values[row]) + 0.0;
    const uint64_t bits = std::isnan(value) ? ~uint64_t{0} : std::bit_cast<uint64_t>(value);
    states[row] = std::rotl((states[row] ^ bits) * 0x9e3779b97f4a7c15, 29);
  }
}

}  // namespace

void gatherRows(const JobContext& job, std::span<const GatheredColumn> columns, size_t firstRow,
                size_t rowCount, std::span<const int32_t> rows) {
  job.team.forEach(columns.size(), [&](size_t column, size_t) {
    job.stopIfCancelled();
    const auto& [source, target] = columns[column];
    require(!source.categorical, "only numbers can be gathered");
    require(target.size() == rows.size(), "a target has the wrong length");
    if (source.doubles != nullptr) {
      gather(source.doubles, firstRow, rowCount, rows, target);
    } else {
      gather(source.floats, firstRow, rowCount, rows, target);
    }
  });
}

void hashRows(const JobContext& job, std::span<const ColumnView> columns,
              std::span<int32_t> hashes) {
  for (const ColumnView& column : columns)
    require(!column.categorical, "only numbers can be hashed");
  job.team.forEachRange(hashes.size(), kRowsAtOnce, [&](size_t begin, size_t end, size_t) {
    job.stopIfCancelled();
    std::array<uint64_t, kRowsAtOnce> buffer;
    const std::span<uint64_t> states(buffer.data(), end - begin);
    std::ranges::fill(states, 1);
    for (const ColumnView& column : columns) {
      if (column.doubles != nullptr) {
        mixIn(column.doubles + begin, states);
      } else {
        mixIn(column.floats + begin, states);
      }
    }
    for (size_t row = begin; row < end; ++row)
      hashes[row] = static_cast<int32_t>((states[row - begin] * 0xbf58476d1ce4e5b9) >> 32);
  });
}

}  // namespace firesteel
