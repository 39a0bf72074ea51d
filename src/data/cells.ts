// Building cells, and spelling typed ones as text.

import { type CategoryColumn, encode, textOf } from "../core/frames/columns.js";
import { Frame } from "../core/frames/frame.js";
import { DAY } from "../core/frames/time.js";
import { type VectorColumn, vectorAt, vectorCount } from "../core/frames/vectors.js";
import { sum } from "../core/statistics.js";
import { concatColumns } from "../core/tables/concat.js";
import type { Cells, TypedCells, TypedKind } from "./raw-table.js";

/**
 * Builds a column from codes into `texts`, which may be in any order, repeat, or go unused. An
 * empty text is missing.
 */
export function sortedText(codes: Int32Array, texts: readonly string[]): CategoryColumn {
  const isUsed = new Uint8Array(texts.length + 1);
  for (let row = 0; row < codes.length; row++) isUsed[codes[row]! + 1] = 1;
  const levels = [...new Set(texts.filter((text, code) => text && isUsed[code + 1]))].sort();
  const placeOf = new Map(levels.map((level, place) => [level, place]));
  const places = new Int32Array(texts.length + 1).fill(-1);
  for (const [code, text] of texts.entries()) places[code + 1] = placeOf.get(text) ?? -1;
  const sorted = new Int32Array(codes.length);
  for (let row = 0; row < codes.length; row++) sorted[row] = places[codes[row]! + 1]!;
  return { kind: "category", codes: sorted, levels };
}

/** The column with each level spelt anew. One that becomes empty is missing. */
export function respelt(column: CategoryColumn, spell: (level: string) => string): CategoryColumn {
  const texts = column.levels.map(spell);
  const isSame = texts.every((text, code) => text === column.levels[code]);
  return isSame ? column : sortedText(column.codes, texts);
}

/** A source's batches end to end, with the levels that one batch of all those rows would have. */
export function joinedFrames(frames: readonly Frame[]): Frame {
  const columns = frames[0]!.columnNames.map((name) => {
    const column = concatColumns(frames.map((frame) => frame.column(name)));
    return [
      name,
      column.kind === "category" ? sortedText(column.codes, column.levels) : column,
    ] as const;
  });
  return Frame.of(columns, sum(frames.map(({ rowCount }) => rowCount)));
}

/** The fewest digits that give the same float. */
function singleText(value: number): string {
  for (let digits = 1; digits < 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return String(short);
  }
  return String(Number(value.toPrecision(9)));
}

function clockText(seconds: number): string {
  const micros = Math.round(Math.abs(seconds) * 1e6);
  const whole = Math.floor(micros / 1e6);
  const clock = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60, whole % 60]
    .map((part) => String(part).padStart(2, "0"))
    .join(":");
  const fraction = `.${String(micros % 1e6).padStart(6, "0")}`.replace(/\.?0*$/, "");
  return `${seconds < 0 ? "-" : ""}${clock}${fraction}`;
}

/** A typed value, as delimited text would most likely have it. */
export function valueText(kind: TypedKind, value: number, isSingle = false): string {
  if (kind === "boolean") return String(value !== 0);
  if (kind === "seconds") return clockText(value);
  if (kind === "number") return isSingle ? singleText(value) : String(value);
  const moment = textOf(new Date(value));
  return value % DAY === 0 ? moment.replace(/T.*/, "") : moment;
}

function typedText({ kind, values }: TypedCells): [codes: Int32Array, texts: string[]] {
  const { codes, distinct } = encode(values, Number.isNaN);
  return [codes, distinct.map((value) => valueText(kind, value, values instanceof Float32Array))];
}

function vectorText(vectors: VectorColumn): [codes: Int32Array, texts: string[]] {
  const texts = Array.from({ length: vectorCount(vectors) }, (_, row) => {
    const vector = vectorAt(vectors, row);
    return vector.every(Number.isNaN) ? "" : JSON.stringify([...vector]);
  });
  return [Int32Array.from(texts.keys()), texts];
}

/** All of a column's cells as categories. */
export function allAsText({ typed, text, vectors }: Cells, rowCount: number): CategoryColumn {
  const spelt = typed ? typedText(typed) : vectors && vectorText(vectors);
  if (!spelt) return text ?? sortedText(new Int32Array(rowCount).fill(-1), []);
  const [codes, texts] = spelt;
  for (let row = 0; text && row < rowCount; row++)
    if (text.codes[row]! >= 0) codes[row] = texts.length + text.codes[row]!;
  return sortedText(codes, texts.concat(text?.levels ?? []));
}

/** Gathers one column's cells for a format that gives them a row at a time. */
export class CellsBuilder {
  #kind: TypedKind | undefined;
  #values: Float64Array | undefined;
  #codes: Int32Array | undefined;
  readonly #texts = new Map<string, number>();
  #isDeclared = true;

  /** A row that gets no cell is missing. */
  constructor(private readonly capacity: number) {}

  /** A value of another kind than the column's first is kept as its text. */
  value(row: number, kind: TypedKind, value: number): void {
    this.#kind ??= kind;
    this.#values ??= new Float64Array(this.capacity).fill(Number.NaN);
    if (kind === this.#kind) this.#values[row] = value;
    else if (!Number.isNaN(value)) this.literal(row, valueText(kind, value));
  }

  /** Adds text that the format declares a string. */
  string(row: number, text: string): void {
    this.#codes ??= new Int32Array(this.capacity).fill(-1);
    this.#codes[row] = this.#texts.get(text) ?? this.#texts.set(text, this.#texts.size).size - 1;
  }

  /** Adds text that may stand for a value, such as a long integer's digits, or a list in JSON. */
  literal(row: number, text: string): void {
    this.#isDeclared = false;
    this.string(row, text);
  }

  finish(rowCount: number): Cells {
    const [kind, values, codes] = [this.#kind, this.#values, this.#codes];
    return {
      typed: kind && values && { kind, values: values.slice(0, rowCount) },
      text: codes && sortedText(codes.subarray(0, rowCount), [...this.#texts.keys()]),
      isDeclared: this.#isDeclared,
    };
  }
}
