#include "binding/batches.h"

#include <vector>

#include "binding/arguments.h"
#include "binding/job.h"
#include "matrix/row_batches.h"

namespace firesteel {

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
