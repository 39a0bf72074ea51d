#pragma once

#include <napi.h>

namespace firesteel {

// Marks a RowEngineFactory that another addon hands to this one.
constexpr napi_type_tag kRowEngineTag{0x6669726573746565, 0x726f77656e67696e};

}  // namespace firesteel
