#include "binding/batches.h"

#include <filesystem>
#include <string>
#include <vector>

#include "binding/arguments.h"
#include "binding/job.h"
#include "matrix/row_batches.h"
#include "reading/parquet/number_chunks.h"

namespace firesteel {
namespace {

uint64_t readOffset(const Arguments& given, const char* name) {
  const double offset = given.number(name);
  require(offset >= 0 && offset < 0x1p53, "a column lies outside the file");
  return static_cast<uint64_t>(offset);
}

parquet::NumberChunk readChunk(const Arguments& given) {
  const size_t storage = given.count("storage");
  require(storage <= static_cast<size_t>(parquet::Storage::kDouble), "a column has no known type");
  const bool isSingle = given.holds<float>("target");
  return {.start = readOffset(given, "start"),
          .end = readOffset(given, "end"),
          .storage = static_cast<parquet::Storage>(storage),
          .isOptional = given.flag("isOptional"),
          .isSnappy = given.flag("isSnappy"),
          .doubles = isSingle ? std::span<double>() : given.array<double>("target"),
          .floats = isSingle ? given.array<float>("target") : std::span<float>()};
}

}  // namespace

Napi::Value startChunkReading(const Napi::CallbackInfo& info) {
  const Arguments given(info[0], Napi::Array::New(info.Env()));
  const std::string name = given.text("path");
  const std::filesystem::path path(std::u8string(name.begin(), name.end()));
  const size_t firstRow = given.count("firstRow");
  std::vector<parquet::NumberChunk> chunks;
  for (const Arguments& chunk : given.list("chunks")) chunks.push_back(readChunk(chunk));
  return startJob(given, [=](const JobContext& job) -> Delivery {
    parquet::readNumberChunks(job, path, chunks, firstRow);
    return [](Napi::Env env) { return env.Undefined(); };
  });
}

Napi::Value startRowGathering(const Napi::CallbackInfo& info) {
  const Arguments given(info[0], Napi::Array::New(info.Env()));
  const size_t firstRow = given.count("firstRow");
  const size_t rowCount = given.count("rowCount");
  const auto rows = given.array<const int32_t>("rows");
  std::vector<GatheredColumn> columns;
  for (const Arguments& column : given.list("columns"))
    columns.push_back({column.column(rowCount), column.array<double>("target")});
  return startJob(given, [=](const JobContext& job) -> Delivery {
    gatherRows(job, columns, firstRow, rowCount, rows);
    return [](Napi::Env env) { return env.Undefined(); };
  });
}

Napi::Value startRowHashing(const Napi::CallbackInfo& info) {
  const Arguments given(info[0], Napi::Array::New(info.Env()));
  const auto hashes = given.array<int32_t>("hashes");
  std::vector<ColumnView> columns;
  for (const Arguments& column : given.list("columns"))
    columns.push_back(column.column(hashes.size()));
  return startJob(given, [=](const JobContext& job) -> Delivery {
    hashRows(job, columns, hashes);
    return [](Napi::Env env) { return env.Undefined(); };
  });
}

}  // namespace firesteel
