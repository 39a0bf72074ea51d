#pragma once

#include <napi.h>

namespace firesteel {

// The arguments and results of these functions are typed in src/compute/trees.ts.
Napi::Value startBoosting(const Napi::CallbackInfo& info);
Napi::Value openBooster(const Napi::CallbackInfo& info);
void closeBooster(const Napi::CallbackInfo& info);
Napi::Value startBoosterStep(const Napi::CallbackInfo& info);
Napi::Value startForest(const Napi::CallbackInfo& info);
Napi::Value startAdaBoost(const Napi::CallbackInfo& info);
Napi::Value startExplanation(const Napi::CallbackInfo& info);
Napi::Value startTreePacking(const Napi::CallbackInfo& info);
Napi::Value startRowPrediction(const Napi::CallbackInfo& info);
Napi::Value startTreePrediction(const Napi::CallbackInfo& info);

}  // namespace firesteel
