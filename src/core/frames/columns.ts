import { DataError, ROW } from "../errors.js";
import { quote } from "../wording.js";
import { isStreamed } from "./streamed.js";
import { type TokenColumn, takeTokenRows, tokensAt } from "./tokens.js";
import { takeSparseRows, type VectorColumn, vectorAt, vectorCount } from "./vectors.js";

/**
 * Numbers, booleans (0 and 1) or dates (milliseconds since 1970, UTC). NaN is a missing value.
 */
export interface NumericColumn {
  readonly kind: "number" | "boolean" | "date";
  readonly values: Float64Array | Float32Array;
  /** Set when the numbers count through the levels or buckets of another column. */
  readonly indexing?: Indexing;
}

export interface Indexing {
  readonly source: string;
  /** The label of each index: 0, 1, 2 and so on. */
  readonly labels: readonly string[];
}

/** Strings, as indices into `levels`. The code -1 is a missing value. */
export interface CategoryColumn {
  readonly kind: "category";
  readonly codes: Int32Array;
  readonly levels: readonly string[];
}

export type ScalarColumn = NumericColumn | CategoryColumn;
/** The kinds of column that files, queries and comparisons support, which is all but tokens. */
export type PlainColumn = ScalarColumn | VectorColumn;
/** A column of any kind. */
export type Column = PlainColumn | TokenColumn;
/** What a column holds. */
export type ColumnKind = Column["kind"];
export type ScalarKind = ScalarColumn["kind"];

export const SCALAR_KINDS = ["number", "boolean", "date", "category"] as const;

/** A column's name and kind, without its values. */
export interface Field<Kind extends ColumnKind = ColumnKind> {
  readonly name: string;
  readonly kind: Kind;
  /** How many slots a vector that a model reads must have. */
  readonly width?: number;
}

/** One value of a table, as a plain object holds it. */
export type Cell = number | boolean | string | Date | number[] | string[] | null;

export function lengthOf(column: Column): number {
  if (column.kind === "category") return column.codes.length;
  if (column.kind === "tokens") return column.rowStarts.length - 1;
  if (isStreamed(column)) return column.streamed.rows.length;
  return column.kind === "vector" ? vectorCount(column) : column.values.length;
}

export function isMissing(column: ScalarColumn, row: number): boolean {
  return column.kind === "category" ? column.codes[row]! < 0 : Number.isNaN(column.values[row]);
}

/** The first row that has a value, or -1. */
export function firstPresent(column: ScalarColumn): number {
  const rowCount = lengthOf(column);
  for (let row = 0; row < rowCount; row++) if (!isMissing(column, row)) return row;
  return -1;
}

export function cellAt(column: Column, row: number): Cell {
  if (column.kind === "vector") return [...vectorAt(column, row)];
  if (column.kind === "tokens") return tokensAt(column, row);
  if (isMissing(column, row)) return null;
  if (column.kind === "category") return column.levels[column.codes[row]!]!;
  const value = column.values[row]!;
  if (column.kind === "date") return new Date(value);
  return column.kind === "boolean" ? value !== 0 : value;
}

export function textOf(cell: Cell): string {
  if (cell instanceof Date) return Number.isNaN(cell.getTime()) ? "" : cell.toISOString();
  return cell === null ? "" : String(cell);
}

// A loop that sees several types of array is several times slower in V8, so each of these functions
// takes one type.
function copyWords(source: Int32Array, rows: Uint32Array, target: Int32Array): void {
  for (let index = 0; index < rows.length; index++) target[index] = source[rows[index]!]!;
}

function copyDoubles(
  source: Float64Array,
  rows: Uint32Array,
  width: number,
  target: Float64Array,
): void {
  for (let index = 0; index < rows.length; index++) {
    const from = rows[index]! * width;
    for (let slot = 0; slot < width; slot++) target[index * width + slot] = source[from + slot]!;
  }
}

const wordsOf = ({ buffer, byteOffset, length }: Float32Array | Int32Array) =>
  new Int32Array(buffer, byteOffset, length);

function gather<Values extends Float64Array | Float32Array | Int32Array>(
  source: Values,
  rows: Uint32Array,
  width = 1,
): Values {
  const target = new (source.constructor as new (length: number) => Values)(rows.length * width);
  if (source instanceof Float64Array) copyDoubles(source, rows, width, target as Float64Array);
  else copyWords(wordsOf(source), rows, wordsOf(target as Int32Array));
  return target;
}

export function takeRows(column: Column, given: ArrayLike<number>): Column {
  const rows = given instanceof Uint32Array ? given : new Uint32Array(given);
  if (column.kind === "category") return { ...column, codes: gather(column.codes, rows) };
  if (column.kind === "tokens") return takeTokenRows(column, rows);
  if (column.kind !== "vector") return { ...column, values: gather(column.values, rows) };
  if (column.storage === "sparse") return takeSparseRows(column, rows);
  return { ...column, values: gather(column.values, rows, column.slots.length) };
}

/** Numbers the distinct values in order of appearance. Missing ones get -1. */
export function encode<Value>(
  values: ArrayLike<Value>,
  missing: (value: Value) => boolean,
): { codes: Int32Array; distinct: Value[] } {
  const codes = new Int32Array(values.length);
  const seen = new Map<Value, number>();
  for (let row = 0; row < values.length; row++) {
    const value = values[row] as Value;
    let code = missing(value) ? -1 : seen.get(value);
    if (code === undefined) {
      code = seen.size;
      seen.set(value, code);
    }
    codes[row] = code;
  }
  return { codes, distinct: [...seen.keys()] };
}

/** Does what `encode` does without hashing, for the usual labels: whole numbers from 0 to 255. */
function encodeSmallWholes(
  values: NumericColumn["values"],
): { codes: Int32Array; distinct: number[] } | undefined {
  const codes = new Int32Array(values.length);
  const codeOf = new Int32Array(256).fill(-1);
  const distinct: number[] = [];
  for (let row = 0; row < values.length; row++) {
    const whole = values[row]! & 255;
    if (whole !== values[row]) return undefined;
    if (codeOf[whole]! < 0) codeOf[whole] = distinct.push(whole) - 1;
    codes[row] = codeOf[whole]!;
  }
  return { codes, distinct };
}

/** Training asks for its label's classes many times, so those of a long column are kept with it. */
const codedColumns = new WeakMap<NumericColumn, CategoryColumn>();
const MIN_KEPT_ROWS = 1 << 16;

export function toCategory(column: ScalarColumn): CategoryColumn {
  if (column.kind === "category") return column;
  const kept = codedColumns.get(column);
  if (kept) return kept;
  const small = encodeSmallWholes(column.values);
  const { codes, distinct } = small ?? encode(column.values, Number.isNaN);
  const unique = { kind: column.kind, values: Float64Array.from(distinct) };
  const levels = distinct.map((_, at) => textOf(cellAt(unique, at)));
  const coded = { kind: "category", codes, levels } as const;
  if (small && codes.length >= MIN_KEPT_ROWS) codedColumns.set(column, coded);
  return coded;
}

/** Tokens become text: each row's list, in JSON. */
export function plainColumn(column: Column): PlainColumn {
  if (column.kind !== "tokens") return column;
  const lists = Array.from({ length: lengthOf(column) }, (_, row) =>
    JSON.stringify(tokensAt(column, row)),
  );
  const { codes, distinct } = encode(lists, () => false);
  return { kind: "category", codes, levels: distinct };
}

export function isScalar<Own extends { readonly kind: ColumnKind }>(
  column: Own,
): column is Own & { readonly kind: ScalarKind } {
  return column.kind !== "vector" && column.kind !== "tokens";
}

/** How many rows have each level. */
export function countLevels({ codes, levels }: CategoryColumn): Int32Array {
  // Each level has four counters, used in rotation, so that increments of a common level do not
  // wait for each other.
  const { length } = codes;
  const tallies = new Int32Array(4 * levels.length + 4);
  let row = 0;
  for (; row + 4 <= length; row += 4) {
    tallies[(codes[row]! << 2) + 4]!++;
    tallies[(codes[row + 1]! << 2) + 5]!++;
    tallies[(codes[row + 2]! << 2) + 6]!++;
    tallies[(codes[row + 3]! << 2) + 7]!++;
  }
  for (; row < length; row++) tallies[(codes[row]! << 2) + 4]!++;
  const counts = new Int32Array(levels.length);
  for (let at = 4; at < tallies.length; at++) counts[(at >> 2) - 1]! += tallies[at]!;
  return counts;
}

/** The error for a value that is not of the kind needed. `row` counts from 1. */
export function wrongKind({ name, kind }: Field, row: number, value: unknown): DataError {
  const needed = {
    number: "numbers",
    boolean: "true or false",
    date: "dates such as 2024-03-31",
    category: "categories",
    vector: "vectors",
    tokens: "lists of words",
  };
  return new DataError(
    `column ${quote(name)} must hold ${needed[kind]}, but ${ROW} has ${quote(value)}; correct it or leave it empty`,
    { column: name, row },
  );
}

/**
 * Returns a column's values as the field's kind. Numbers, booleans and a column with no values are
 * accepted as any numeric kind.
 */
export function numbersAs(
  column: ScalarColumn,
  field: Field<NumericColumn["kind"]>,
): NumericColumn["values"] {
  if (column.kind !== "category" && (column.kind !== "date" || field.kind === "date"))
    return column.values;
  if (firstPresent(column) < 0) return new Float64Array(lengthOf(column)).fill(Number.NaN);
  if (field.kind === "date") {
    throw new DataError(
      `column ${quote(field.name)} must hold dates, but holds strings; pass Date objects, or give read the model option`,
      { column: field.name },
    );
  }
  // A word among numbers is the likeliest cause, so name that if there is one.
  const word = column.kind === "category" && field.kind === "number" ? firstWord(column) : -1;
  const row = word < 0 ? firstPresent(column) : word;
  throw wrongKind(field, row + 1, textOf(cellAt(column, row)));
}

/** The first row whose text is not a number, or -1. */
export function firstWord({ codes, levels }: CategoryColumn): number {
  const isWord = levels.map((level) => Number.isNaN(Number(level)));
  return codes.findIndex((code) => isWord[code] === true);
}
