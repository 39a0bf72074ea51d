#include <napi.h>

#include <cstdlib>
#include <string>

#include "binding/algebra.h"
#include "binding/arguments.h"
#include "binding/batches.h"
#include "binding/bins.h"
#include "binding/linear.h"
#include "binding/matrices.h"
#include "binding/reading.h"
#include "binding/text.h"
#include "binding/trees.h"
#include "core/instruction_set.h"

#ifdef _WIN32
#include <windows.h>
#endif
#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace {

// A worker thread has no other way to reach the environment that native libraries read.
void setEnvironmentDefault(const Napi::CallbackInfo& info) {
  const firesteel::Arguments given(info[0], Napi::Array::New(info.Env()));
  const std::string name = given.text("name");
  const std::string value = given.text("value");
#ifdef _WIN32
  if (GetEnvironmentVariableA(name.c_str(), nullptr, 0) == 0)
    _putenv_s(name.c_str(), value.c_str());
#else
  // NOLINTNEXTLINE(concurrency-mt-unsafe): there is no safe form, and a name is set at most once.
  setenv(name.c_str(), value.c_str(), 0);
#endif
}

// glibc keeps freed arrays of up to 32 MB, which are of no use to the larger ones of a fit.
void returnFreedMemory(const Napi::CallbackInfo&) {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

Napi::Object initialise(Napi::Env env, Napi::Object exports) {
#ifdef _WIN32
  // The pool's threads outlive a worker that loaded the addon. Elsewhere the linker sees to this.
  HMODULE self = nullptr;
  GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN,
                     reinterpret_cast<LPCWSTR>(&initialise), &self);
#endif
  Napi::Array sets = Napi::Array::New(env);
  for (const auto set : firesteel::supportedInstructionSets()) {
    sets.Set(sets.Length(), std::string(nameOf(set)));
  }
  exports.Set("instructionSets", sets);
  exports.Set("setEnvironmentDefault", Napi::Function::New(env, setEnvironmentDefault));
  exports.Set("returnFreedMemory", Napi::Function::New(env, returnFreedMemory));
  exports.Set("openBins", Napi::Function::New(env, firesteel::openBins));
  exports.Set("beginBins", Napi::Function::New(env, firesteel::startBins));
  exports.Set("findEdges", Napi::Function::New(env, firesteel::startEdgeFinding));
  exports.Set("fillBins", Napi::Function::New(env, firesteel::startBinFilling));
  exports.Set("closeBins", Napi::Function::New(env, firesteel::closeBins));
  exports.Set("boost", Napi::Function::New(env, firesteel::startBoosting));
  exports.Set("openBooster", Napi::Function::New(env, firesteel::openBooster));
  exports.Set("closeBooster", Napi::Function::New(env, firesteel::closeBooster));
  exports.Set("stepBooster", Napi::Function::New(env, firesteel::startBoosterStep));
  exports.Set("growForest", Napi::Function::New(env, firesteel::startForest));
  exports.Set("adaBoost", Napi::Function::New(env, firesteel::startAdaBoost));
  exports.Set("explainTrees", Napi::Function::New(env, firesteel::startExplanation));
  exports.Set("packTrees", Napi::Function::New(env, firesteel::startTreePacking));
  exports.Set("predictTreeRow", Napi::Function::New(env, firesteel::startRowPrediction));
  exports.Set("predictTrees", Napi::Function::New(env, firesteel::startTreePrediction));
  exports.Set("assemble", Napi::Function::New(env, firesteel::startAssembly));
  exports.Set("countCodes", Napi::Function::New(env, firesteel::startCodeCounts));
  exports.Set("moments", Napi::Function::New(env, firesteel::startMoments));
  exports.Set("rescale", Napi::Function::New(env, firesteel::startRescaling));
  exports.Set("findCollinear", Napi::Function::New(env, firesteel::startCollinearity));
  exports.Set("readNumberChunks", Napi::Function::New(env, firesteel::startChunkReading));
  exports.Set("gatherRows", Napi::Function::New(env, firesteel::startRowGathering));
  exports.Set("hashRows", Napi::Function::New(env, firesteel::startRowHashing));
  exports.Set("fitLinear", Napi::Function::New(env, firesteel::startLinearFit));
  exports.Set("predictLinear", Napi::Function::New(env, firesteel::startLinearPrediction));
  exports.Set("openWorkspace", Napi::Function::New(env, firesteel::openWorkspace));
  exports.Set("closeWorkspace", Napi::Function::New(env, firesteel::closeWorkspace));
  exports.Set("runSteps", Napi::Function::New(env, firesteel::startSteps));
  exports.Set("sparseScatter", Napi::Function::New(env, firesteel::startScatter));
  exports.Set("orthonormalise", Napi::Function::New(env, firesteel::startOrthonormalising));
  exports.Set("decompose", Napi::Function::New(env, firesteel::startDecomposition));
  exports.Set("tokenise", Napi::Function::New(env, firesteel::startTokenising));
  exports.Set("mergeTokens", Napi::Function::New(env, firesteel::startTokenMerge));
  exports.Set("findGrams", Napi::Function::New(env, firesteel::startGrams));
  exports.Set("keepTokens", Napi::Function::New(env, firesteel::startTokenFilter));
  exports.Set("findFrequencies", Napi::Function::New(env, firesteel::startFrequencies));
  exports.Set("countTokens", Napi::Function::New(env, firesteel::startCounting));
  exports.Set("fitWord2Vec", Napi::Function::New(env, firesteel::startWord2Vec));
  exports.Set("meanVectors", Napi::Function::New(env, firesteel::startMeanVectors));
  exports.Set("openColumns", Napi::Function::New(env, firesteel::openColumns));
  exports.Set("closeColumns", Napi::Function::New(env, firesteel::closeColumns));
  exports.Set("parseDelimited", Napi::Function::New(env, firesteel::startDelimitedParse));
  exports.Set("parseJson", Napi::Function::New(env, firesteel::startJsonParse));
  exports.Set("takeColumns", Napi::Function::New(env, firesteel::startColumnTaking));
  exports.Set("splitRecords", Napi::Function::New(env, firesteel::splitRecords));
  return exports;
}

}  // namespace

NODE_API_MODULE(firesteel, initialise)
