#pragma once

#include <napi.h>

namespace firesteel {

// The arguments of these functions are typed in src/compute/batches.ts.
Napi::Value startChunkReading(const Napi::CallbackInfo& info);
Napi::Value startRowGathering(const Napi::CallbackInfo& info);
Napi::Value startRowHashing(const Napi::CallbackInfo& info);

}  // namespace firesteel
