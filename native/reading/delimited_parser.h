#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "reading/column_store.h"
#include "reading/record_splitter.h"

namespace firesteel {

struct DelimitedLayout {
  Separators separators;
  // A record may have from `minFields` to `width` fields, and after those only empty ones.
  size_t width = 0;
  size_t minFields = 0;
  size_t maxRecordBytes = 0;
  // A record with these fields is left out.
  std::vector<std::string> header;
  bool keepsEmptyRows = false;
  // If set, a field in quotes is never parsed.
  bool isQuotedText = false;
  // For each column that is wanted, its field and its `Expectation`.
  std::span<const int32_t> fields;
  std::span<const uint8_t> expectations;
};

class DelimitedParser : public RecordParser {
 public:
  DelimitedParser(std::string_view text, bool isLast, const DelimitedLayout& layout);

  size_t guessStart(size_t offset) const override;
  void parse(size_t begin, size_t limit, Chunk& chunk) const override;

 private:
  void addRecord(const RecordSplitter& record, Chunk& chunk) const;

  std::string_view text_;
  bool isLast_;
  const DelimitedLayout& layout_;
};

}  // namespace firesteel
