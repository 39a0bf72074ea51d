// A page's header is a structure in Thrift's compact protocol.

#include "reading/parquet/page_header.h"

#include <limits>

namespace firesteel::parquet {
namespace {

constexpr const char* kDamaged = "a page's header cannot be read";
constexpr int kMaxDepth = 8;

enum class Type : uint8_t {
  kTrue = 1,
  kFalse = 2,
  kShort = 4,
  kInteger = 5,
  kLong = 6,
  kBinary = 8,
  kStructure = 12,
};

// Calls visit(field, type) for each field, which says whether it has read the value.
template <typename Visit>
void readStructure(ByteCursor& bytes, int depth, const Visit& visit);

void skipValue(ByteCursor& bytes, Type type, int depth) {
  if (type == Type::kShort || type == Type::kInteger || type == Type::kLong) {
    bytes.varying();
  } else if (type == Type::kBinary) {
    bytes.take(bytes.varying());
  } else if (type == Type::kStructure) {
    readStructure(bytes, depth + 1, [](uint64_t, Type) { return false; });
  } else {
    require(type == Type::kTrue || type == Type::kFalse, kDamaged);
  }
}

template <typename Visit>
void readStructure(ByteCursor& bytes, int depth, const Visit& visit) {
  require(depth < kMaxDepth, kDamaged);
  uint64_t field = 0;
  for (uint8_t tag = bytes.byte(); tag != 0; tag = bytes.byte()) {
    field = tag >= 16 ? field + (tag >> 4U) : bytes.varying() / 2;
    const auto type = static_cast<Type>(tag & 15U);
    if (!visit(field, type)) skipValue(bytes, type, depth);
  }
}

template <typename Value>
bool readInto(ByteCursor& bytes, Type type, Value& value) {
  require(type == Type::kInteger, kDamaged);
  // The lowest bit is the sign.
  const uint64_t stored = bytes.varying();
  const uint64_t limit = sizeof(Value) == 1 ? 255 : std::numeric_limits<int32_t>::max();
  require(stored % 2 == 0 && stored / 2 <= limit, kDamaged);
  value = static_cast<Value>(stored / 2);
  return true;
}

void readVersion1(ByteCursor& bytes, PageHeader& header, bool hasLevels) {
  readStructure(bytes, 1, [&](uint64_t field, Type type) {
    if (field == 1) return readInto(bytes, type, header.valueCount);
    if (field == 2) return readInto(bytes, type, header.encoding);
    return field == 3 && hasLevels && readInto(bytes, type, header.levelEncoding);
  });
}

void readVersion2(ByteCursor& bytes, PageHeader& header) {
  readStructure(bytes, 1, [&](uint64_t field, Type type) {
    if (field == 1) return readInto(bytes, type, header.valueCount);
    if (field == 4) return readInto(bytes, type, header.encoding);
    if (field == 5) return readInto(bytes, type, header.definitionBytes);
    if (field == 6) return readInto(bytes, type, header.repetitionBytes);
    if (field == 7) header.isCompressed = type == Type::kTrue;
    return false;
  });
}

}  // namespace

PageHeader readPageHeader(ByteCursor& bytes) {
  PageHeader header;
  readStructure(bytes, 0, [&](uint64_t field, Type type) {
    if (field == 1) return readInto(bytes, type, header.type);
    if (field == 3) return readInto(bytes, type, header.storedBytes);
    if (type != Type::kStructure) return false;
    if (field == 5 || field == 7) readVersion1(bytes, header, field == 5);
    if (field == 8) readVersion2(bytes, header);
    return field == 5 || field == 7 || field == 8;
  });
  return header;
}

}  // namespace firesteel::parquet
