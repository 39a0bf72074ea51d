#pragma once

#include <napi.h>

namespace firesteel {

Napi::Value openColumns(const Napi::CallbackInfo& info);
void closeColumns(const Napi::CallbackInfo& info);
Napi::Value startDelimitedParse(const Napi::CallbackInfo& info);
Napi::Value startJsonParse(const Napi::CallbackInfo& info);
Napi::Value startColumnTaking(const Napi::CallbackInfo& info);
Napi::Value splitRecords(const Napi::CallbackInfo& info);

}  // namespace firesteel
