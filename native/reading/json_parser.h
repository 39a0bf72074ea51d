#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/dictionary.h"
#include "reading/column_store.h"

namespace firesteel {

// Reads JSON objects as rows. Spaces and commas may stand between them. Numbers become values, and
// all else text: a nested value without its spaces, and a long integer with all its digits.
class JsonParser : public RecordParser {
 public:
  // Each of `keys` is a column. If it `listsKeys`, every key that it meets is put in the chunk's
  // dictionary.
  JsonParser(std::string_view text, bool isLast, std::span<const std::string> keys,
             std::span<const uint8_t> expectations, bool listsKeys);

  size_t guessStart(size_t offset) const override;
  void parse(size_t begin, size_t limit, Chunk& chunk) const override;

 private:
  class Cursor;

  bool readObject(Cursor& cursor, Chunk& chunk) const;
  bool readValue(Cursor& cursor, int32_t column, const Chunk::Row& row) const;

  std::string_view text_;
  bool isLast_;
  Dictionary<char> keys_;
  std::span<const uint8_t> expectations_;
  bool listsKeys_;
};

}  // namespace firesteel
