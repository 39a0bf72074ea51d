import { constants } from "node:buffer";
import { createReadStream } from "node:fs";
import { readFile, stat } from "node:fs/promises";
import { codeOf, ModelFileError, messageOf, OptionError } from "../core/errors.js";
import { checkPath, fileError, writeAtomically } from "../core/files.js";
import { checkMemory, explainAllocation } from "../core/memory.js";
import {
  PipelineModel,
  type PipelineState,
  SOURCE_KINDS,
  type StageState,
} from "../core/pipeline.js";
import { areReadingRules } from "../core/reading-rules.js";
import { checkModel, type Transformer } from "../core/stage.js";
import { quote, quotePath } from "../core/wording.js";
import { LinearRegressionModel } from "../models/linear/linear-regression.js";
import { LinearSVCModel } from "../models/linear/linear-svc.js";
import { LogisticRegressionModel } from "../models/linear/logistic-regression.js";
import { NaiveBayesModel } from "../models/linear/naive-bayes.js";
import {
  MultilayerPerceptronClassificationModel,
  MultilayerPerceptronRegressionModel,
} from "../models/neural/perceptrons.js";
import { AdaBoostClassificationModel } from "../models/trees/adaboost.js";
import {
  DecisionTreeClassificationModel,
  DecisionTreeRegressionModel,
} from "../models/trees/decision-tree.js";
import { GBTClassificationModel } from "../models/trees/gbt-classifier.js";
import { GBTRegressionModel } from "../models/trees/gbt-regressor.js";
import {
  RandomForestClassificationModel,
  RandomForestRegressionModel,
} from "../models/trees/random-forest.js";
import { WrapperModel } from "../models/wrappers/wrapper.js";
import { pack, unpack } from "./container.js";
import { FEATURE_READERS } from "./feature-readers.js";
import { checkJsonLimits, checkStageDepth, jsonTooLong } from "./file-limits.js";
import { checkLinearState, checkNaiveBayesState } from "./linear-state.js";
import { checkNetworkState } from "./network-state.js";
import { loadOnnx, needsWholeModel, OnnxModel } from "./onnx/load.js";
import { looksLikeOnnx } from "./onnx/outline.js";
import { searchReaders } from "./search-state.js";
import { TEXT_READERS } from "./text-readers.js";
import { checkTreeState } from "./tree-state.js";
import { wrapperReaders } from "./wrapper-state.js";

const READERS: Readonly<Record<string, (state: never) => Transformer>> = {
  PipelineModel: restorePipeline,
  ...FEATURE_READERS,
  ...TEXT_READERS,
  GBTClassificationModel: (state) =>
    new GBTClassificationModel(checkTreeState(state, "classification")),
  GBTRegressionModel: (state) => new GBTRegressionModel(checkTreeState(state, "regression")),
  DecisionTreeClassificationModel: (state) =>
    new DecisionTreeClassificationModel(checkTreeState(state, "classification")),
  DecisionTreeRegressionModel: (state) =>
    new DecisionTreeRegressionModel(checkTreeState(state, "regression")),
  RandomForestClassificationModel: (state) =>
    new RandomForestClassificationModel(checkTreeState(state, "classification")),
  RandomForestRegressionModel: (state) =>
    new RandomForestRegressionModel(checkTreeState(state, "regression")),
  AdaBoostClassificationModel: (state) =>
    new AdaBoostClassificationModel(checkTreeState(state, "classification")),
  ...wrapperReaders(restoreStage),
  ...searchReaders(restoreStage),
  LogisticRegressionModel: (state) =>
    new LogisticRegressionModel(checkLinearState(state, "classification")),
  LinearRegressionModel: (state) =>
    new LinearRegressionModel(checkLinearState(state, "regression")),
  LinearSVCModel: (state) => new LinearSVCModel(checkLinearState(state, "classification")),
  NaiveBayesModel: (state) => new NaiveBayesModel(checkNaiveBayesState(state)),
  MultilayerPerceptronClassificationModel: (state) =>
    new MultilayerPerceptronClassificationModel(checkNetworkState(state, "classification")),
  MultilayerPerceptronRegressionModel: (state) =>
    new MultilayerPerceptronRegressionModel(checkNetworkState(state, "regression")),
};

/** Every stage that a file may name, and how to check its state and rebuild it. */
export const STAGE_READERS: ReadonlyMap<string, (state: never) => Transformer> = new Map(
  Object.entries(READERS),
);

function restorePipeline({ stages, source = [], reading = {} }: PipelineState): PipelineModel {
  if (!source.every(({ name, kind }) => typeof name === "string" && SOURCE_KINDS.includes(kind))) {
    throw new TypeError("its source columns are not valid");
  }
  if (!areReadingRules(reading)) throw new TypeError("its rules for reading are not valid");
  return new PipelineModel(stages.map(restoreStage), { source, reading });
}

/** Checks a stage's state, and rebuilds it. */
export function restoreStage({ type, state }: StageState): Transformer {
  const reader = STAGE_READERS.get(type);
  if (reader) return reader(state as never);
  throw new ModelFileError(
    `it has a stage, ${quote(type)}, that this release does not know; upgrade Firesteel`,
  );
}

function checkSavable(model: Transformer): void {
  if (model instanceof OnnxModel) throw needsWholeModel("save");
  if (!STAGE_READERS.has(model.type)) {
    throw new OptionError(
      "model",
      `the stage ${quote(model.type)} cannot be saved, as it could not be loaded again`,
    );
  }
  if (model instanceof PipelineModel) model.stages.forEach(checkSavable);
  if (model instanceof WrapperModel) model.models.forEach(checkSavable);
}

/** The bytes of the model's file, in parts that borrow its arrays. It refuses what `load` would. */
export function encodeModel(model: Transformer): Uint8Array[] {
  checkSavable(checkModel("save", model));
  const { type, state } = model;
  try {
    checkStageDepth({ type, state });
    const parts = pack({ type, state });
    checkJsonLimits(parts[1]!);
    return parts;
  } catch (error) {
    const cause = messageOf(error) === "Invalid string length" ? jsonTooLong() : error;
    if (!(cause instanceof ModelFileError)) throw explainAllocation(cause, "saving the model");
    throw new OptionError("model", `cannot save the model: ${cause.message}`);
  }
}

/** Writes the model as one file. An earlier file at that path stays whole until the new one is. */
export async function save(model: Transformer, path: string): Promise<void> {
  const content = encodeModel(model);
  await writeAtomically(checkPath("save", path), content);
}

/** `readFile` stops at 2 GiB, which a deep forest can pass. */
async function readWhole(path: string): Promise<Buffer> {
  const { size } = await stat(path);
  // The file's bytes, and the model that is made from them.
  checkMemory(2 * size, `loading ${quotePath(path)}`, "free some, or train a smaller model");
  if (size < 2 ** 31) return readFile(path);
  if (size > constants.MAX_LENGTH) throw new Error("a file of over 4 GiB needs Node 22 or later");
  const file = Buffer.allocUnsafe(size);
  let filled = 0;
  for await (const chunk of createReadStream(path, { highWaterMark: 2 ** 24 }))
    filled += chunk.copy(file.subarray(filled, filled + chunk.length));
  return file.subarray(0, filled);
}

/** Too little memory is no fault of the file's. */
function passOnMemoryFailure(error: unknown): void {
  const explained = explainAllocation(error, "the model");
  if (codeOf(explained) === "out-of-memory") throw explained;
}

/**
 * Reads a model. Its file holds only data, which is checked; nothing in it is run. One of our ONNX
 * files gives a model that can only predict, through onnxruntime.
 */
export async function load(path: string): Promise<Transformer> {
  const file = await readWhole(checkPath("load", path)).catch((error: unknown) => {
    passOnMemoryFailure(error);
    throw fileError("read", path, error);
  });
  try {
    return looksLikeOnnx(file)
      ? await loadOnnx(file)
      : restoreStage(checkStageDepth(unpack(file) as StageState));
  } catch (error) {
    passOnMemoryFailure(error);
    const cause =
      error instanceof ModelFileError
        ? error.message
        : `it is damaged (${quote(messageOf(error))})`;
    throw new ModelFileError(`cannot load the model ${quotePath(path)}: ${cause}`, {
      cause: error,
    });
  }
}
