import type { Cluster } from "../cluster/cluster.js";
import { pooledCounts } from "../cluster/pooled.js";
import { DataError, OptionError, ROW } from "../errors.js";
import {
  type CategoryColumn,
  countLevels,
  type Indexing,
  type ScalarColumn,
  toCategory,
} from "../frames/columns.js";
import type { Frame } from "../frames/frame.js";
import { optionText } from "../option-text.js";
import { satisfying } from "../options.js";
import type { Costs } from "../scores/costs.js";
import type { LifetimeName } from "../scores/lifetimes.js";
import { counted, listOf, quote } from "../wording.js";

/** A class, as the training data spelt it. */
export type Label = string | number | boolean;

/** A column that is added to a model's score, before its link. */
export interface Offset {
  readonly column: string;
  /** Set if the baseline can take the offset too: it is then added to a constant, or to its logarithm. */
  readonly link?: "identity" | "log";
}

/** What a regressor minimises, if that is not the squared error. It is judged by the same metric. */
export type OwnLoss =
  | { readonly metric: "deviance"; readonly power: number }
  | { readonly metric: "pinball"; readonly quantile: number }
  | { readonly metric: "mae" };

/**
 * The best constant predictions for some labels, which are the baseline's. With an offset, they are
 * for a row whose offset is 0.
 */
export interface Centres {
  readonly mean: number;
  readonly median: number;
  /** Set for the pinball loss. */
  readonly quantile?: number;
}

/** How a ranking model's rows compete. */
export interface Ranking {
  readonly groupCol: string;
  /** NDCG counts this many rows of each query. */
  readonly ndcgAt: number;
  readonly gain: "exponential" | "linear";
}

/** How a time to event is distributed about its predicted median. */
export interface Survival {
  readonly eventCol: string;
  readonly distribution: LifetimeName;
  /** The spread of the time's logarithm. */
  readonly scale: number;
  /** The one distribution that fits all the training rows best. */
  readonly baseline: { readonly median: number; readonly scale: number };
}

export interface ClassificationTarget {
  readonly task: "classification";
  readonly labelCol: string;
  readonly predictionCol: string;
  readonly probabilityCol: string;
  /** In ascending order, which is also the order of the probabilities. */
  readonly classes: readonly Label[];
  /** Set if that order has a meaning. It need not then be the alphabet's. */
  readonly ordinal?: true;
  /** Set when there are two classes. */
  readonly positiveClass?: Label;
  /**
   * Each class's share of the training rows, which is the baseline's prediction. An ONNX or
   * imported model has none.
   */
  readonly shares?: readonly number[];
  /** The same by weight, if the training rows had weights. */
  readonly weighted?: { readonly shares: readonly number[] };
  readonly offset?: Offset;
  /** The positive class is predicted when its probability is above this. If unset, the likeliest is. */
  readonly threshold?: number;
  /** Set if the threshold was chosen by costs. The model's metrics then include `cost`. */
  readonly costs?: Costs;
  /** Set if the label came from a StringIndexer. Predictions carry it on. */
  readonly indexing?: Indexing;
}

/** A model that predicts a number. An ONNX or imported one has none of the centres of its labels. */
export interface RegressionTarget extends Partial<Centres> {
  readonly task: "regression";
  readonly labelCol: string;
  readonly predictionCol: string;
  /** The centres by weight, if the training rows had weights. */
  readonly weighted?: Centres;
  readonly loss?: OwnLoss;
  readonly offset?: Offset;
  /** Set if the label is a relevance, and predictions only order the rows of a query. */
  readonly ranking?: Ranking;
  /** Set if the label is the time to an event, which some rows have yet to meet. */
  readonly survival?: Survival;
  /** Set if the model also gives the ends of an interval, which should hold this share of labels. */
  readonly interval?: { readonly level: number; readonly lowCol: string; readonly highCol: string };
}

/** What a model predicts. */
export type Target = ClassificationTarget | RegressionTarget;

export const labelValue = satisfying<Label>("a string, number or boolean", (value) =>
  ["string", "number", "boolean"].includes(typeof value),
);

export const MAX_CLASSES = 1000;
// Squares and sums of larger labels would overflow.
const LARGEST_LABEL = 1e100;

export function badValue(
  role: string,
  name: string,
  row: number,
  value: number,
  remedy: string,
): DataError {
  const problem = Number.isNaN(value) ? "is missing" : `is ${value}`;
  return new DataError(`the ${role} ${quote(name)} ${problem} in ${ROW}; ${remedy}`, {
    column: name,
    row: row + 1,
  });
}

export function numbersOf(frame: Frame, name: string): Float64Array {
  const values = frame.numbers(name);
  return values instanceof Float64Array ? values : new Float64Array(values);
}

/**
 * Returns the checked numeric labels. With `gaps`, missing labels are allowed. `nonNegative` names
 * the loss or model that forbids negative labels, if any.
 */
export function numericLabels(
  frame: Frame,
  name: string,
  { gaps, nonNegative }: { gaps?: boolean; nonNegative?: string } = {},
): Float64Array {
  const minimum = nonNegative ? 0 : -Infinity;
  const values = numbersOf(frame, name);
  for (let row = 0; row < values.length; row++) {
    const value = values[row]!;
    if (gaps && Number.isNaN(value)) continue;
    if (!(Math.abs(value) <= LARGEST_LABEL))
      throw badValue("label", name, row, value, "drop or correct that row");
    if (value < minimum)
      throw badValue("label", name, row, value, `${nonNegative} takes no negative label`);
  }
  return values;
}

export function weightsOf(frame: Frame, name: string): Float64Array {
  const values = numbersOf(frame, name);
  const row = values.findIndex((value) => !(value >= 0 && value <= LARGEST_LABEL));
  if (row >= 0)
    throw badValue("weight", name, row, values[row]!, "weights must be from 0 to 1e100");
  return values;
}

export function offsetsOf(frame: Frame, name: string): Float64Array {
  const values = numbersOf(frame, name);
  const row = values.findIndex((value) => !(Math.abs(value) <= LARGEST_LABEL));
  if (row < 0) return values;
  const remedy =
    values[row] === -Infinity
      ? "an exposure of 0 has no logarithm, so drop such rows"
      : "every row needs a finite offset";
  throw badValue("offset", name, row, values[row]!, remedy);
}

/** A label column as codes into its distinct labels, of which some may be unused. */
export function codedLabels(
  frame: Frame,
  name: string,
): { column: CategoryColumn; labels: readonly Label[] } {
  const source = frame.scalar(name);
  const column = toCategory(source);
  const missingRow = column.codes.indexOf(-1);
  if (missingRow >= 0)
    throw badValue("label", name, missingRow, Number.NaN, "drop or correct that row");
  if (source.kind === "number") {
    const labels = column.levels.map(Number);
    // Levels are in the order of their first rows.
    const endless = labels.findIndex((value) => !Number.isFinite(value));
    if (endless < 0) return { column, labels };
    const row = column.codes.indexOf(endless);
    throw badValue("label", name, row, labels[endless]!, "drop or correct that row");
  }
  const labels =
    source.kind === "boolean" ? column.levels.map((level) => level === "true") : column.levels;
  return { column, labels };
}

function recode(codes: Int32Array, mapping: readonly number[]): Int32Array {
  const result = new Int32Array(codes.length);
  const table = Int32Array.from(mapping);
  for (let row = 0; row < codes.length; row++) result[row] = table[codes[row]!]!;
  return result;
}

export function ascending<Value extends Label>(left: Value, right: Value): number {
  return left < right ? -1 : Number(left > right);
}

export interface Classes {
  readonly classes: Label[];
  readonly shares: number[];
}

/** `coded` is the label as `codedLabels` gives it, if that is at hand. */
export function classesOf(
  cluster: Cluster,
  frame: Frame,
  name: string,
  coded = codedLabels(frame, name),
): Classes {
  const { column, labels } = coded;
  const {
    keys,
    counts: [counts],
  } = pooledCounts(cluster, labels, countLevels(column));
  const rowCount = cluster.allReduceSum(frame.rowCount);
  const classes = keys.filter((_, code) => counts[code]! > 0).sort(ascending);
  if (classes.length < 2) {
    throw new DataError(
      `the label ${quote(name)} has only one class, ${listOf(classes)}, in the training rows; a classifier needs two`,
      { column: name },
    );
  }
  if (classes.length > MAX_CLASSES) {
    throw new DataError(
      `the label ${quote(name)} has ${counted(classes.length, "distinct value")}, but a classifier takes at most ${MAX_CLASSES}; choose another label, or regression`,
      { column: name },
    );
  }
  return { classes, shares: classes.map((label) => counts[keys.indexOf(label)]! / rowCount) };
}

/** The classes, and each row's index among them. */
export function findClasses(
  cluster: Cluster,
  frame: Frame,
  name: string,
): Classes & { readonly codes: Int32Array } {
  const coded = codedLabels(frame, name);
  const found = classesOf(cluster, frame, name, coded);
  const places = coded.labels.map((label) => found.classes.indexOf(label));
  return { ...found, codes: recode(coded.column.codes, places) };
}

/** Each row's index among a model's classes. A label that the model never saw is an error. */
export function classCodes(frame: Frame, name: string, classes: readonly Label[]): Int32Array {
  const { column, labels } = codedLabels(frame, name);
  const indexOf = new Map(classes.map((label, index) => [String(label), index]));
  const codes = recode(
    column.codes,
    column.levels.map((level) => indexOf.get(level) ?? -1),
  );
  const row = codes.indexOf(-1);
  if (row < 0) return codes;
  const found = labels[column.codes[row]!];
  const bare = (label: unknown) =>
    String(label)
      .toLowerCase()
      .replace(/^\s+|[\s.]+$/g, "");
  const near = classes.find((label) => bare(label) === bare(found));
  const remedy =
    near === undefined
      ? "correct or drop such rows"
      : `it differs from ${quote(near)} only in case, spaces or a full stop, so correct that, as with ${optionText("sql")}`;
  throw new DataError(
    `the label ${quote(name)} is ${quote(found)} in ${ROW} of the test data, but the classes in training were ${listOf(classes)}; ${remedy}`,
    { column: name, row: row + 1 },
  );
}

/** Whether an option, which may be text from the command line, names this class. */
export function spells(given: Label, label: Label): boolean {
  if (typeof label === "number") return label === Number(given);
  return (
    String(label) === (typeof label === "boolean" ? String(given).toLowerCase() : String(given))
  );
}

/** Chooses the positive class: the later of the two, unless the other is asked for. */
export function choosePositive(
  classes: readonly Label[],
  wanted: Label | undefined,
): Label | undefined {
  if (wanted === undefined) return classes.length === 2 ? classes[1] : undefined;
  const found = classes.find((label) => spells(wanted, label));
  if (found !== undefined && classes.length === 2) return found;
  throw new OptionError(
    "positiveClass",
    `the positive class must be one of exactly two, but ${quote(wanted)} was given and the classes are ${listOf(classes)}`,
  );
}

/** Classes as a column of the kind that the labels had. */
export function labelColumn(classes: readonly Label[], codes: Int32Array): ScalarColumn {
  const [first] = classes;
  if (typeof first === "string") return { kind: "category", codes, levels: classes.map(String) };
  const numbers = classes.map(Number);
  const values = new Float64Array(codes.length);
  for (let row = 0; row < codes.length; row++) values[row] = numbers[codes[row]!]!;
  return { kind: typeof first === "boolean" ? "boolean" : "number", values };
}

/** The position of the positive class, if there is one. */
export function positiveIndex({
  classes,
  positiveClass,
}: ClassificationTarget): number | undefined {
  return positiveClass === undefined ? undefined : classes.indexOf(positiveClass);
}

export function labelKind(target: Target): ScalarColumn["kind"] {
  return target.task === "regression"
    ? "number"
    : labelColumn(target.classes, new Int32Array()).kind;
}
