import { type Column, cellAt, countLevels, type Field } from "../../core/frames/columns.js";
import type { Frame } from "../../core/frames/frame.js";
import { categoriesOf } from "../../core/frames/levels.js";
import { slotColumns } from "../../core/frames/vectors.js";
import { isRecord } from "../../core/options.js";
import { Random } from "../../core/random.js";
import { ascending } from "../../core/stages/target.js";

// The rows from which sampled Shapley values are measured. Each feature has its own quantiles in an
// order of its own (a Latin hypercube), so the rows are typical without being anybody's.

export const REFERENCE_ROWS = 8;
const SURVEYED_ROWS = 4000;
/** A rarer level may be one person's name or text, and is kept as a missing value. */
const MIN_LEVEL_ROWS = 3;
/** A wider vector is mostly words, which are measured from their absence. */
const MAX_SLOTS = 1000;

export interface ReferenceColumn {
  readonly name: string;
  /** A level for each row, or numbers: one for each row, or for each of its slots. */
  readonly values: Float64Array | readonly (string | null)[];
}

/** It has no column for tokens, or for a very wide vector. */
export type Reference = readonly ReferenceColumn[];

export function shuffledOrder(count: number, random: Random): Int32Array {
  const order = new Int32Array(count);
  for (let at = 0; at < count; at++) {
    const other = Math.floor(random.next() * (at + 1));
    order[at] = order[other]!;
    order[other] = at;
  }
  return order;
}

/** Picks the middle of each of `REFERENCE_ROWS` equal parts of the values, in a random order. */
function spreadOf<Value>(sorted: ArrayLike<Value>, random: Random): Value[] {
  return Array.from(
    shuffledOrder(REFERENCE_ROWS, random),
    (part) => sorted[Math.floor(((part + 0.5) * sorted.length) / REFERENCE_ROWS)]!,
  );
}

function valuesOf(
  sample: Frame,
  { name, kind }: Field,
  random: Random,
): ReferenceColumn["values"] | undefined {
  if (kind === "tokens") return undefined;
  if (kind === "category") {
    const column = categoriesOf(sample, { name, kind });
    const counts = countLevels(column);
    const common = [...column.codes]
      .filter((code) => counts[code]! >= MIN_LEVEL_ROWS)
      .map((code) => column.levels[code]!)
      .sort(ascending);
    const gaps = new Array<null>(sample.rowCount - common.length).fill(null);
    // A few rare levels are passed over, as a model that never saw a gap may refuse one.
    const hasGaps = gaps.length * REFERENCE_ROWS >= sample.rowCount;
    return spreadOf([...common, ...(hasGaps ? gaps : [])], random);
  }
  const column = sample.column(name);
  if (column.kind === "vector" && column.slots.length > MAX_SLOTS) return undefined;
  const features =
    column.kind === "vector"
      ? slotColumns(column, [...column.slots.keys()])
      : [Float64Array.from(sample.numbers(name, kind === "vector" ? "number" : kind))];
  // Gaps sort last, and so get their share of the rows.
  const spreads = features.map((values) => spreadOf(values.sort(), random));
  return Float64Array.from(
    { length: REFERENCE_ROWS * spreads.length },
    (_, at) => spreads[at % spreads.length]![Math.floor(at / spreads.length)]!,
  );
}

export function learnReference(training: Frame, inputs: readonly Field[]): Reference {
  const rows = training.select(...inputs.map(({ name }) => name));
  const sample = rows.rowCount > SURVEYED_ROWS ? rows.sample({ count: SURVEYED_ROWS }) : rows;
  const random = new Random(0);
  return inputs.flatMap((field) => {
    const values = valuesOf(sample, field, random);
    return values ? [{ name: field.name, values }] : [];
  });
}

/** Checks a saved reference, which a model may lack, against the model's inputs. */
export function isReference(given: unknown, inputs: readonly Field[]): boolean {
  const fields = new Map(inputs.map((field) => [field.name, field]));
  const isColumn = ({ name, values }: Readonly<Record<string, unknown>>) => {
    const field = fields.get(name as string);
    if (!field || field.kind === "tokens") return false;
    if (field.kind === "category")
      return (
        Array.isArray(values) &&
        values.length === REFERENCE_ROWS &&
        values.every((level) => level === null || typeof level === "string")
      );
    if (!(values instanceof Float64Array)) return false;
    const width = field.kind === "vector" ? field.width : 1;
    return values.length === REFERENCE_ROWS * (width ?? Math.ceil(values.length / REFERENCE_ROWS));
  };
  return (
    given === undefined ||
    (Array.isArray(given) && given.every((column) => isRecord(column) && isColumn(column)))
  );
}

/** Repeats a column's one row, as the reference of an input for which the model stores none. */
export function repeatedRow(column: Column): ReferenceColumn["values"] | undefined {
  if (column.kind === "tokens") return undefined;
  if (column.kind === "category")
    return new Array<string | null>(REFERENCE_ROWS).fill(cellAt(column, 0) as string | null);
  const row = column.kind === "vector" ? (cellAt(column, 0) as number[]) : [column.values[0]!];
  return Float64Array.from(
    { length: REFERENCE_ROWS * row.length },
    (_, at) => row[at % row.length]!,
  );
}
