#pragma once

#include <napi.h>

#include "binding/arguments.h"

namespace firesteel {

// Reads a learner's table with its bins, weights and validation rows.
TrainingData readData(const Arguments& given, bool mayBeStreamed);

// The arguments and results of these functions are typed in src/compute/trees.ts.
Napi::Value openBins(const Napi::CallbackInfo& info);
Napi::Value startBins(const Napi::CallbackInfo& info);
Napi::Value startEdgeFinding(const Napi::CallbackInfo& info);
Napi::Value startBinFilling(const Napi::CallbackInfo& info);
void closeBins(const Napi::CallbackInfo& info);

}  // namespace firesteel
