#include "reading/parquet/number_chunks.h"

#include <algorithm>
#include <cstring>
#include <fstream>
#include <limits>
#include <optional>
#include <vector>

#include "reading/parquet/codings.h"
#include "reading/parquet/page_header.h"

namespace firesteel::parquet {
namespace {

// The header of a page of numbers takes about a hundred bytes, with its statistics.
constexpr size_t kMaxHeaderBytes = 1024;
constexpr const char* kUnsupported = "a page has an encoding that its footer does not list";

struct Page {
  PageHeader header;
  // Where its content begins in the file.
  uint64_t start = 0;
};

// What a thread keeps from one chunk to the next.
struct Workspace {
  std::ifstream file;
  uint64_t fileSize = 0;
  std::vector<uint8_t> stored;
  std::vector<uint8_t> plain;
  std::vector<uint32_t> levels;
  std::vector<uint32_t> indices;

  void open(const std::filesystem::path& path) {
    file.open(path, std::ios::binary | std::ios::ate);
    require(file.good(), "the file cannot be opened");
    fileSize = static_cast<uint64_t>(file.tellg());
  }

  Bytes read(uint64_t start, size_t size) {
    stored.resize(std::max(stored.size(), size));
    file.seekg(static_cast<std::streamoff>(start));
    file.read(reinterpret_cast<char*>(stored.data()), static_cast<std::streamsize>(size));
    require(file.good(), "the file ends too soon");
    return {stored.data(), size};
  }
};

std::span<const uint32_t> runsOf(Bytes runs, unsigned bits, size_t count,
                                 std::vector<uint32_t>& buffer) {
  buffer.resize(std::max(buffer.size(), count));
  readRuns(runs, bits, {buffer.data(), count});
  return {buffer.data(), count};
}

template <typename Stored, typename Value>
void convert(Bytes bytes, size_t first, std::span<Value> values) {
  const uint8_t* const all =
      ByteCursor(bytes).take((first + values.size()) * sizeof(Stored)).data();
  for (size_t at = 0; at < values.size(); ++at) {
    Stored stored;
    std::memcpy(&stored, all + (first + at) * sizeof(Stored), sizeof(Stored));
    values[at] = static_cast<Value>(stored);
  }
}

template <typename Value>
void readPlain(Storage storage, Bytes bytes, size_t first, std::span<Value> values) {
  if (storage == Storage::kInt32) return convert<int32_t>(bytes, first, values);
  if (storage == Storage::kInt64) return convert<int64_t>(bytes, first, values);
  if (storage == Storage::kFloat) return convert<float>(bytes, first, values);
  if (storage == Storage::kDouble) return convert<double>(bytes, first, values);
  const Bytes bits = ByteCursor(bytes).take((first + values.size() + 7) / 8);
  for (size_t at = first; at < first + values.size(); ++at)
    values[at - first] = static_cast<Value>(bits[at / 8] >> (at % 8) & 1U);
}

template <typename Value>
class ChunkReader {
 public:
  ChunkReader(const NumberChunk& chunk, Workspace& workspace) : chunk_(chunk), work_(workspace) {}

  void read(const JobContext& job, size_t skip, std::span<Value> rows) {
    require(chunk_.end <= work_.fileSize, "the file ends too soon");
    for (uint64_t position = chunk_.start; !rows.empty();) {
      job.stopIfCancelled();
      const Page page = pageAt(position);
      const PageHeader& header = page.header;
      position = page.start + header.storedBytes;
      if (header.type == PageType::kDictionary) unreadDictionary_ = page;
      if (header.type != PageType::kData && header.type != PageType::kDataVersion2) continue;
      const size_t skipped = std::min(skip, header.valueCount);
      const size_t count = std::min(header.valueCount - skipped, rows.size());
      if (count > 0) readRows(page, skipped, rows.first(count));
      skip -= skipped;
      rows = rows.subspan(count);
    }
  }

 private:
  static bool hasIndices(Encoding encoding) {
    return encoding == Encoding::kPlainDictionary || encoding == Encoding::kRunsDictionary;
  }

  Page pageAt(uint64_t position) {
    require(position < chunk_.end, "a column has too few values");
    const size_t size = std::min<uint64_t>(kMaxHeaderBytes, chunk_.end - position);
    ByteCursor bytes(work_.read(position, size));
    const PageHeader header = readPageHeader(bytes);
    const uint64_t start = position + size - bytes.rest().size();
    require(header.storedBytes <= chunk_.end - start, "a page is longer than its column");
    return {header, start};
  }

  Bytes uncompressed(const PageHeader& header, Bytes bytes) {
    const bool isCompressed = chunk_.isSnappy && header.isCompressed && !bytes.empty();
    return isCompressed ? unsnap(bytes, work_.plain) : bytes;
  }

  void readDictionary(const Page& page) {
    const Bytes bytes = uncompressed(page.header, work_.read(page.start, page.header.storedBytes));
    require(page.header.valueCount <= 8 * bytes.size(), "a dictionary ends too soon");
    dictionary_.resize(page.header.valueCount);
    readPlain<Value>(chunk_.storage, bytes, 0, dictionary_);
  }

  // Returns the page's definition levels and its values.
  std::pair<Bytes, Bytes> contentOf(const Page& page) {
    const PageHeader& header = page.header;
    ByteCursor stored(work_.read(page.start, header.storedBytes));
    if (header.type == PageType::kDataVersion2) {
      stored.take(header.repetitionBytes);
      const Bytes levels = stored.take(header.definitionBytes);
      return {levels, uncompressed(header, stored.rest())};
    }
    ByteCursor plain(uncompressed(header, stored.rest()));
    if (!chunk_.isOptional) return {{}, plain.rest()};
    require(header.levelEncoding == Encoding::kRuns, kUnsupported);
    const Bytes levels = plain.take(plain.fixed(4));
    return {levels, plain.rest()};
  }

  void readRows(const Page& page, size_t skip, std::span<Value> rows) {
    const Encoding encoding = page.header.encoding;
    if (hasIndices(encoding) && unreadDictionary_) {
      readDictionary(*unreadDictionary_);
      unreadDictionary_.reset();
    }
    const auto [levelRuns, values] = contentOf(page);
    if (!chunk_.isOptional) return readValues(encoding, values, skip, rows);
    const auto levels = runsOf(levelRuns, 1, skip + rows.size(), work_.levels);
    const auto before = static_cast<size_t>(std::ranges::count(levels.first(skip), 1U));
    auto present = static_cast<size_t>(std::ranges::count(levels.subspan(skip), 1U));
    if (present > 0) readValues(encoding, values, before, rows.first(present));
    // The values are spread from the back, until no gap is left in front of them.
    for (size_t row = rows.size(); row > present;) {
      --row;
      rows[row] =
          levels[skip + row] == 1 ? rows[--present] : std::numeric_limits<Value>::quiet_NaN();
    }
  }

  void readValues(Encoding encoding, Bytes content, size_t first, std::span<Value> values) {
    if (encoding == Encoding::kPlain) return readPlain(chunk_.storage, content, first, values);
    ByteCursor bytes(content);
    const size_t end = first + values.size();
    if (encoding == Encoding::kRuns && chunk_.storage == Storage::kBoolean) {
      const auto flags = runsOf(bytes.take(bytes.fixed(4)), 1, end, work_.indices).subspan(first);
      for (size_t at = 0; at < values.size(); ++at) values[at] = flags[at] == 0 ? 0 : 1;
      return;
    }
    require(hasIndices(encoding), kUnsupported);
    const unsigned bits = bytes.byte();
    const auto indices = runsOf(bytes.rest(), bits, end, work_.indices).subspan(first);
    for (size_t at = 0; at < values.size(); ++at) {
      require(indices[at] < dictionary_.size(), "a value is not in its dictionary");
      values[at] = dictionary_[indices[at]];
    }
  }

  const NumberChunk& chunk_;
  Workspace& work_;
  // Later pages often do without the dictionary, so it is read only when one needs it.
  std::optional<Page> unreadDictionary_;
  std::vector<Value> dictionary_;
};

}  // namespace

void readNumberChunks(const JobContext& job, const std::filesystem::path& path,
                      std::span<const NumberChunk> chunks, size_t firstRow) {
  std::vector<Workspace> workspaces(job.team.size());
  job.team.forEach(chunks.size(), [&](size_t task, size_t member) {
    const NumberChunk& chunk = chunks[task];
    Workspace& workspace = workspaces[member];
    if (!workspace.file.is_open()) workspace.open(path);
    if (chunk.floats.empty()) {
      ChunkReader<double>(chunk, workspace).read(job, firstRow, chunk.doubles);
    } else {
      ChunkReader<float>(chunk, workspace).read(job, firstRow, chunk.floats);
    }
  });
}

}  // namespace firesteel::parquet
