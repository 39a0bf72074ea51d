#include "binding/reading.h"

#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "binding/arguments.h"
#include "binding/handle.h"
#include "binding/job.h"
#include "reading/column_store.h"
#include "reading/delimited_parser.h"
#include "reading/json_parser.h"
#include "reading/record_splitter.h"

namespace firesteel {
namespace {

constexpr Handle<ColumnStore> kColumns{"columns", {0x5d1c8a7e44b0f263, 0x9be3170cd6a25f48}};
constexpr size_t kMaxWidth = size_t{1} << 20;

std::string_view bytesOf(const Arguments& given) {
  const auto bytes = given.array<const uint8_t>("bytes");
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

Separators separatorsOf(const Arguments& given) {
  const std::string delimiter = given.text("delimiter");
  const std::string escape = given.text("quoteEscape");
  require(delimiter.size() == 1, "a delimiter is one byte");
  require(escape.empty() || escape == "\"" || escape == "\\", "a quote has no such escape");
  return {delimiter[0], escape.empty() ? '\0' : escape[0]};
}

std::vector<std::string> namesOf(const Arguments& given, const char* list) {
  std::vector<std::string> names;
  for (const Arguments& item : given.list(list)) names.push_back(item.text("name"));
  return names;
}

template <typename TextAt>
Napi::Array toStrings(Napi::Env env, size_t count, const TextAt& textAt) {
  Napi::Array strings = Napi::Array::New(env, count);
  for (uint32_t index = 0; index < count; ++index) {
    const Napi::HandleScope scope(env);
    const auto& text = textAt(index);
    strings.Set(index, Napi::String::New(env, text.empty() ? "" : text.data(), text.size()));
  }
  return strings;
}

Napi::Object toValue(Napi::Env env, const Progress& progress) {
  Napi::Object object = Napi::Object::New(env);
  object.Set("end", static_cast<double>(progress.end));
  object.Set("lines", static_cast<double>(progress.lines));
  if (progress.fault != nullptr) object.Set("fault", progress.fault);
  std::vector<double> tallies;
  for (const auto& [count, firstLine] : progress.tallies)
    tallies.insert(tallies.end(), {static_cast<double>(count), static_cast<double>(firstLine)});
  object.Set("tallies", toTypedArray(env, tallies));
  return object;
}

Napi::Object toValue(Napi::Env env, StoredColumn column) {
  Napi::Object object = Napi::Object::New(env);
  if (!column.values.empty()) object.Set("values", toTypedArray(env, std::move(column.values)));
  if (!column.examples.empty()) {
    object.Set("examples", toStrings(env, column.examples.size(),
                                     [&](size_t at) { return column.examples[at]; }));
  }
  if (column.hasLiterals) object.Set("hasLiterals", true);
  object.Set("filled", static_cast<double>(column.filled));
  auto& [pieces, lengths] = column.levels;
  if (lengths.empty()) return object;
  object.Set("codes", toTypedArray(env, std::move(column.codes)));
  object.Set("lengths", toTypedArray(env, std::move(lengths)));
  object.Set("pieces", toStrings(env, pieces.size(),
                                 [&](size_t at) { return std::move(column.levels.pieces[at]); }));
  return object;
}

}  // namespace

Napi::Value openColumns(const Napi::CallbackInfo& info) {
  const size_t width = Arguments(info[0], Napi::Array::New(info.Env())).count("width");
  require(width <= kMaxWidth, "the table is too wide");
  return kColumns.open(info.Env(), std::make_shared<ColumnStore>(width));
}

void closeColumns(const Napi::CallbackInfo& info) { kColumns.close(info); }

Napi::Value startDelimitedParse(const Napi::CallbackInfo& info) {
  const Arguments given(info[0], Napi::Array::New(info.Env()));
  const auto store = kColumns.read(given);
  const std::string_view text = bytesOf(given);
  const DelimitedLayout layout{separatorsOf(given),
                               given.count("width"),
                               given.count("minFields"),
                               given.count("maxRecordBytes"),
                               namesOf(given, "header"),
                               given.flag("keepsEmptyRows"),
                               given.flag("isQuotedText"),
                               given.array<const int32_t>("fields"),
                               given.array<const uint8_t>("expectations")};
  require(layout.fields.size() == store->width(), "each column needs a field");
  const bool isLast = given.flag("isLast");
  const double later = given.number("laterBytes");
  return startJob(given, [=](const JobContext& job) -> Delivery {
    const Progress progress =
        store->append(job, DelimitedParser(text, isLast, layout), text.size(), later);
    return [=](Napi::Env env) -> Napi::Value { return toValue(env, progress); };
  });
}

Napi::Value startJsonParse(const Napi::CallbackInfo& info) {
  const Arguments given(info[0], Napi::Array::New(info.Env()));
  const auto store = kColumns.read(given);
  const std::string_view text = bytesOf(given);
  const std::vector<std::string> keys = namesOf(given, "keys");
  const auto expectations = given.array<const uint8_t>("expectations");
  require(expectations.size() == store->width(), "each column needs an expectation");
  const bool isLast = given.flag("isLast");
  const bool listsKeys = given.flag("listsKeys");
  const double later = given.number("laterBytes");
  return startJob(given, [=](const JobContext& job) -> Delivery {
    const auto found = std::make_shared<Dictionary<char>>();
    const Progress progress =
        store->append(job, JsonParser(text, isLast, keys, expectations, listsKeys), text.size(),
                      later, listsKeys ? found.get() : nullptr);
    return [=](Napi::Env env) -> Napi::Value {
      Napi::Object object = toValue(env, progress);
      object.Set("keys", toStrings(env, found->size(), [&](size_t at) { return (*found)[at]; }));
      return object;
    };
  });
}

Napi::Value startColumnTaking(const Napi::CallbackInfo& info) {
  const Arguments given(info[0], Napi::Array::New(info.Env()));
  const auto store = kColumns.read(given);
  return startJob(given, [=](const JobContext& job) -> Delivery {
    const auto taken = std::make_shared<std::vector<StoredColumn>>(store->take(job));
    return [=](Napi::Env env) -> Napi::Value {
      Napi::Array columns = Napi::Array::New(env, taken->size());
      for (uint32_t index = 0; index < taken->size(); ++index)
        columns.Set(index, toValue(env, std::move((*taken)[index])));
      return columns;
    };
  });
}

Napi::Value splitRecords(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  const Arguments given(info[0], Napi::Array::New(env));
  const std::string_view text = bytesOf(given);
  const size_t count = given.count("count");
  RecordSplitter splitter(text, separatorsOf(given), given.flag("isLast"));
  Napi::Array records = Napi::Array::New(env);
  for (size_t at = 0; at < text.size() && records.Length() < count && splitter.split(at);) {
    const auto fields = splitter.fields();
    Napi::Object record = Napi::Object::New(env);
    record.Set("fields",
               toStrings(env, fields.size(), [&](size_t field) { return fields[field].text; }));
    record.Set("size", static_cast<double>(splitter.end() - at));
    record.Set("lines", static_cast<double>(1 + splitter.breaks()));
    if (splitter.isUnclosed() || splitter.hasStrayQuote())
      record.Set("fault", splitter.isUnclosed() ? "unclosed" : "stray");
    records.Set(records.Length(), record);
    at = splitter.end();
  }
  return records;
}

}  // namespace firesteel
