import {
  encode,
  isMissing,
  isScalar,
  type ScalarColumn,
  toCategory,
} from "../../core/frames/columns.js";
import type { Frame } from "../../core/frames/frame.js";
import { optionText } from "../../core/option-text.js";
import { Random } from "../../core/random.js";
import { type RunOptions, yieldToEventLoop } from "../../core/running/run.js";
import { atOnce } from "../../core/running/steps.js";
import { sortByNumbers } from "../../core/tables/sorting.js";
import type { Task } from "../../core/tasks/task.js";
import type { Warning } from "../../core/warning.js";
import { quote } from "../../core/wording.js";
import { loaded } from "../../data/streamed/loading.js";

// Detects target leakage. Each column alone predicts the label through a look-up table, which is
// scored by leave-one-out cross-validation.

/**
 * A column that explains this share of the label's variation is suspect. Strong legitimate
 * predictors, such as an iris's petals, come close to this.
 */
const LEAKING_SHARE = 0.9;
const MIN_ROWS = 40;
const MAX_BINS = 64;
const MAX_VALUES = 1e6;
const [MIN_SAMPLE, MAX_SAMPLE] = [2000, 20_000];
const MAX_WARNINGS = 5;

interface Cells {
  /** Each row's cell of the look-up table. Cell 0 holds the missing values. */
  readonly cellOfRow: Int32Array;
  readonly count: number;
}

/** Returns each row's rank among the sorted values. Equal values share a rank, and gaps have 0. */
function placesOf(values: Float64Array | Float32Array): Float64Array {
  const order = atOnce(sortByNumbers(values));
  const places = new Float64Array(values.length);
  for (let at = 1; at < order.length && !Number.isNaN(values[order[at]!]); at++) {
    const row = order[at]!;
    const before = order[at - 1]!;
    places[row] = values[row] === values[before] ? places[before]! : at;
  }
  return places;
}

function cellsOfLevels(codes: Int32Array, count: number): Cells {
  return { cellOfRow: codes.map((code) => code + 1), count: count + 1 };
}

function cellsOfNumbers(values: Float64Array | Float32Array, places: Float64Array): Cells {
  const { length } = values;
  const bins = Math.min(MAX_BINS, Math.ceil(length / 5));
  const seen = new Set<number>();
  for (let row = 0; row < length && seen.size <= bins; row++) seen.add(places[row]!);
  if (seen.size <= bins) {
    const { codes, distinct } = encode(values, Number.isNaN);
    return cellsOfLevels(codes, distinct.length);
  }
  const cellOfRow = new Int32Array(length);
  for (let row = 0; row < length; row++)
    if (!Number.isNaN(values[row])) cellOfRow[row] = 1 + (places[row]! * bins) / length;
  return { cellOfRow, count: bins + 1 };
}

/**
 * The label as one sparse vector per row: a 1 in the slot of its class or, for a number, its rank
 * in slot 0.
 */
interface Labels {
  readonly slots: Int32Array;
  readonly values: Float64Array;
  readonly width: number;
}

function labelsOf(column: ScalarColumn, task: Task): Labels {
  if (!task.hasClasses && column.kind !== "category")
    return {
      slots: new Int32Array(column.values.length),
      values: placesOf(column.values),
      width: 1,
    };
  const { codes, levels } = toCategory(column);
  return { slots: codes, values: new Float64Array(codes.length).fill(1), width: levels.length };
}

/** Returns the squared error of predicting each row by the mean of the other rows in its cell. */
function errorOf({ cellOfRow, count }: Cells, { slots, values, width }: Labels): number {
  // With many cells and classes, most pairs of them have no row.
  const sums: Record<number, number> =
    count * width > MAX_VALUES ? {} : new Float64Array(count * width);
  const [sizes, squares, lengths] = [
    new Float64Array(count),
    new Float64Array(count),
    new Float64Array(count),
  ];
  for (let row = 0; row < slots.length; row++) {
    const cell = cellOfRow[row]!;
    const value = values[row]!;
    const key = cell * width + slots[row]!;
    const before = sums[key] ?? 0;
    sums[key] = before + value;
    sizes[cell]!++;
    squares[cell]! += value * value;
    lengths[cell]! += value * (2 * before + value);
  }
  let [error, alone] = [0, 0];
  for (const [cell, size] of sizes.entries()) {
    if (size === 1) alone++;
    else if (size > 1) error += (squares[cell]! - lengths[cell]! / size) * (size / (size - 1)) ** 2;
  }
  // A row that is alone in its cell can only be given the overall mean.
  return alone === 0
    ? error
    : error +
        (alone / slots.length) *
          errorOf({ cellOfRow: new Int32Array(slots.length), count: 1 }, { slots, values, width });
}

/**
 * Finds the single threshold that best separates the rarest class from the others, which bins may
 * be too coarse to find.
 */
function bestCut(
  values: Float64Array | Float32Array,
  places: Float64Array,
  { slots, width }: Labels,
): Cells {
  const sizes = new Float64Array(width);
  for (const slot of slots) sizes[slot]!++;
  const rare = sizes.indexOf(
    sizes.reduce((smallest, size) => Math.min(smallest, size || smallest), Infinity),
  );
  const [rows, hits] = [new Float64Array(slots.length + 1), new Float64Array(slots.length + 1)];
  let [allRows, allHits] = [0, 0];
  for (let row = 0; row < places.length; row++) {
    const place = places[row]!;
    if (Number.isNaN(values[row])) continue;
    const hit = Number(slots[row] === rare);
    rows[place]!++;
    hits[place]! += hit;
    allRows++;
    allHits += hit;
  }
  let [below, found, best, cut] = [0, 0, 0, 0];
  for (let place = 0; place < rows.length; place++) {
    below += rows[place]!;
    found += hits[place]!;
    const purity = found ** 2 / below + (allHits - found) ** 2 / (allRows - below);
    if (purity > best) [best, cut] = [purity, place];
  }
  const cellOfRow = slots.map((_, row) =>
    Number.isNaN(values[row]) ? 0 : places[row]! <= cut ? 1 : 2,
  );
  return { cellOfRow, count: 3 };
}

/** The look-up tables to try for a column. */
function tablesOf(column: ScalarColumn, labels: Labels): Cells[] {
  if (column.kind === "category") return [cellsOfLevels(column.codes, column.levels.length)];
  const { values } = column;
  const places = placesOf(values);
  const binned = cellsOfNumbers(values, places);
  return labels.width > 1 ? [binned, bestCut(values, places, labels)] : [binned];
}

/** Samples the rows. Each class is capped separately, so that a rare one is not lost. */
export function leakSample(data: Frame, label: string, task: Task): Frame {
  const frame = data.select(...data.schema.filter(isScalar).map(({ name }) => name));
  const count = Math.max(
    MIN_SAMPLE,
    Math.min(MAX_SAMPLE, Math.floor(MAX_VALUES / frame.columnNames.length)),
  );
  if (frame.rowCount <= count) return frame;
  if (!task.hasClasses) return frame.sample({ count });
  const { codes, levels } = toCategory(frame.scalar(label));
  const sizes = new Float64Array(levels.length);
  for (let row = 0; row < codes.length; row++) sizes[codes[row]!]!++;
  const chances = sizes.map((size) =>
    Math.max(count / codes.length, Math.min(100, count / levels.length) / size),
  );
  const [random, rows] = [new Random(0), [] as number[]];
  for (let row = 0; row < codes.length; row++)
    if (random.next() < chances[codes[row]!]!) rows.push(row);
  return frame.take(rows);
}

/** Warns of the columns, other than the label, that almost determine the label. `what` names it in a message. */
export async function leakWarnings(
  data: Frame,
  label: string,
  task: Task,
  run: RunOptions,
  what = "the label",
): Promise<Warning[]> {
  const sample = await loaded(leakSample(data, label, task), run);
  const frame = sample.dropMissing({ columns: [label] });
  if (frame.rowCount < MIN_ROWS) return [];
  const labels = labelsOf(frame.scalar(label), task);
  const whole = errorOf({ cellOfRow: new Int32Array(frame.rowCount), count: 1 }, labels);
  const found: { share: number; warning: Warning }[] = [];
  for (const name of frame.columnNames.filter((one) => one !== label)) {
    await yieldToEventLoop(run);
    const column = frame.scalar(name);
    const tables = tablesOf(column, labels);
    const share = 1 - Math.min(...tables.map((cells) => errorOf(cells, labels))) / whole;
    if (!(share >= LEAKING_SHARE)) continue;
    const gaps = {
      cellOfRow: labels.slots.map((_, row) => Number(isMissing(column, row))),
      count: 2,
    };
    const subject =
      1 - errorOf(gaps, labels) / whole >= LEAKING_SHARE
        ? `whether ${quote(name)} is missing`
        : `${quote(name)} alone`;
    const message = `${subject} explains ${Math.floor(100 * share + 1e-9)}% of the variation in ${what}. If it is filled in only once ${what} is known, leave it out (${optionText("drop")}): the scores will not hold in use.`;
    found.push({ share, warning: { code: "label-leak", column: name, message } });
  }
  return found
    .sort((left, right) => right.share - left.share)
    .slice(0, MAX_WARNINGS)
    .map(({ warning }) => warning);
}
