#pragma once

#include <napi.h>

#include <cstdint>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

#include "core/column_view.h"
#include "matrix/matrix_view.h"
#include "trees/table_view.h"

namespace firesteel {

// Reads the fields of a job's argument object, checking each. Every typed array that it hands out
// is added to `borrowed`, which the job holds until it ends.
class Arguments {
 public:
  Arguments(const Napi::Value& value, Napi::Array borrowed);

  bool has(const char* name) const { return !object_.Get(name).IsUndefined(); }
  double number(const char* name) const;
  // Reads a field that must be a whole number that fits an int32.
  size_t count(const char* name) const;
  std::string text(const char* name) const;
  Arguments object(const char* name) const { return {object_.Get(name), borrowed_}; }
  bool flag(const char* name) const;
  std::vector<Arguments> list(const char* name) const;
  // Only a job that reads nothing but bins may let columns be streamed.
  TableView table(const char* name, bool mayBeStreamed = false) const;
  // These read the argument object as a whole, and not one of its fields.
  ColumnView column(size_t rowCount) const;
  MatrixView matrix() const;

  template <typename Value>
  bool holds(const char* name) const {
    return isArrayOf<Value>(object_.Get(name));
  }

  template <typename Value>
  std::span<Value> array(const char* name) const {
    const Napi::Value value = object_.Get(name);
    if (!isArrayOf<Value>(value)) fail(name, "is not the right kind of typed array");
    Napi::Array borrowed = borrowed_;
    borrowed.Set(borrowed.Length(), value);
    auto typed = value.As<Napi::TypedArrayOf<std::remove_const_t<Value>>>();
    return {typed.Data(), typed.ElementLength()};
  }

  template <typename Value>
  std::span<Value> optionalArray(const char* name) const {
    return has(name) ? array<Value>(name) : std::span<Value>();
  }

  // The tag shows that the value was made as a `Held`.
  template <typename Held>
  Held& external(const char* name, const napi_type_tag& tag) const {
    const Napi::Value value = object_.Get(name);
    if (!value.IsExternal() || !value.As<Napi::External<Held>>().CheckTypeTag(&tag))
      fail(name, "is not the right kind of handle");
    return *value.As<Napi::External<Held>>().Data();
  }

  Napi::Env env() const { return object_.Env(); }
  Napi::Array borrowed() const { return borrowed_; }

 private:
  template <typename Value>
  static bool isArrayOf(const Napi::Value& value) {
    using Plain = std::remove_const_t<Value>;
    constexpr napi_typedarray_type kType = std::is_same_v<Plain, double>     ? napi_float64_array
                                           : std::is_same_v<Plain, float>    ? napi_float32_array
                                           : std::is_same_v<Plain, int32_t>  ? napi_int32_array
                                           : std::is_same_v<Plain, uint16_t> ? napi_uint16_array
                                                                             : napi_uint8_array;
    return value.IsTypedArray() && value.As<Napi::TypedArray>().TypedArrayType() == kType;
  }

  [[noreturn]] void fail(const char* name, const char* problem) const;

  Napi::Object object_;
  Napi::Array borrowed_;
};

}  // namespace firesteel
