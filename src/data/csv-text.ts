import { type Column, cellAt, textOf } from "../core/columns.js";
import { breathe, type RunOptions } from "../core/run.js";

const CHUNK_ROWS = 8192;

/** Text as a CSV field. A spreadsheet would run text that looks like a formula, so that gets a `'`. */
export function csvField(text: string): string {
  const isFormula = /^[=+\-@\t\r]./s.test(text) && Number.isNaN(Number(text));
  const safe = isFormula ? `'${text}` : text;
  return /[",;\t\r\n]|^ | $/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

/** A vector is written as one field for each slot. */
function fieldWriter(column: Column): (row: number) => string {
  if (column.kind === "category") {
    const fields = column.levels.map(csvField);
    return (row) => fields[column.codes[row]!] ?? "";
  }
  return (row) => textOf(cellAt(column, row));
}

/** The columns as CSV, in chunks. A vector's slots are named `<column>_<slot>`. */
export async function* csvText(
  columns: readonly (readonly [string, Column])[],
  rowCount: number,
  run: RunOptions,
): AsyncGenerator<string> {
  const names = columns.flatMap(([name, column]) =>
    column.kind === "vector" ? column.slots.map((slot) => `${name}_${slot.name}`) : name,
  );
  yield `${names.map(csvField).join(",")}\n`;
  const writers = columns.map(([, column]) => fieldWriter(column));
  for (let begin = 0; begin < rowCount; begin += CHUNK_ROWS) {
    let chunk = "";
    for (let row = begin; row < Math.min(rowCount, begin + CHUNK_ROWS); row++) {
      chunk += `${writers.map((write) => write(row)).join(",")}\n`;
    }
    yield chunk;
    await breathe(run);
  }
}
