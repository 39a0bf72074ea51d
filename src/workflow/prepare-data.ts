import { type Column, type Field, takeRows, toCategory } from "../core/columns.js";
import { DataError, OptionError } from "../core/errors.js";
import { checkFrame, Frame } from "../core/frame.js";
import { breathe, type RunOptions, runOf } from "../core/run.js";
import { classCodes, findClasses, numericLabels, type Target, weightsOf } from "../core/target.js";
import type { Warning } from "../core/warning.js";
import { counted, quote, quotePath } from "../core/wording.js";
import { type ReadOptions, readExpecting, sourceOptions } from "../data/read.js";
import { readFields } from "../data/read-fields.js";
import { chooseColumns } from "./choose-columns.js";
import { checkExtremeLabel, inferTask, labelledRows } from "./labelled-rows.js";
import { statedTask } from "./recipe.js";
import { DEFAULT_HOLDOUT, type Settings } from "./train-options.js";

export interface PreparedData {
  readonly task: Target["task"];
  readonly features: readonly Field[];
  readonly training: Frame;
  readonly test: Frame | undefined;
}

function readOptionsOf(settings: Settings): ReadOptions {
  const { sql, header, delimiter } = settings;
  return { sql, header, delimiter, ...runOf(settings) };
}

/** Columns that steer training instead of being learnt from. */
function roleColumns({ label, weight, group, set }: Settings): string[] {
  const roles = [label, weight, group, set.validationIndicatorCol];
  return [...new Set(roles.filter((name) => typeof name === "string"))];
}

async function loadData(data: Frame | string, settings: Settings): Promise<Frame> {
  const { drop, include, categorical } = settings;
  const named = [...roleColumns(settings), ...drop, ...include];
  if (typeof data === "string") {
    const kinds = Object.fromEntries(categorical.map((name) => [name, "category" as const]));
    return readExpecting(data, { ...readOptionsOf(settings), kinds }, named);
  }
  checkFrame("train", data).select(...named);
  const fileOption = Object.keys(sourceOptions).find((name) => name in settings);
  if (fileOption)
    throw new OptionError(fileOption, `train takes ${fileOption} only with the path of a file`);
  return categorical.reduce(
    (frame, name) => frame.withColumn(name, toCategory(frame.scalar(name))),
    data,
  );
}

/** As `frame.take`, but a column at a time, so that a large table does not hold the event loop. */
async function takeInTurn(frame: Frame, rows: Uint32Array, run: RunOptions): Promise<Frame> {
  const columns: [string, Column][] = [];
  for (const name of frame.columnNames) {
    await breathe(run);
    columns.push([name, takeRows(frame.column(name), rows)]);
  }
  return Frame.of(columns);
}

async function holdOut(
  frame: Frame,
  task: Target["task"],
  settings: Settings,
): Promise<[Frame, Frame | undefined]> {
  const { holdout = DEFAULT_HOLDOUT, group, label, seed } = settings;
  if (holdout === 0) return [frame, undefined];
  const by = group
    ? { groupBy: group }
    : { stratifyBy: task === "classification" ? label : undefined };
  const [training, test] = frame.splitRows([1 - holdout, holdout], { seed, ...by });
  if (test!.length > 0)
    return [await takeInTurn(frame, training!, settings), await takeInTurn(frame, test!, settings)];
  const few = group ? `the groups of ${quote(group)} are` : `${counted(frame.rowCount, "row")} are`;
  throw new DataError(
    `${few} too few to hold out ${holdout} of them; pass --holdout 0 to train on all`,
  );
}

async function loadTest(
  test: Frame | string,
  fields: readonly Field[],
  settings: Settings,
  warnings: Warning[],
): Promise<Frame> {
  const isPath = typeof test === "string";
  const frame = isPath
    ? await readFields(test, fields, readOptionsOf(settings))
    : test.select(...fields.map(({ name }) => name));
  return labelledRows(frame, settings.label, isPath ? quotePath(test) : "the test data", warnings);
}

/** From a raw table to the rows and columns to train and score on. Mistakes surface here, before the fit. */
export async function prepareData(
  data: Frame | string,
  settings: Settings,
  warnings: Warning[],
): Promise<PreparedData> {
  const { label, weight, drop, include, categorical } = settings;
  const run = runOf(settings);
  const whole = await loadData(data, settings);
  const labelled = labelledRows(
    whole,
    label,
    typeof data === "string" ? quotePath(data) : "the data",
    warnings,
  );
  // These look at the whole table, so that the rows they name are the file's.
  const task = statedTask(settings) ?? inferTask(label, whole.scalar(label));
  if (weight) weightsOf(whole, weight);
  if (task === "regression") {
    const { lossType: loss = "squared" } = settings.set;
    const labels = numericLabels(whole, label, { gaps: true, loss });
    if (loss === "squared") checkExtremeLabel(label, labels, warnings);
  }
  const roles = roleColumns(settings);
  const candidates = whole.columnNames.filter(
    (name) => !roles.includes(name) && !drop.includes(name),
  );
  const names = await chooseColumns(whole, candidates, [...include, ...categorical], warnings, run);
  const features = whole.select(...names).schema;

  const frame = labelled.select(...names, ...roles);
  const classes = task === "classification" ? findClasses(frame, label).classes : undefined;
  await breathe(run);
  const [training, test] =
    settings.test === undefined
      ? await holdOut(frame, task, settings)
      : [
          frame,
          await loadTest(settings.test, frame.select(...names, label).schema, settings, warnings),
        ];
  await breathe(run);
  if (test && classes) classCodes(test, label, classes);
  return { task, features, training, test };
}
