#include "reading/column_store.h"

#include <algorithm>
#include <limits>
#include <utility>

#include "core/buffer.h"
#include "core/errors.h"

namespace firesteel {
namespace {

// A chunk's cells should stay in a core's cache, but a wide table needs some rows in each.
constexpr size_t kMinChunkBytes = size_t{1} << 16;
constexpr size_t kChunkBytesPerColumn = 64;
constexpr size_t kCellsInCacheLine = 8;
constexpr size_t kChunksPerThread = 4;
// A dictionary of more texts than this is not in cache, and most likely of identifiers.
constexpr size_t kCachedTexts = 1 << 16;
constexpr size_t kRowsAhead = 12;
constexpr size_t kMaxCount = std::numeric_limits<int32_t>::max();
// Columns get this much more room than they are expected to need.
constexpr double kHeadroom = 1.1;

void addTo(Progress& total, const Progress& part) {
  for (size_t remark = 0; remark < kRemarkCount; ++remark) {
    Progress::Tally& tally = total.tallies[remark];
    if (tally.count == 0) tally.firstLine = total.lines + part.tallies[remark].firstLine;
    tally.count += part.tallies[remark].count;
  }
  total.end = part.end;
  total.lines += part.lines;
  total.fault = part.fault;
}

bool isCached(const StoredColumn& column) {
  return column.texts && column.texts->dictionary().size() <= kCachedTexts;
}

std::string_view viewOf(std::span<const char> text) { return {text.data(), text.size()}; }

template <typename Value>
Value* extend(std::vector<Value>& values, size_t size, size_t capacity, Value filler) {
  if (values.capacity() < size) {
    values.reserve(std::max({size, capacity, values.size() + values.size() / 2}));
    preferHugePages(values.data(), values.capacity() * sizeof(Value));
  }
  values.resize(size, filler);
  return values.data();
}

}  // namespace

Progress ColumnStore::append(const JobContext& job, const RecordParser& parser, size_t size,
                             double later, Dictionary<char>* texts) {
  const std::scoped_lock lock(mutex_);
  Progress total;
  for (bool isStalled = false; total.end < size && !isStalled;) {
    const Progress before = total;
    const std::span<const Chunk> parsed = parseRound(job, parser, size, total, isStalled);
    if (total.fault != nullptr) break;
    for (const Chunk& chunk : texts != nullptr ? parsed : parsed.first(0)) {
      for (size_t code = 0; code < chunk.texts.size(); ++code)
        texts->codeOf(chunk.texts[code], chunk.texts.items);
    }
    const size_t rows = total.tallies[kRow].count - before.tallies[kRow].count;
    require(width() == 0 || rowCount_ + rows <= kMaxCount, "a frame holds at most 2147483647 rows");
    const double laterRows = kHeadroom * (later + static_cast<double>(size - total.end)) *
                             static_cast<double>(rows) /
                             static_cast<double>(std::max<size_t>(total.end - before.end, 1));
    const double extra = laterRows > 0 ? std::min(laterRows, static_cast<double>(kMaxCount)) : 0;
    gather(job, parsed, rowCount_ + rows + static_cast<size_t>(extra));
    rowCount_ += rows;
  }
  return total;
}

std::span<const Chunk> ColumnStore::parseRound(const JobContext& job, const RecordParser& parser,
                                               size_t size, Progress& total, bool& isStalled) {
  const size_t step = std::max(kMinChunkBytes, kChunkBytesPerColumn * width());
  std::vector<size_t> starts{total.end};
  while (starts.back() < size && starts.size() <= kChunksPerThread * job.team.size()) {
    const size_t offset = starts.back() + step;
    starts.push_back(offset < size ? parser.guessStart(offset) : size);
  }
  const size_t count = starts.size() - 1;
  if (chunks_.size() < count) chunks_.resize(count);
  std::vector<const ColumnTexts*> known;
  known.reserve(width());
  for (const StoredColumn& column : columns_)
    known.push_back(isCached(column) ? column.texts.get() : nullptr);
  const auto parse = [&](size_t index, size_t begin) {
    job.stopIfCancelled();
    chunks_[index].reset(marks_, known);
    parser.parse(begin, starts[index + 1], chunks_[index]);
  };
  job.team.forEach(count, [&](size_t index, size_t) { parse(index, starts[index]); });
  size_t used = 0;
  for (; used < count && !isStalled; ++used) {
    // The guess fell within a record, as it may where a quoted field has several lines.
    if (total.end != starts[used]) parse(used, total.end);
    addTo(total, chunks_[used].progress);
    isStalled = total.fault != nullptr || total.end < starts[used + 1];
  }
  return {chunks_.data(), used};
}

void ColumnStore::gather(const JobContext& job, std::span<const Chunk> chunks, size_t capacity) {
  for (const Chunk& chunk : chunks) {
    for (const auto& [column, mark, text] : chunk.examples) {
      if ((marks_[column] & mark) != 0) continue;
      marks_[column] |= mark;
      if (mark == Chunk::kLiteral) {
        columns_[column].hasLiterals = true;
      } else {
        columns_[column].examples.push_back(text);
      }
    }
  }
  if (recodings_.size() < job.team.size()) recodings_.resize(job.team.size());
  const size_t group = std::clamp<size_t>(width() / job.team.size(), 1, kCellsInCacheLine);
  job.team.forEachRange(width(), group, [&](size_t begin, size_t end, size_t member) {
    size_t row = rowCount_;
    for (const Chunk& chunk : chunks) {
      for (size_t column = begin; column < end; ++column)
        copyCells(chunk, column, row, capacity, recodings_[member]);
      row += chunk.progress.tallies[kRow].count;
    }
  });
}

void ColumnStore::copyCells(const Chunk& chunk, size_t column, size_t firstRow, size_t capacity,
                            Recoding& recoding) {
  StoredColumn& stored = columns_[column];
  const size_t rows = chunk.progress.tallies[kRow].count;
  const size_t stride = width();
  const uint64_t stamp = ++recoding.stamp;
  if (recoding.entries.size() < chunk.texts.size()) recoding.entries.resize(chunk.texts.size());
  const uint64_t* cells = chunk.cells.data() + column;
  Recoding::Entry* entries = recoding.entries.data();
  const bool isVaried = stored.texts && !isCached(stored);
  double* values = nullptr;
  int32_t* codes = nullptr;
  size_t empty = 0;
  for (size_t row = 0; row < rows; ++row) {
    const uint64_t cell = cells[row * stride];
    if (cell < Chunk::kCode) {
      empty += static_cast<size_t>(cell == Chunk::kMissing);
      if (values == nullptr) {
        if (cell == Chunk::kMissing) continue;
        const auto missing = std::bit_cast<double>(Chunk::kMissing);
        values = extend(stored.values, firstRow + rows, capacity, missing) + firstRow;
      }
      values[row] = std::bit_cast<double>(cell);
      continue;
    }
    if (codes == nullptr) {
      codes = extend(stored.codes, firstRow + rows, capacity, -1) + firstRow;
      if (!stored.texts) stored.texts = std::make_unique<ColumnTexts>();
      require(stored.texts->dictionary().items.size() + chunk.texts.items.size() <= kMaxCount,
              "a column has over 2 GB of different texts");
    }
    if (cell < Chunk::kText) {
      codes[row] = static_cast<int32_t>(cell - Chunk::kCode);
      continue;
    }
    const size_t code = cell - Chunk::kText;
    if (entries[code].stamp != stamp) {
      const uint64_t later =
          isVaried && row + kRowsAhead < rows ? cells[(row + kRowsAhead) * stride] : 0;
      if (later >= Chunk::kText)
        stored.texts->dictionary().prefetch(chunk.texts[later - Chunk::kText], chunk.texts.items);
      entries[code] = {stamp,
                       stored.texts->codeOf(viewOf(chunk.texts[code]), viewOf(chunk.texts.items))};
    }
    codes[row] = entries[code].code;
  }
  stored.filled += rows - empty;
}

std::vector<StoredColumn> ColumnStore::take(const JobContext& job) {
  const std::scoped_lock lock(mutex_);
  std::vector<StoredColumn> taken = std::exchange(columns_, std::vector<StoredColumn>(width()));
  const size_t rows = std::exchange(rowCount_, 0);
  std::ranges::fill(marks_, 0);
  job.team.forEach(taken.size(), [&](size_t index, size_t) {
    StoredColumn& column = taken[index];
    if (!column.values.empty()) column.values.resize(rows, std::bit_cast<double>(Chunk::kMissing));
    if (!column.texts) return;
    column.codes.resize(rows, -1);
    column.levels = column.texts->sort(column.codes);
    column.texts.reset();
  });
  return taken;
}

}  // namespace firesteel
