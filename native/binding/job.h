#pragma once

#include <napi.h>

#include <algorithm>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include "binding/arguments.h"
#include "core/job_context.h"

namespace firesteel {

constexpr size_t kMaxThreads = 1024;

// Builds a job's result, on the JavaScript thread.
using Delivery = std::function<Napi::Value(Napi::Env)>;
// Does a job's work, on a pool thread. It must not touch JavaScript values.
using Work = std::function<Delivery(const JobContext&)>;

// Starts the work with the settings in `arguments.run`, and returns { result, cancel, completed }:
// a promise, a function that stops the job, and a function that reports its progress.
// With `run.atOnce`, it does the work on this thread instead, and returns the result itself.
Napi::Value startJob(const Arguments& arguments, Work work);

template <typename Value>
Napi::Value toTypedArray(Napi::Env env, const std::vector<Value>& values) {
  auto array = Napi::TypedArrayOf<Value>::New(env, values.size());
  std::copy(values.begin(), values.end(), array.Data());
  return array;
}

// A large array is handed over as it is, since a copy would hold the event loop.
template <typename Value>
Napi::Value toTypedArray(Napi::Env env, std::vector<Value>&& values) {
  const size_t bytes = values.size() * sizeof(Value);
  if (bytes < size_t{1} << 16) return toTypedArray(env, values);
  auto owner = std::make_unique<std::vector<Value>>(std::move(values));
  const auto release = [](napi_env, void*, void* held) {
    delete static_cast<std::vector<Value>*>(held);
  };
  napi_value buffer = nullptr;
  // Some runtimes, such as Electron, take no memory but their own.
  if (napi_create_external_arraybuffer(env, owner->data(), bytes, release, owner.get(), &buffer) !=
      napi_ok) {
    return toTypedArray(env, *owner);
  }
  return Napi::TypedArrayOf<Value>::New(env, owner.release()->size(),
                                        Napi::ArrayBuffer(env, buffer), 0);
}

}  // namespace firesteel
