import { constants } from "node:fs";
import { access, mkdir, rm, stat } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { loadAddon } from "../compute/addon.js";
import { codeOf, FileError } from "../core/errors.js";
import { fileError, writeAtomically } from "../core/files.js";
import type { Frame } from "../core/frame.js";
import { PipelineModel } from "../core/pipeline.js";
import { announce, fitOf, type RunOptions, runOf } from "../core/run.js";
import type { Metrics } from "../core/scores/metrics.js";
import type { Target } from "../core/target.js";
import type { Warning } from "../core/warning.js";
import { quotePath } from "../core/wording.js";
import { labelledAnswers, targetOf } from "../evaluation/answers.js";
import { evaluate, ordinalErrors } from "../evaluation/evaluate.js";
import { withThreshold } from "../evaluation/threshold.js";
import { save } from "../formats/model-file.js";
import { encodeOnnx } from "../formats/onnx/export.js";
import { type OnnxCheck, verifyOnnx } from "../formats/onnx/verify.js";
import { chooseThreshold } from "./choose-threshold.js";
import { checkDevice, modelOptions } from "./families.js";
import { fitWarnings, unseenCategories } from "./model-checks.js";
import { type PreparedData, prepareData } from "./prepare-data.js";
import { recipeFor } from "./recipe.js";
import { summariseFit, summariseTarget, type TrainSummary } from "./summary.js";
import { resolveSettings, type Settings, type TrainOptions } from "./train-options.js";
import { divideOptions } from "./wrapping.js";

const VERIFIED_ROWS = 5000;

export interface TrainResult {
  readonly model: PipelineModel;
  readonly summary: TrainSummary;
  /** The paths written, if `out` was given. */
  readonly files: readonly string[];
}

/** A long fit should not end in finding that it cannot be saved. */
async function checkWritable(folder: string, nearest = resolve(folder)): Promise<void> {
  try {
    if ((await stat(nearest)).isDirectory()) return await access(nearest, constants.W_OK);
  } catch (error) {
    if (codeOf(error) === "ENOENT") return checkWritable(folder, dirname(nearest));
    throw fileError("write to", folder, error);
  }
  throw new FileError(
    folder,
    `cannot write to ${quotePath(folder)}: it is a file, and a folder is needed`,
  );
}

/** Exports the model, and checks the export on rows from all over the frame. */
async function checkedExport(
  model: PipelineModel,
  frame: Frame,
  run: RunOptions,
): Promise<{ file: Uint8Array; check: OnnxCheck | undefined }> {
  announce(run, "export");
  const file = await encodeOnnx(model, run);
  const length = Math.min(VERIFIED_ROWS, frame.rowCount);
  const sample = frame.take(
    Array.from({ length }, (_, index) => Math.floor((index * frame.rowCount) / length)),
  );
  return { file, check: await verifyOnnx(file, model, sample, run) };
}

/** Using the order does not always help, so an ordinal model is shown beside one that ignores it. */
async function unorderedMetrics(
  target: Target,
  { task, features, training, test }: PreparedData,
  settings: Settings,
): Promise<Metrics | null> {
  if (!test || target.task === "regression" || !target.ordinal) return null;
  const run = runOf(settings);
  const plain = { ...settings, task, set: divideOptions(settings).learner };
  const model = await recipeFor(
    task,
    plain,
    training,
    features.map(({ name }) => name),
  ).fit(training, fitOf(settings));
  const errors = ordinalErrors(target, await labelledAnswers(model, test, run));
  return { ...errors.metrics, ...(await evaluate(model, test, run)).metrics };
}

/** From a raw table to a scored model and, given `out`, its files. */
export async function train(data: Frame | string, options: TrainOptions): Promise<TrainResult> {
  const started = performance.now();
  const secondsSince = (time: number) => Math.round(performance.now() - time) / 1000;
  const settings = resolveSettings(options);
  const { out } = settings;
  const run = runOf(settings);
  modelOptions(settings);
  if (out) await checkWritable(out);
  await checkDevice(settings);

  const warnings: Warning[] = [];
  const prepared = await prepareData(data, settings, warnings);
  const { task, features, training, test, source } = prepared;
  const read = secondsSince(started);
  await loadAddon(run);
  const fitStarted = performance.now();
  const recipe = recipeFor(
    task,
    settings,
    training,
    features.map(({ name }) => name),
  );
  const threshold = await chooseThreshold(recipe, training, settings);
  const fitted = new PipelineModel((await recipe.fit(training, fitOf(settings))).stages, source);
  const fit = secondsSince(fitStarted);
  const model = threshold === undefined ? fitted : withThreshold(fitted, threshold);
  warnings.push(
    ...fitWarnings(model),
    ...(test && settings.test ? unseenCategories(model, test) : []),
  );
  const scores = test && (await evaluate(model, test, run));

  const unordered = await unorderedMetrics(targetOf(model), prepared, settings);

  const summarise = (onnx: OnnxCheck | undefined): TrainSummary => ({
    ...summariseTarget(targetOf(model)),
    model: settings.model,
    transform: settings.transform ?? null,
    device: model.device,
    rows: { train: training.rowCount, test: test?.rowCount ?? 0 },
    features: features.map(({ name, kind }) => ({ name, type: kind })),
    metrics: scores?.metrics ?? null,
    baseline: scores?.baseline ?? null,
    unordered,
    confusion: scores?.confusion ?? null,
    perClass: scores?.perClass ?? null,
    ...summariseFit(model),
    onnx: onnx ?? null,
    warnings,
    seconds: { read, fit, total: secondsSince(started) },
  });
  if (!out) return { model, summary: summarise(undefined), files: [] };

  const [outcome] = await Promise.allSettled([checkedExport(model, test ?? training, run)]);
  run.signal?.throwIfAborted();
  const exported = outcome.status === "fulfilled" ? outcome.value : undefined;
  if (exported && !exported.check) {
    const message =
      "model.onnx was not checked against the engine, as onnxruntime-node is not installed.";
    warnings.push({ code: "onnx-not-checked", column: null, message });
  }
  await mkdir(out, { recursive: true }).catch((error: unknown) => {
    throw fileError("make the folder", out, error);
  });
  const files = [
    join(out, "model.firesteel"),
    join(out, "model.onnx"),
    join(out, "metrics.json"),
  ] as const;
  await save(model, files[0]);
  // If the export failed, the model is still kept, and no earlier export may pass for its own.
  await (exported ? writeAtomically(files[1], exported.file) : rm(files[1], { force: true }));
  const summary = summarise(exported?.check);
  await writeAtomically(files[2], `${JSON.stringify(summary, null, 2)}\n`);
  if (outcome.status === "rejected") throw outcome.reason;
  return { model, summary, files };
}
