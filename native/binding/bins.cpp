#include "binding/bins.h"

#include <memory>

#include "binding/handle.h"
#include "binding/job.h"
#include "trees/binned_dataset.h"

namespace firesteel {
namespace {

constexpr Handle<BinnedDataset> kBins{"bins", {0x6669726573746565, 0x62696e6361636865}};

Napi::Value nothing(Napi::Env env) { return env.Undefined(); }

}  // namespace

TrainingData readData(const Arguments& given, bool mayBeStreamed) {
  const Arguments table = given.object("table");
  return {given.table("table", mayBeStreamed), given.optionalArray<const double>("weights"),
          given.optionalArray<const uint8_t>("validation"),
          table.has("bins") ? kBins.read(table) : nullptr};
}

Napi::Value openBins(const Napi::CallbackInfo& info) {
  return kBins.open(info.Env(), std::make_shared<BinnedDataset>());
}

Napi::Value startBins(const Napi::CallbackInfo& info) {
  const Arguments given(info[0], Napi::Array::New(info.Env()));
  const TrainingData data = readData(given, true);
  require(data.bins != nullptr, "the table has no bins");
  const BinRules rules{given.count("maxBins"), given.number("minLeafRows")};
  return startJob(given, [=](const JobContext& job) -> Delivery {
    data.check(job);
    return [rows = data.bins->begin(job, data, rules)](Napi::Env env) {
      return toTypedArray(env, rows);
    };
  });
}

Napi::Value startEdgeFinding(const Napi::CallbackInfo& info) {
  const Arguments given(info[0], Napi::Array::New(info.Env()));
  const TableView sample = given.table("sample");
  return startJob(given, [=, bins = kBins.read(given)](const JobContext& job) -> Delivery {
    bins->findEdges(job, sample);
    return nothing;
  });
}

Napi::Value startBinFilling(const Napi::CallbackInfo& info) {
  const Arguments given(info[0], Napi::Array::New(info.Env()));
  const TableView batch = given.table("batch");
  const size_t firstRow = given.count("firstRow");
  return startJob(given, [=, bins = kBins.read(given)](const JobContext& job) -> Delivery {
    bins->fill(job, firstRow, batch);
    return nothing;
  });
}

void closeBins(const Napi::CallbackInfo& info) { kBins.close(info); }

}  // namespace firesteel
