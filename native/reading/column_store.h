#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/dictionary.h"
#include "core/job_context.h"
#include "reading/chunk.h"
#include "reading/column_texts.h"

namespace firesteel {

// One column's cells. Either array is empty if no cell needs it.
struct StoredColumn {
  // NaN where the cell is text, or empty.
  std::vector<double> values;
  // -1 where the cell is a value, or empty.
  std::vector<int32_t> codes;
  std::unique_ptr<ColumnTexts> texts;
  // `take` moves the texts here, in order.
  JoinedTexts levels;
  // One text for each shape of value that was parsed.
  std::vector<std::string> examples;
  // How many cells are not empty.
  size_t filled = 0;
  bool hasLiterals = false;
};

// A format's records, in a block of text that begins with one.
class RecordParser {
 public:
  RecordParser() = default;
  RecordParser(const RecordParser&) = delete;
  RecordParser& operator=(const RecordParser&) = delete;
  virtual ~RecordParser() = default;

  // Guesses where the first record after `offset` begins. A wrong guess only costs time.
  virtual size_t guessStart(size_t offset) const = 0;
  // Parses the whole records that begin from `begin` and before `limit`, up to the first fault.
  virtual void parse(size_t begin, size_t limit, Chunk& chunk) const = 0;
};

// Gathers the rows of successive blocks of text into columns.
class ColumnStore {
 public:
  explicit ColumnStore(size_t width) : columns_(width), marks_(width) {}

  size_t width() const { return marks_.size(); }

  // Parses a block of `size` bytes on all threads. `later` is how many more are likely to follow
  // before the next `take`, by which the columns are sized. If `texts` is given, it gets each text
  // that the parser put in its chunks.
  Progress append(const JobContext& job, const RecordParser& parser, size_t size, double later,
                  Dictionary<char>* texts = nullptr);

  // Hands over the columns, and begins anew.
  std::vector<StoredColumn> take(const JobContext& job);

 private:
  // Each thread's map from a chunk's codes to a column's. An entry counts if it has the last stamp.
  struct Recoding {
    struct Entry {
      uint64_t stamp = 0;
      int32_t code = 0;
    };
    std::vector<Entry> entries;
    uint64_t stamp = 0;
  };

  // Parses as much as fits in the threads' caches, from the end of `total`, and adds to that. It
  // `isStalled` at a fault, or at a record that the block does not hold whole.
  std::span<const Chunk> parseRound(const JobContext& job, const RecordParser& parser, size_t size,
                                    Progress& total, bool& isStalled);
  void gather(const JobContext& job, std::span<const Chunk> chunks, size_t capacity);
  void copyCells(const Chunk& chunk, size_t column, size_t firstRow, size_t capacity,
                 Recoding& recoding);

  std::mutex mutex_;
  std::vector<StoredColumn> columns_;
  std::vector<uint8_t> marks_;
  size_t rowCount_ = 0;
  // These are kept between blocks for their memory.
  std::vector<Chunk> chunks_;
  std::vector<Recoding> recodings_;
};

}  // namespace firesteel
