import type { PlainColumn } from "../../core/frames/columns.js";
import type { Frame } from "../../core/frames/frame.js";
import { vectorAt } from "../../core/frames/vectors.js";
import { type RunOptions, yieldToEventLoop } from "../../core/running/run.js";
import {
  dateWriter,
  holdsWholeDays,
  jsonNumber,
  lineChunks,
  listText,
  valueCount,
} from "./value-text.js";

/** A vector is one list, or else one member for each slot. */
function memberWriter(
  name: string,
  column: PlainColumn,
  hasLists: boolean,
): (row: number) => string {
  const keyOf = (text: string) => `${JSON.stringify(text)}:`;
  const key = keyOf(name);
  if (column.kind === "vector") {
    if (hasLists) return (row) => key + listText(vectorAt(column, row));
    const keys = column.slots.map((slot) => keyOf(`${name}_${slot.name}`));
    return (row) =>
      Array.from(vectorAt(column, row), (value, slot) => keys[slot] + jsonNumber(value)).join(",");
  }
  if (column.kind === "category") {
    const members = [null, ...column.levels].map((level) => key + JSON.stringify(level));
    return (row) => members[column.codes[row]! + 1]!;
  }
  const { kind, values } = column;
  if (kind === "number") return (row) => key + jsonNumber(values[row]!);
  if (kind === "boolean")
    return (row) => key + (Number.isNaN(values[row]) ? "null" : values[row] !== 0);
  const dateText = dateWriter(!holdsWholeDays(column));
  return (row) => {
    const text = dateText(values[row]!);
    return text ? `${key}"${text}"` : `${key}null`;
  };
}

/** One object a line, in chunks. */
export async function* jsonText(
  frame: Frame,
  hasLists: boolean,
  run: RunOptions,
): AsyncGenerator<string> {
  const writers = frame.columnNames.map((name) => memberWriter(name, frame.plain(name), hasLists));
  const width = valueCount(frame.columnNames.map((name) => frame.column(name)));
  const lineAt = (row: number) => {
    let line = `{${writers[0]!(row)}`;
    for (let index = 1; index < writers.length; index++) line += `,${writers[index]!(row)}`;
    return `${line}}`;
  };
  for (const chunk of lineChunks(frame.rowCount, width, lineAt)) {
    yield chunk;
    await yieldToEventLoop(run);
  }
}
