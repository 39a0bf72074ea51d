#pragma once

#include <napi.h>

#include <algorithm>
#include <functional>
#include <vector>

#include "binding/arguments.h"
#include "core/job_context.h"

namespace firesteel {

// Builds a job's result, on the JavaScript thread.
using Delivery = std::function<Napi::Value(Napi::Env)>;
// Does a job's work, on a pool thread. It must not touch JavaScript values.
using Work = std::function<Delivery(const JobContext&)>;

// Starts the work with the settings in `arguments.run`, and returns { result, cancel, completed }:
// a promise, a function that stops the job, and a function that reports its progress.
Napi::Value startJob(const Arguments& arguments, Work work);

template <typename Value>
Napi::Value toTypedArray(Napi::Env env, const std::vector<Value>& values) {
  auto array = Napi::TypedArrayOf<Value>::New(env, values.size());
  std::copy(values.begin(), values.end(), array.Data());
  return array;
}

}  // namespace firesteel
