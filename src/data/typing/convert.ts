import type { CategoryColumn, Column, NumericColumn } from "../../core/frames/columns.js";
import { unnamedSlots, type VectorColumn } from "../../core/frames/vectors.js";
import { denseRows } from "../../core/system/memory.js";
import { allAsText, respelt } from "../cells.js";
import type { Cells } from "../raw-table.js";
import { parsedAs, type Reading } from "./fits.js";
import { spelledList } from "./spellings.js";

function numbersOf(
  { typed, text }: Cells,
  rowCount: number,
  reading: Reading,
): NumericColumn["values"] {
  const parsed = (text?.levels ?? []).map((level) => parsedAs(level.trim(), reading) ?? Number.NaN);
  if (typed && parsed.every(Number.isNaN)) return typed.values;
  const Values = reading.kind === "boolean" ? Float32Array : Float64Array;
  const values = typed ? new Float64Array(typed.values) : new Values(rowCount).fill(Number.NaN);
  for (let row = 0; text && row < rowCount; row++)
    if (text.codes[row]! >= 0) values[row] = parsed[text.codes[row]!]!;
  return values;
}

function vectorsOf(
  text: CategoryColumn | undefined,
  rowCount: number,
  width: number,
): VectorColumn {
  const values = denseRows(rowCount, width, "number").fill(Number.NaN);
  const firstRows = new Int32Array(text?.levels.length ?? 0).fill(-1);
  for (let row = 0; text && row < rowCount; row++) {
    const code = text.codes[row]!;
    if (code < 0) continue;
    const first = firstRows[code]!;
    if (first >= 0) values.copyWithin(row * width, first * width, (first + 1) * width);
    else values.set(spelledList(text.levels[code]!.trim()) ?? [], row * width);
    firstRows[code] = row;
  }
  return { kind: "vector", storage: "dense", slots: unnamedSlots(width), values };
}

/** Turns cells into a column. A survey has shown that they fit, so any other text is a gap. */
export function converted(cells: Cells, rowCount: number, reading: Reading): Column {
  const { kind, gaps = [] } = reading;
  if (kind === "vector") return cells.vectors ?? vectorsOf(cells.text, rowCount, reading.width!);
  if (kind !== "category")
    return {
      kind: kind === "integer" ? "number" : kind,
      values: numbersOf(cells, rowCount, reading),
    };
  const column = allAsText(cells, rowCount);
  return gaps.length > 0 ? respelt(column, (level) => (gaps.includes(level) ? "" : level)) : column;
}
