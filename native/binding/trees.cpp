#include "binding/trees.h"

#include <memory>
#include <string>
#include <type_traits>

#include "binding/arguments.h"
#include "binding/job.h"
#include "trees/booster.h"
#include "trees/predictor.h"

namespace firesteel {
namespace {

BoostingOptions readOptions(const Arguments& given) {
  BoostingOptions options;
  options.tree.maxLeaves = given.count("maxLeaves");
  options.tree.maxDepth = given.count("maxDepth");
  options.tree.featuresPerNode = given.count("featuresPerNode");
  options.tree.minLeafRows = given.number("minLeafRows");
  options.tree.minGain = given.number("minGain");
  options.tree.l1 = given.number("l1");
  options.tree.l2 = given.number("l2");
  options.tree.minCategoryRows = given.number("minCategoryRows");
  options.rounds = given.count("rounds");
  options.maxBins = given.count("maxBins");
  options.stepSize = given.number("stepSize");
  options.rowShare = given.number("rowShare");
  options.seed = given.count("seed");
  options.patience = given.count("patience");
  options.tolerance = given.number("tolerance");
  return options;
}

using ObjectiveFactory = std::function<std::unique_ptr<Objective>(const JobContext&)>;

ObjectiveFactory readObjective(const Arguments& given, size_t rowCount) {
  if (given.has("classes")) {
    const auto classes = given.array<const int32_t>("classes");
    require(classes.size() == rowCount, "the classes have the wrong length");
    return [classes, classCount = given.count("classCount")](const JobContext& job) {
      return classificationObjective(job, classes, classCount);
    };
  }
  const auto labels = given.array<const double>("labels");
  require(labels.size() == rowCount, "the labels have the wrong length");
  return [labels, loss = given.text("loss"), parameter = given.number("parameter")](
             const JobContext& job) { return regressionObjective(job, loss, parameter, labels); };
}

Link linkNamed(const std::string& name) {
  if (name == "exponential") return Link::kExponential;
  if (name == "logistic") return Link::kLogistic;
  if (name == "softmax") return Link::kSoftmax;
  require(name == "identity", "the link is unknown");
  return Link::kIdentity;
}

}  // namespace

Napi::Value startBoosting(const Napi::CallbackInfo& info) {
  const Arguments given(info[0], Napi::Array::New(info.Env()));
  const TrainingData data{given.table("table"), given.optionalArray<const double>("weights"),
                          given.optionalArray<const uint8_t>("validation")};
  const ObjectiveFactory makeObjective = readObjective(given.object("target"), data.table.rowCount);
  const BoostingOptions options = readOptions(given.object("options"));
  return startJob(given, [=](const JobContext& job) -> Delivery {
    auto result = std::make_shared<BoostingResult>(boost(job, data, *makeObjective(job), options));
    return [result](Napi::Env env) {
      Napi::Object ensemble = Napi::Object::New(env);
      result->ensemble.forEachArray([&](const char* name, const auto& values) {
        ensemble.Set(name, toTypedArray(env, values));
      });
      Napi::Object answer = Napi::Object::New(env);
      answer.Set("ensemble", ensemble);
      answer.Set("validationLosses", toTypedArray(env, result->validationLosses));
      return answer;
    };
  });
}

Napi::Value startTreePrediction(const Napi::CallbackInfo& info) {
  const Arguments given(info[0], Napi::Array::New(info.Env()));
  const Arguments arrays = given.object("ensemble");
  EnsembleView ensemble;
  ensemble.forEachArray([&](const char* name, auto& view) {
    view = arrays.array<typename std::remove_reference_t<decltype(view)>::element_type>(name);
  });
  const TableView table = given.table("table");
  const Link link = linkNamed(given.text("link"));
  const auto answers = given.array<double>("answers");
  return startJob(given, [=](const JobContext& job) -> Delivery {
    predict(job, ensemble, table, link, answers);
    return [](Napi::Env env) { return env.Undefined(); };
  });
}

}  // namespace firesteel
