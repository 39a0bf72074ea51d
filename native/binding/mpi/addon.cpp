#include <napi.h>

#include <numeric>
#include <vector>

#include "binding/tags.h"
#include "mpi/mpi_cluster.h"

// The optional MPI addon. It lends the main addon a Cluster, so both must be built from the same
// sources, which the name of its file ensures. src/compute/mpi.ts has its type.

namespace {

using firesteel::MpiCluster;

MpiCluster& cluster() {
  static auto* const joined = new MpiCluster();
  return *joined;
}

template <typename Value>
std::span<Value> arrayIn(const Napi::CallbackInfo& info, napi_typedarray_type type) {
  if (!info[0].IsTypedArray() || info[0].As<Napi::TypedArray>().TypedArrayType() != type)
    throw Napi::TypeError::New(info.Env(), "that is not the right kind of typed array");
  auto array = info[0].As<Napi::TypedArrayOf<Value>>();
  return {array.Data(), array.ElementLength()};
}

void sum(const Napi::CallbackInfo& info) {
  cluster().sum(arrayIn<double>(info, napi_float64_array));
}

// Returns a view of each rank's bytes.
Napi::Value gather(const Napi::CallbackInfo& info) {
  Napi::Array parts = Napi::Array::New(info.Env());
  const auto allocate = [](void* context, std::span<const uint64_t> sizes) {
    Napi::Array& views = *static_cast<Napi::Array*>(context);
    const size_t total = std::accumulate(sizes.begin(), sizes.end(), size_t{0});
    auto all = Napi::ArrayBuffer::New(views.Env(), total);
    size_t start = 0;
    for (const uint64_t size : sizes) {
      views.Set(views.Length(), Napi::Uint8Array::New(views.Env(), size, all, start));
      start += size;
    }
    return all.Data();
  };
  cluster().gatherBytes(std::as_bytes(arrayIn<uint8_t>(info, napi_uint8_array)), allocate, &parts);
  return parts;
}

Napi::Value traffic(const Napi::CallbackInfo& info) {
  Napi::Object counts = Napi::Object::New(info.Env());
  counts.Set("bytes", static_cast<double>(cluster().bytesOffered()));
  counts.Set("exchanges", static_cast<double>(cluster().exchanges()));
  return counts;
}

void finish(const Napi::CallbackInfo& /*info*/) { MpiCluster::finish(); }

void abortJob(const Napi::CallbackInfo& info) {
  MpiCluster::abort(info[0].ToNumber().Int32Value());
}

// Starts MPI, which loading alone does not.
Napi::Value join(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  const auto handle = Napi::External<firesteel::Cluster>::New(env, &cluster());
  handle.TypeTag(&firesteel::kClusterTag);
  Napi::Object world = Napi::Object::New(env);
  world.Set("handle", handle);
  world.Set("rank", static_cast<double>(cluster().rank()));
  world.Set("size", static_cast<double>(cluster().size()));
  world.Set("sum", Napi::Function::New(env, sum));
  world.Set("gather", Napi::Function::New(env, gather));
  world.Set("traffic", Napi::Function::New(env, traffic));
  world.Set("finish", Napi::Function::New(env, finish));
  world.Set("abort", Napi::Function::New(env, abortJob));
  return world;
}

Napi::Object initialise(Napi::Env env, Napi::Object exports) {
  exports.Set("join", Napi::Function::New(env, join));
  return exports;
}

}  // namespace

NODE_API_MODULE(firesteel_mpi, initialise)
