import type { NativeMatrix } from "../../compute/matrix-jobs.js";
import {
  countLevels,
  type Field,
  type NumericColumn,
  toCategory,
} from "../../core/frames/columns.js";
import type { Frame } from "../../core/frames/frame.js";
import { translateLevels, type Vocabulary } from "../../core/frames/levels.js";
import { type RunOptions, yieldToEventLoop } from "../../core/running/run.js";
import { ascending } from "../../core/stages/target.js";
import { quantileOfSorted } from "../../core/statistics.js";
import { denseRows } from "../../core/system/memory.js";

// A table as the network takes it: numbers that get waves, other numbers, marks of gaps, and levels.

/** A number is scaled by its median and quartiles, and then clipped smoothly to within this. */
export const CLIP = 3;
/** Beyond this a scaled number is fully clipped, and its square is still finite. */
export const FARTHEST = 1e100;
export const MAX_LEVEL_WIDTH = 8;
/** A rarer level counts as missing, and so teaches the network what to do with one that is new. */
const MIN_LEVEL_ROWS = 3;
const MAX_LEVELS = 5000;
const SAMPLE_ROWS = 20_000;

export interface NumberInput extends Field<NumericColumn["kind"]> {
  readonly centre: number;
  readonly scale: number;
  /** If set, a further feature marks its gaps. A gap itself counts as the centre. */
  readonly marksGaps: boolean;
}

export interface NetworkInputs {
  /** The first `waveCount` have more than two values, and get a periodic embedding too. */
  readonly numbers: readonly NumberInput[];
  readonly waveCount: number;
  /** Each has one more level than it lists, for all other values. */
  readonly categories: readonly (Field<"category"> & Vocabulary)[];
}

function learnNumber(name: string, { kind, values }: NumericColumn) {
  const stride = Math.ceil(values.length / SAMPLE_ROWS);
  const sorted = Float64Array.from(
    { length: Math.ceil(values.length / stride) },
    (_, at) => values[at * stride]!,
  )
    .filter(Number.isFinite)
    .sort();
  const at = (share: number) => quantileOfSorted(sorted, share);
  const spread = at(0.75) - at(0.25) || (at(1) - at(0)) / 2;
  const scale = Number.isFinite(1 / spread) && spread > 0 ? 1 / spread : 1;
  return {
    input: { name, kind, centre: at(0.5) || 0, scale, marksGaps: values.includes(Number.NaN) },
    varies: sorted.some((value) => value !== sorted[0] && value !== sorted.at(-1)),
  };
}

export async function learnInputs(
  frame: Frame,
  names: readonly string[],
  run: RunOptions,
): Promise<NetworkInputs> {
  const numbers: ReturnType<typeof learnNumber>[] = [];
  const categories: NetworkInputs["categories"][number][] = [];
  for (const name of names) {
    await yieldToEventLoop(run);
    const column = frame.scalar(name);
    if (column.kind !== "category") {
      numbers.push(learnNumber(name, column));
      continue;
    }
    const counts = countLevels(column);
    const levels = [...column.levels.keys()]
      .filter((code) => counts[code]! >= MIN_LEVEL_ROWS)
      .sort(
        (left, right) =>
          counts[right]! - counts[left]! || ascending(column.levels[left]!, column.levels[right]!),
      )
      .slice(0, MAX_LEVELS)
      .map((code) => column.levels[code]!);
    categories.push({ name, kind: "category", levels });
  }
  const waved = numbers.filter(({ varies }) => varies);
  return {
    numbers: [...waved, ...numbers.filter(({ varies }) => !varies)].map(({ input }) => input),
    waveCount: waved.length,
    categories,
  };
}

/** How many of a row's values are no levels. */
export function copiedCount({ numbers }: NetworkInputs): number {
  return numbers.length + numbers.filter(({ marksGaps }) => marksGaps).length;
}

/** Where each category's rows begin in the matrix of levels, and last where they end. */
export function levelStarts({ categories }: NetworkInputs): number[] {
  const starts = [0];
  for (const { levels } of categories) starts.push(starts.at(-1)! + levels.length + 1);
  return starts;
}

export function levelWidths({ categories }: NetworkInputs): Int32Array {
  return Int32Array.from(categories, ({ levels }) =>
    Math.max(1, Math.min(MAX_LEVEL_WIDTH, levels.length)),
  );
}

export async function encodeRows(
  inputs: NetworkInputs,
  frame: Frame,
  run: RunOptions,
): Promise<NativeMatrix> {
  const { rowCount } = frame;
  const copied = copiedCount(inputs);
  const width = copied + inputs.categories.length;
  const values = denseRows(rowCount, width, "feature");
  const pause = () => (rowCount > SAMPLE_ROWS ? yieldToEventLoop(run) : undefined);
  let mark = inputs.numbers.length;
  for (const [slot, { name, kind, centre, scale, marksGaps }] of inputs.numbers.entries()) {
    const given = frame.numbers(name, kind);
    for (let row = 0; row < rowCount; row++) {
      const scaled = Math.max(-FARTHEST, Math.min(FARTHEST, (given[row]! - centre) * scale));
      if (!Number.isNaN(scaled))
        values[row * width + slot] = scaled / Math.sqrt(1 + (scaled / CLIP) ** 2);
      else if (marksGaps) values[row * width + mark] = 1;
    }
    mark += Number(marksGaps);
    await pause();
  }
  const starts = levelStarts(inputs);
  for (const [at, input] of inputs.categories.entries()) {
    const column = toCategory(frame.scalar(input.name));
    const other = input.levels.length;
    const levels = translateLevels(input, column).map((level) => (level < 0 ? other : level));
    for (let row = 0; row < rowCount; row++) {
      const code = column.codes[row]!;
      values[row * width + copied + at] = starts[at]! + (code < 0 ? other : levels[code]!);
    }
    await pause();
  }
  return { rowCount, width, values };
}
