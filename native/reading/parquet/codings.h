#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "reading/parquet/byte_cursor.h"

namespace firesteel::parquet {

// Undoes Snappy's compression into `buffer`, which grows as it needs to.
Bytes unsnap(Bytes compressed, std::vector<uint8_t>& buffer);

// Fills `values` from Parquet's mixture of repeated and packed runs of `bits` bits.
void readRuns(Bytes runs, unsigned bits, std::span<uint32_t> values);

}  // namespace firesteel::parquet
