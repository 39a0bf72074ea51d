#pragma once

#include <napi.h>

#include <memory>
#include <utility>

#include "binding/arguments.h"

namespace firesteel {

// Something that lasts from one job to the next. JavaScript closes it when it is done, as the
// garbage collector does not know its size. A running job keeps its own share.
template <typename Held>
struct Handle {
  using Pointer = std::shared_ptr<Held>;

  Napi::Value open(Napi::Env env, Pointer held) const {
    auto external = Napi::External<Pointer>::New(env, new Pointer(std::move(held)),
                                                 [](Napi::Env, Pointer* own) { delete own; });
    external.TypeTag(&tag);
    return external;
  }

  Pointer read(const Arguments& given) const {
    const Pointer& held = given.external<Pointer>(name, tag);
    require(held != nullptr, "a handle is closed");
    return held;
  }

  void close(const Napi::CallbackInfo& info) const {
    Arguments(info[0], Napi::Array::New(info.Env())).external<Pointer>(name, tag).reset();
  }

  // Of the field that holds it.
  const char* name;
  napi_type_tag tag;
};

}  // namespace firesteel
