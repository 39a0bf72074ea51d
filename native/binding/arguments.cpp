#include "binding/arguments.h"

#include <cmath>
#include <limits>

namespace firesteel {

Arguments::Arguments(const Napi::Value& value, Napi::Array borrowed) : borrowed_(borrowed) {
  if (!value.IsObject()) throw Napi::TypeError::New(value.Env(), "an object was expected");
  object_ = value.As<Napi::Object>();
}

void Arguments::fail(const char* name, const char* problem) const {
  throw Napi::TypeError::New(env(), std::string(name) + " " + problem);
}

double Arguments::number(const char* name) const {
  const Napi::Value value = object_.Get(name);
  const double number = value.IsNumber() ? value.As<Napi::Number>().DoubleValue() : NAN;
  if (!std::isfinite(number)) fail(name, "is not a finite number");
  return number;
}

size_t Arguments::count(const char* name) const {
  const double value = number(name);
  if (value < 0 || value > std::numeric_limits<int32_t>::max() || value != std::floor(value)) {
    fail(name, "is not a count");
  }
  return static_cast<size_t>(value);
}

std::string Arguments::text(const char* name) const {
  const Napi::Value value = object_.Get(name);
  if (!value.IsString()) fail(name, "is not a string");
  return value.As<Napi::String>();
}

ColumnView Arguments::column(size_t rowCount) const {
  const auto ofTableLength = [&](auto values) {
    if (values.size() != rowCount) fail("a column", "is not as long as the table");
    return values.data();
  };
  ColumnView view;
  if (has("codes")) {
    view.categorical = true;
    view.codes = ofTableLength(array<const int32_t>("codes"));
    view.levelOfCode = array<const int32_t>("levelOfCode");
    view.levelCount = static_cast<uint32_t>(count("levelCount"));
  } else if (holds<float>("values")) {
    view.floats = ofTableLength(array<const float>("values"));
  } else {
    view.doubles = ofTableLength(array<const double>("values"));
  }
  return view;
}

bool Arguments::flag(const char* name) const {
  const Napi::Value value = object_.Get(name);
  if (!value.IsBoolean()) fail(name, "is not a boolean");
  return value.As<Napi::Boolean>();
}

std::vector<Arguments> Arguments::list(const char* name) const {
  const Napi::Value value = object_.Get(name);
  if (!value.IsArray()) fail(name, "is not an array");
  const auto array = value.As<Napi::Array>();
  std::vector<Arguments> items;
  items.reserve(array.Length());
  for (uint32_t index = 0; index < array.Length(); ++index)
    items.emplace_back(array.Get(index), borrowed_);
  return items;
}

TableView Arguments::table(const char* name, bool mayBeStreamed) const {
  const Arguments source = object(name);
  TableView table;
  table.rowCount = source.count("rowCount");
  ColumnView streamed;
  streamed.streamed = true;
  for (const Arguments& column : source.list("columns")) {
    const bool isStreamed = mayBeStreamed && column.has("streamed");
    table.columns.push_back(isStreamed ? streamed : column.column(table.rowCount));
  }
  if (!source.has("matrix")) return table;
  table.matrix = source.object("matrix").matrix();
  ColumnView inMatrix;
  inMatrix.inMatrix = true;
  table.columns.resize(table.columns.size() + table.matrix.width, inMatrix);
  for (const Arguments& column : source.list("codedSlots")) {
    const size_t slot = column.count("slot");
    if (slot >= table.matrix.width) fail("a slot", "is not in the matrix");
    table.columns[table.firstSlot() + slot] = column.column(table.rowCount);
  }
  return table;
}

MatrixView Arguments::matrix() const {
  return {count("rowCount"),
          count("width"),
          array<const double>("values"),
          optionalArray<const int32_t>("rowStarts"),
          optionalArray<const int32_t>("indices"),
          optionalArray<const double>("shift")};
}

}  // namespace firesteel
