// Cells from a typed column that is decoded here, and not by DuckDB.

import { encode } from "../../core/frames/columns.js";
import { sortedText } from "../cells.js";
import type { Cells, Expectation, Portion, RawField, TypedKind } from "../raw-table.js";

/** A column's values, a row at a time. */
export interface Decoder {
  /** An `integer` may be past 2^53, and what is `nested` has JSON for its text. */
  readonly kind: TypedKind | "integer" | "string" | "nested";
  readonly isSingle?: boolean;
  has(row: number): boolean;
  /** Set if it is typed. */
  number?(row: number): number;
  /** Set if it is not typed, or has digits that a double may lack. */
  text?(row: number): string;
}

export function fieldKind({ kind }: Decoder): RawField["kind"] {
  return kind === "integer" || kind === "nested" ? undefined : kind;
}

function textCells(decoder: Decoder, begin: number, end: number): Cells {
  const texts = new Array<string>(end - begin);
  for (let row = begin; row < end; row++)
    texts[row - begin] = decoder.has(row) ? decoder.text!(row) : "";
  const { codes, distinct } = encode(texts, (text) => text === "");
  return { text: sortedText(codes, distinct), isDeclared: decoder.kind === "string" };
}

export function decodedCells(
  decoder: Decoder,
  [begin, end]: readonly [number, number],
  expectation: Expectation,
): Cells {
  const { kind, isSingle, has, number, text } = decoder;
  if (kind === "string" || kind === "nested" || (text && expectation === "text"))
    return textCells(decoder, begin, end);
  const values = new (isSingle || kind === "boolean" ? Float32Array : Float64Array)(end - begin);
  for (let row = begin; row < end; row++)
    values[row - begin] = has(row) ? number!(row) : Number.NaN;
  if (kind !== "integer") return { typed: { kind, values } };
  for (let row = 0; row < values.length; row++)
    if (Math.abs(values[row]!) >= 2 ** 53) return textCells(decoder, begin, end);
  return { typed: { kind: "number", values } };
}

/** Cuts rows into ranges of about `batchValues` values. There is one even of no rows. */
export function* rowRanges(
  rowCount: number,
  rowValues: number,
  { batchValues = Infinity, sampleRows }: Portion,
): Generator<[begin: number, end: number]> {
  const size = sampleRows ?? Math.ceil(batchValues / Math.max(1, rowValues));
  for (let begin = 0; begin < Math.max(1, rowCount); begin += size)
    yield [begin, Math.min(rowCount, begin + size)];
}
