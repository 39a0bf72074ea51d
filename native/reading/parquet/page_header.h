#pragma once

#include <cstddef>
#include <cstdint>

#include "reading/parquet/byte_cursor.h"

namespace firesteel::parquet {

// These are numbered as in parquet.thrift. A file may have other values too.
enum class PageType : uint8_t { kData = 0, kDictionary = 2, kDataVersion2 = 3 };
enum class Encoding : uint8_t { kPlain = 0, kPlainDictionary = 2, kRuns = 3, kRunsDictionary = 8 };

struct PageHeader {
  PageType type = PageType::kData;
  // The size of what follows the header.
  size_t storedBytes = 0;
  // Missing values are counted too.
  size_t valueCount = 0;
  Encoding encoding = Encoding::kPlain;
  Encoding levelEncoding = Encoding::kRuns;
  // In version 2 the levels come first, and are never compressed.
  size_t repetitionBytes = 0;
  size_t definitionBytes = 0;
  bool isCompressed = true;
};

PageHeader readPageHeader(ByteCursor& bytes);

}  // namespace firesteel::parquet
