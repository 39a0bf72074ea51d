import { DataError, OptionError } from "../core/errors.js";
import { columnFrom } from "../core/frames/column-from.js";
import { type Cell, countLevels, type ScalarColumn, takeRows } from "../core/frames/columns.js";
import type { Frame } from "../core/frames/frame.js";
import { slotColumns } from "../core/frames/vectors.js";
import type { RunOptions } from "../core/running/run.js";
import { chanceOfLasting } from "../core/scores/lifetimes.js";
import type { Transformer } from "../core/stages/stage.js";
import { numbersOf, type RegressionTarget, type Target } from "../core/stages/target.js";
import { mean, quantileOfSorted } from "../core/statistics.js";
import { partialDependence } from "../evaluation/explanations/partial-dependence.js";
import { predictionsOf, targetOf } from "../evaluation/predictions.js";
import { horizonsOf } from "../models/survival/chances.js";
import { amount, cellText, clip } from "./format.js";
import { largestOf, sampleOf, sortedDrawable } from "./samples.js";
import type { TrainSummary } from "./summary.js";
import { isHeavy, rowWork } from "./work.js";

/** A model's mean prediction as one column is set to each of some values: its partial dependence. */
export interface Effect {
  readonly column: string;
  /** Numbers and dates are in ascending order. If many rows have no value, null comes last. */
  readonly values: readonly Cell[];
  readonly means: readonly number[];
  /** What the means are of, as in "chance that sold is “yes”". */
  readonly measure: string;
  readonly isShare: boolean;
}

const MAX_COLUMNS = 6;
const MAX_VALUES = 8;
const MAX_LEVELS = 12;
/** What a model has learnt of a rarer level is mostly noise. */
const MIN_LEVEL_SHARE = 0.005;
const MIN_MISSING_SHARE = 0.05;
const SURVEYED_ROWS = 5000;
const MAX_ROWS = 200;
const MIN_ROWS = 20;
/** Bounds the rows times the work of predicting one, which is counted in trees. */
const BUDGET = { plain: 300_000, heavy: 5_000_000 };

function spreadOver(sorted: Float64Array, count: number): number[] {
  return Array.from(
    { length: count },
    (_, at) => sorted[Math.floor((0.05 + (0.9 * at) / (count - 1)) * sorted.length)]!,
  );
}

/** Chooses the commonest levels, or values from the 5th percentile to the 95th. */
function valuesToTry(column: ScalarColumn): Exclude<Cell, number[]>[] {
  if (column.kind === "category") {
    const counts = countLevels(column);
    return largestOf(counts, MAX_LEVELS)
      .filter((code) => counts[code]! >= MIN_LEVEL_SHARE * column.codes.length)
      .map((code) => column.levels[code]!);
  }
  const sorted = sortedDrawable(column.values);
  if (sorted.length === 0) return [];
  const usual = new Set(spreadOver(sorted, MAX_VALUES));
  // A column that is mostly one value, such as 0, has its effect in the few other rows.
  const rest =
    usual.size < MAX_VALUES / 2 ? sorted.filter((value) => !usual.has(value)) : undefined;
  const others = rest?.length ? spreadOver(rest, MAX_VALUES - usual.size) : [];
  return [...new Set([...usual, ...others])]
    .sort((left, right) => left - right)
    .map((value) =>
      column.kind === "date" ? new Date(value) : column.kind === "boolean" ? value === 1 : value,
    );
}

/** Of more than two classes, it follows the mean class if they are ordered numbers, or else the one that moves most. */
function meansIn(
  dependence: Frame,
  target: Target,
  label: string,
): Omit<Effect, "column" | "values"> {
  if (target.task === "regression") {
    const measure = target.ranking ? "ranking score" : "prediction";
    return { means: [...dependence.numbers("prediction")], measure, isShare: false };
  }
  const { classes, positiveClass, ordinal } = target;
  const rows = dependence.toObjects().map(({ probability }) => probability as number[]);
  if (ordinal && positiveClass === undefined && typeof classes[0] === "number") {
    const means = rows.map((shares) =>
      shares.reduce((total, share, code) => total + share * Number(classes[code]), 0),
    );
    return { means, measure: "prediction", isShare: false };
  }
  const sharesOf = (code: number) => rows.map((shares) => shares[code]!);
  const moves = classes.map((_, code) => Math.max(...sharesOf(code)) - Math.min(...sharesOf(code)));
  const code =
    positiveClass === undefined ? (largestOf(moves, 1)[0] ?? 0) : classes.indexOf(positiveClass);
  return {
    means: sharesOf(code),
    measure: `chance that ${clip(label, 30)} is “${cellText(classes[code], 24)}”`,
    isShare: true,
  };
}

/** A round time that about half of the rows were followed beyond. */
export function horizonOf(times: Float64Array | Float32Array): number {
  return Number(quantileOfSorted(sortedDrawable(times), 0.5).toPrecision(2));
}

/**
 * As partial dependence, but of the chance of lasting. A low risk's predicted time lies far beyond
 * the data, and would swamp a mean of times.
 */
async function chancesOfLasting(
  model: Transformer,
  sample: Frame,
  { feature, values, horizon }: { feature: string; values: readonly Cell[]; horizon: number },
  run: RunOptions,
): Promise<Omit<Effect, "column" | "values">> {
  const { predictionCol, survival } = targetOf(model) as RegressionTarget;
  const grid = columnFrom(feature, values);
  const means: number[] = [];
  for (const point of values.keys()) {
    const rows = sample.withColumn(
      feature,
      takeRows(grid, new Uint32Array(sample.rowCount).fill(point)),
    );
    const medians = numbersOf(await predictionsOf(model, rows, run), predictionCol);
    means.push(mean(medians.map((median) => chanceOfLasting(survival!, median, horizon))));
  }
  return { means, measure: `chance of lasting beyond ${amount(horizon)}`, isShare: true };
}

function hasManyGaps(column: ScalarColumn): boolean {
  const gaps =
    column.kind === "category"
      ? column.codes.filter((code) => code < 0)
      : column.values.filter(Number.isNaN);
  const rows = column.kind === "category" ? column.codes.length : column.values.length;
  return gaps.length >= MIN_MISSING_SHARE * rows;
}

/** The column of this name or else, as in a LibSVM table, the slot of a vector. */
function columnIn(frame: Frame, name: string): ScalarColumn | undefined {
  for (const { name: own } of frame.schema) {
    const column = frame.plain(own);
    if (column.kind !== "vector") {
      if (own === name) return column;
      continue;
    }
    const slot = column.slots.findIndex((one) => one.name === name);
    if (slot >= 0) return { kind: "number", values: slotColumns(column, [slot])[0]! };
  }
  return undefined;
}

/**
 * Finds the effects of the first few `strongest` columns, apart from free text. A costly model is
 * averaged over fewer rows, and then over fewer columns, so that the page stays quick.
 */
export async function effectsOf(
  { summary, model }: { readonly summary: TrainSummary; readonly model: Transformer },
  training: Frame,
  strongest: readonly string[],
  run: RunOptions,
): Promise<{ effects: Effect[]; rows: number }> {
  const affordable = BUDGET[isHeavy(summary) ? "heavy" : "plain"] / rowWork(model, summary);
  const rows = Math.min(training.rowCount, MAX_ROWS, Math.max(MIN_ROWS, Math.floor(affordable)));
  const count = Math.min(MAX_COLUMNS, Math.ceil((MAX_COLUMNS * affordable) / MIN_ROWS));
  const text = summary.features.filter(({ type }) => type === "text").map(({ name }) => name);
  const names = strongest
    .filter((name) => !text.includes(name) && name !== summary.offset?.column)
    .slice(0, count);
  const varied = model.inputs.filter(
    ({ name, kind }) => kind === "vector" || (kind !== "tokens" && names.includes(name)),
  );
  const surveyed = sampleOf(training.select(...varied.map(({ name }) => name)), SURVEYED_ROWS);
  const sample = sampleOf(training, rows, 1);
  const horizon =
    summary.survival && (horizonsOf(model).at(-1) ?? horizonOf(training.numbers(summary.label)));
  const effects: Effect[] = [];
  for (const feature of names) {
    const column = columnIn(surveyed, feature);
    const present = column ? valuesToTry(column) : [];
    const values = present.length > 0 && hasManyGaps(column!) ? [...present, null] : present;
    if (values.length < 2 || (summary.survival && !sample.has(feature))) continue;
    try {
      const found = summary.survival
        ? await chancesOfLasting(model, sample, { feature, values, horizon: horizon! }, run)
        : meansIn(
            await partialDependence(model, sample, { ...run, feature, values }),
            targetOf(model),
            summary.label,
          );
      effects.push({ column: feature, values, ...found });
    } catch (error) {
      // A user's own stages may refuse a value or rename a slot. The page does without that chart.
      if (!(error instanceof DataError || error instanceof OptionError)) throw error;
    }
  }
  return { effects: effects.filter(({ means }) => means.every(Number.isFinite)), rows };
}
