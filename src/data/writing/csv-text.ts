import { type Column, type PlainColumn, plainColumn } from "../../core/frames/columns.js";
import { vectorAt } from "../../core/frames/vectors.js";
import { type RunOptions, yieldToEventLoop } from "../../core/running/run.js";
import {
  dateWriter,
  holdsWholeDays,
  lineChunks,
  listText,
  numberText,
  valueCount,
} from "./value-text.js";

export interface CsvLayout {
  readonly delimiter: string;
  readonly formulaGuard: boolean;
  /** Whether a column of midnights is written without the time. */
  readonly plainDays: boolean;
  /** Whether a vector is one field, and not one for each slot. */
  readonly hasLists?: boolean;
}

export function quoted(text: string): string {
  return /[",;|\t\r\n]|^ | $/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** Text as a CSV field. A spreadsheet would run text that looks like a formula, so that gets a `'`. */
export function csvField(text: string): string {
  const isFormula = /^[=+\-@\t\r]./s.test(text) && Number.isNaN(Number(text));
  return quoted(isFormula ? `'${text}` : text);
}

function fieldWriter(column: PlainColumn, layout: CsvLayout): (row: number) => string {
  if (column.kind === "category") {
    const fields = column.levels.map(layout.formulaGuard ? csvField : quoted);
    return (row) => (column.codes[row]! < 0 ? "" : fields[column.codes[row]!]!);
  }
  if (column.kind === "vector") {
    if (layout.hasLists) return (row) => `"${listText(vectorAt(column, row))}"`;
    const width = column.slots.length;
    const isDense = column.storage === "dense";
    return (row) => {
      const values = isDense ? column.values : vectorAt(column, row);
      const first = isDense ? row * width : 0;
      let fields = numberText(values[first]!);
      for (let slot = 1; slot < width; slot++)
        fields += layout.delimiter + numberText(values[first + slot]!);
      return fields;
    };
  }
  const { kind, values } = column;
  if (kind === "number") return (row) => numberText(values[row]!);
  if (kind === "boolean") return (row) => (Number.isNaN(values[row]) ? "" : `${values[row] !== 0}`);
  const dateText = dateWriter(!(layout.plainDays && holdsWholeDays(column)));
  return (row) => dateText(values[row]!);
}

/** The columns as CSV, in chunks. A vector's slots are named `<column>_<slot>`. */
export async function* csvText(
  columns: readonly (readonly [string, Column])[],
  rowCount: number,
  run: RunOptions,
  layout: CsvLayout = { delimiter: ",", formulaGuard: true, plainDays: false },
): AsyncGenerator<string> {
  const { delimiter } = layout;
  const names = columns.flatMap(([name, column]) =>
    column.kind === "vector" && !layout.hasLists
      ? column.slots.map((slot) => `${name}_${slot.name}`)
      : name,
  );
  yield `${names.map(layout.formulaGuard ? csvField : quoted).join(delimiter)}\n`;
  const writers = columns.map(([, column]) => fieldWriter(plainColumn(column), layout));
  const lineAt = (row: number) => {
    let line = writers[0]!(row);
    for (let index = 1; index < writers.length; index++) line += delimiter + writers[index]!(row);
    // Readers skip a blank line.
    return line || '""';
  };
  for (const chunk of lineChunks(
    rowCount,
    valueCount(columns.map(([, column]) => column)),
    lineAt,
  )) {
    yield chunk;
    await yieldToEventLoop(run);
  }
}
