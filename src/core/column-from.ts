import { type Column, encode, type ScalarKind } from "./columns.js";
import { DataError } from "./errors.js";
import { isRecord } from "./options.js";
import { quote } from "./wording.js";

/** A column, a typed array, or an array of numbers, booleans, strings or dates with gaps. */
export type ColumnSource = Column | ArrayLike<unknown>;

const isGap = (value: unknown) =>
  value === null || value === undefined || value === "" || Number.isNaN(value);

function kindOf(value: unknown): ScalarKind | undefined {
  if (typeof value === "number" || typeof value === "bigint") return "number";
  if (typeof value === "string") return "category";
  if (typeof value === "boolean") return "boolean";
  return value instanceof Date ? "date" : undefined;
}

function fromValues(name: string, values: readonly unknown[]): Column {
  const first = values.findIndex((value) => !isGap(value));
  const kind = first < 0 ? "number" : kindOf(values[first]);
  const odd = kind ? values.findIndex((value) => !isGap(value) && kindOf(value) !== kind) : first;
  if (odd >= 0 || !kind) {
    const problem = kind ? `row ${first + 1} has ${quote(values[first])}` : "that cannot be stored";
    throw new DataError(
      `column ${quote(name)} has ${quote(values[odd])} in row ${odd + 1}, but ${problem}; a column holds numbers, booleans, strings or dates, of one kind`,
      { column: name, row: odd + 1 },
    );
  }
  if (kind === "category") {
    const { codes, distinct } = encode(values, isGap);
    return { kind, codes, levels: distinct.map(String) };
  }
  return {
    kind,
    values: Float64Array.from(values, (value) => (isGap(value) ? Number.NaN : Number(value))),
  };
}

function isWellFormed(column: Column): boolean {
  if (column.kind === "category") {
    const { codes, levels } = column;
    if (!(codes instanceof Int32Array) || !Array.isArray(levels)) return false;
    for (let row = 0; row < codes.length; row++) {
      if (codes[row]! < -1 || codes[row]! >= levels.length) return false;
    }
    return (
      levels.every((level) => typeof level === "string" && level !== "") &&
      new Set(levels).size === levels.length
    );
  }
  if (column.kind === "vector") {
    return (
      column.values instanceof Float64Array && column.values.length % column.slots?.length === 0
    );
  }
  const { kind, values } = column;
  const isFloat = values instanceof Float64Array || values instanceof Float32Array;
  return isFloat && (kind === "number" || kind === "boolean" || kind === "date");
}

/** Float arrays and ready-made columns are borrowed, not copied. */
export function columnFrom(name: string, source: ColumnSource): Column {
  if (source instanceof Float64Array || source instanceof Float32Array) {
    return { kind: "number", values: source };
  }
  if (Array.isArray(source)) return fromValues(name, source);
  if (ArrayBuffer.isView(source) && "length" in source) {
    return { kind: "number", values: Float64Array.from(source, Number) };
  }
  if (isRecord(source) && "kind" in source && isWellFormed(source as unknown as Column)) {
    return source as unknown as Column;
  }
  throw new DataError(
    `column ${quote(name)} must be an array, a typed array or a well-formed column`,
    { column: name },
  );
}
