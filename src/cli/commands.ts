import { stat } from "node:fs/promises";
import { extname } from "node:path";
import { launchedRanks } from "../compute/mpi.js";
import { OptionError } from "../core/errors.js";
import { labelInputs } from "../core/pipeline.js";
import type { RunOptions } from "../core/run.js";
import type { Transformer } from "../core/stage.js";
import { type Warning, warning } from "../core/warning.js";
import { counted, quote, quotePath } from "../core/wording.js";
import { read } from "../data/read.js";
import { describeSource } from "../data/reading.js";
import type { SourceOptions } from "../data/source-options.js";
import { targetOf } from "../evaluation/answers.js";
import { evaluate } from "../evaluation/evaluate.js";
import { load } from "../formats/model-file.js";
import { needsWholeModel, OnnxModel } from "../formats/onnx/load.js";
import { labelledRows } from "../workflow/labelled-rows.js";
import { resultLines } from "../workflow/show/result.js";
import { confusionTable, groupTable, scoreTable } from "../workflow/show/scores.js";
import { summariseTarget } from "../workflow/summary.js";
import type { TrainResult } from "../workflow/train.js";
import type { TrainOptions } from "../workflow/train-options.js";
import { printCheckpointEvent } from "./checkpoint-notices.js";
import { modelPathOf } from "./model-path.js";
import { printJson, printLines, printWarnings } from "./output.js";

/** How a command that has work to finish ends after a signal. */
export interface Drain {
  /** How long it may take before the process just exits. */
  readonly milliseconds: number;
  /** Whether a signal is its normal end, and so gives the exit code 0. */
  readonly isSuccess: boolean;
}

/** What every command is given. It clears the progress bar before it prints. */
export interface Context {
  readonly run: RunOptions;
  clearProgress(): void;
  drainOnSignal(drain: Drain): void;
}

/** The folder that `train` wrote stands for the model in it. */
export async function loadModel(path: string): Promise<Transformer> {
  return load(await modelPathOf(path));
}

/** For a command that an ONNX file will not do for. */
export async function loadWholeModel(command: string, path: string): Promise<Transformer> {
  const model = await loadModel(path);
  if (model instanceof OnnxModel) throw needsWholeModel(command);
  return model;
}

export async function checkOutput(
  out: string,
  extensions: readonly string[],
  inputs: readonly string[],
): Promise<void> {
  if (!extensions.includes(extname(out).toLowerCase())) {
    const endings = extensions.filter(Boolean).join(" or ");
    throw new OptionError("out", `--out must end in ${endings}, not be ${quotePath(out)}`);
  }
  await checkNotAnInput(out, inputs);
}

export async function checkNotAnInput(out: string, inputs: readonly string[]): Promise<void> {
  const [target, ...sources] = await Promise.all(
    [out, ...inputs].map((path) => stat(path).catch(() => undefined)),
  );
  if (target && sources.some((source) => source?.ino === target.ino && source.dev === target.dev)) {
    throw new OptionError(
      "out",
      `--out ${quotePath(out)} would overwrite an input; choose another name`,
    );
  }
}

function parsePairs(flag: string, example: string, pairs: readonly string[]): [string, string][] {
  return pairs.map((pair) => {
    const equals = pair.indexOf("=");
    if (equals > 0) return [pair.slice(0, equals), pair.slice(equals + 1)];
    throw new OptionError(flag, `--${flag} takes ${example}, not ${quote(pair)}`);
  });
}

/** A value that is itself a list stands in square brackets. */
function parseGrid(pairs: readonly string[]): Record<string, string[]> {
  const grid = new Map<string, string[]>();
  for (const [name, text] of parsePairs("grid", "OPTION=A,B, such as maxDepth=4,8", pairs)) {
    const values = text
      .split(/,(?![^[]*\])/)
      .map((value) => value.trim().replace(/^\[(.*)\]$/, "$1"));
    grid.set(name, [...new Set([...(grid.get(name) ?? []), ...values])]);
  }
  return Object.fromEntries(grid);
}

interface TrainFlags extends Omit<TrainOptions, "set" | "grid"> {
  readonly json?: boolean;
  readonly set?: string[];
  readonly grid?: string[];
}

/** For `train` and `compare`. */
export async function trainCommand(
  work: (data: string, options: TrainOptions) => Promise<TrainResult>,
  data: string,
  { json, set = [], grid, ...flags }: TrainFlags,
  context: Context,
): Promise<void> {
  if (!flags.distributed && launchedRanks() > 1) {
    const message = `This is one of ${launchedRanks()} ranks, but without --distributed each trains alone on all the rows.`;
    printWarnings(warning("not-distributed", message));
  }
  const result = await work(data, {
    ...flags,
    set: Object.fromEntries(parsePairs("set", "OPTION=VALUE, such as maxIter=200", set)),
    ...(grid && { grid: parseGrid(grid) }),
    ...context.run,
    onCheckpoint: (event) => printCheckpointEvent(event, context),
  });
  context.clearProgress();
  // Of a cluster's ranks, only the one that wrote the files speaks.
  if (result.files.length === 0) return;
  printWarnings(result.summary.warnings);
  if (json) printJson(result.summary);
  else printLines(resultLines(result, { isTaskInferred: !flags.task && !flags.transform }));
}

export function skippedRows(rowCount: number, answered: number): Warning[] {
  const message = `${counted(rowCount - answered, "row")} got no answer, as a stage of the model has handleInvalid "skip".`;
  return answered < rowCount ? [{ code: "rows-skipped", column: null, message }] : [];
}

export async function evaluateCommand(
  modelPath: string,
  data: string,
  { json, by, ...source }: SourceOptions & { json?: boolean; by?: string },
  { run, clearProgress }: Context,
): Promise<void> {
  const model = await loadWholeModel("evaluate", modelPath);
  const target = targetOf(model);
  const labels = labelInputs(model).map(({ name }) => name);
  const made = model.outputs.some(({ name }) => name === by);
  const columns = [
    ...new Set([...model.inputs.map(({ name }) => name), ...labels, ...(by && !made ? [by] : [])]),
  ];
  const warnings: Warning[] = [];
  const frame = await read(data, {
    ...source,
    ...run,
    model,
    columns,
    onWarning: (found) => warnings.push(found),
  });
  const labelled = labels.reduce(
    (rows, name) => labelledRows(rows, name, describeSource(data, source.sql), warnings),
    frame,
  );
  const scores = await evaluate(model, labelled, { ...run, by });
  warnings.push(...skippedRows(labelled.rowCount, scores.rows), ...scores.warnings);
  clearProgress();
  printWarnings(warnings);
  if (json) {
    printJson({ ...summariseTarget(target), ...scores, rows: { test: scores.rows }, warnings });
    return;
  }
  printLines([
    `Scores for ${quote(target.labelCol)} on ${counted(scores.rows, "row")}`,
    "",
    ...scoreTable({ model: scores.metrics, baseline: scores.baseline }, scores.intervals),
    ...confusionTable(scores.confusion, scores.perClass),
    ...groupTable(by, scores),
  ]);
}
