// Which of a table's columns a request asks for.

import { DataError } from "../core/errors.js";
import type { Column, ScalarKind } from "../core/frames/columns.js";
import { missingColumn } from "../core/frames/frame.js";
import { optionText } from "../core/option-text.js";
import { denseRows } from "../core/system/memory.js";
import { counted, quote } from "../core/wording.js";
import type { RawTable } from "./raw-table.js";
import type { Request } from "./request.js";
import type { Choice, TypedColumn } from "./typing/typed-table.js";

export interface Selection {
  readonly choices: readonly Choice[];
  readonly kinds: ReadonlyMap<string, ScalarKind>;
  /** The wanted vectors that the file has as a column for each slot, with those columns' names. */
  readonly spread: ReadonlyMap<string, readonly string[]>;
}

function absentColumn(
  name: string,
  present: readonly string[],
  raw: RawTable,
  where: string,
): DataError {
  if (!raw.isHeaderless && (present.length > 1 || !raw.delimiter))
    return missingColumn(name, present, where);
  const cause =
    present.length > 1
      ? `no header line was found, so its ${counted(present.length, "column")} go from c0 to ${present.at(-1)} (${optionText("header")} overrides that)`
      : `its only column is ${quote(present[0])}, and fields must be separated by commas, tabs, semicolons, pipes or spaces (${optionText("delimiter")} says which)`;
  return new DataError(`${where} has no column ${quote(name)}; ${cause}`, {
    code: "missing-column",
    column: name,
  });
}

/** Without a header, an index or a label in front would shift every column in silence. */
function warnOfExtraColumns(
  names: readonly string[],
  { trained, kinds, share, warn }: Request,
): void {
  const known = names.findLastIndex((name) => kinds.has(name)) + 1;
  if (!trained || share || known === 0 || known === names.length) return;
  const message = `the file has no header and ${counted(names.length, "column")}, of which the model knows only the first ${known}. If one in front is an index or the label, leave it out.`;
  warn({ code: "extra-columns", column: null, message });
}

/** `write` saves a vector in delimited text as columns named `<vector>_<slot>`. */
function spreadVectors(names: readonly string[], { widths, kinds }: Request): Selection["spread"] {
  const found = [...(widths ?? [])].flatMap(([vector, width]) => {
    const slots = names.filter((name) => name.startsWith(`${vector}_`) && !kinds.has(name));
    return !names.includes(vector) && slots.length === width ? [[vector, slots] as const] : [];
  });
  return new Map(found);
}

/** `names` are those of the table's fields, and `where` is how messages refer to it. */
export function select(
  raw: RawTable,
  names: readonly string[],
  request: Request,
  where: string,
): Selection {
  const { required, columns, copies = new Map<string, string>() } = request;
  const indices = new Map(names.map((name, index) => [name, index]));
  const spread = spreadVectors(names, request);
  const absent = required.find((name) => !indices.has(name) && !spread.has(name));
  if (absent !== undefined) throw absentColumn(absent, names, raw, where);
  if (raw.isHeaderless) warnOfExtraColumns(names, request);
  const chosen = columns?.length ? columns.flatMap((name) => spread.get(name) ?? name) : names;
  return {
    choices: [
      ...[...new Set(chosen)].map((name) => ({ name, index: indices.get(name)! })),
      ...[...copies].map(([name, original]) => ({
        name,
        index: indices.get(original)!,
        isVerbatim: true,
      })),
    ],
    kinds: new Map([
      ...request.kinds,
      ...[...spread.values()].flat().map((name) => [name, "number"] as const),
      ...[...copies.keys()].map((name) => [name, "category"] as const),
    ]),
    spread,
  };
}

/** The columns, with those of each spread vector made into one. */
export function withVectorsJoined(
  columns: readonly (readonly [string, Column])[],
  { spread }: Selection,
  rowCount: number,
): Map<string, Column> {
  const joined = new Map(columns);
  for (const [vector, names] of spread) {
    if (!joined.has(names[0]!)) continue;
    const values = denseRows(rowCount, names.length, "slot");
    for (const [slot, name] of names.entries()) {
      const column = joined.get(name)!;
      for (let row = 0; column.kind === "number" && row < rowCount; row++)
        values[row * names.length + slot] = column.values[row]!;
      joined.delete(name);
    }
    const slots = names.map((name) => ({ name: name.slice(vector.length + 1) }));
    joined.set(vector, { kind: "vector", storage: "dense", slots, values });
  }
  return joined;
}

/** Spreadsheets leave columns with no name and no values beside a table. */
export function withoutMargins(
  { fields }: RawTable,
  columns: readonly TypedColumn[],
  wanted: readonly string[],
): readonly TypedColumn[] {
  const isMargin = ({ name, index, isVerbatim, survey }: TypedColumn) =>
    fields[index]!.isUnnamed && !isVerbatim && survey?.present === 0 && !wanted.includes(name);
  const kept = columns.filter((column) => !isMargin(column));
  return kept.length > 0 ? kept : columns;
}
