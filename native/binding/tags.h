#pragma once

#include <napi.h>

namespace firesteel {

// These mark the RowEngineFactory and the Cluster that other addons hand to this one.
constexpr napi_type_tag kClusterTag{0x6669726573746565, 0x636c757374657273};
constexpr napi_type_tag kRowEngineTag{0x6669726573746565, 0x726f77656e67696e};

}  // namespace firesteel
