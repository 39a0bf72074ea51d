#include <napi.h>

#include "binding/tags.h"
#include "cuda/cuda_rows.h"
#include "cuda/device.h"

// The optional CUDA addon. It only lends the main addon a RowEngine, so both must be built from the
// same sources, which the name of its file ensures. src/compute/gpu/cuda.ts has its type.

namespace {

Napi::Value deviceName(const Napi::CallbackInfo& info) {
  return Napi::String::New(info.Env(), firesteel::deviceProperties().name);
}

Napi::Object initialise(Napi::Env env, Napi::Object exports) {
  static firesteel::RowEngineFactory factory = firesteel::makeCudaRows;
  const auto engine = Napi::External<firesteel::RowEngineFactory>::New(env, &factory);
  engine.TypeTag(&firesteel::kRowEngineTag);
  exports.Set("engine", engine);
  exports.Set("deviceName", Napi::Function::New(env, deviceName));
  return exports;
}

}  // namespace

NODE_API_MODULE(firesteel_cuda, initialise)
