import { DataError, ROW } from "../../core/errors.js";
import { type CategoryColumn, encode } from "../../core/frames/columns.js";
import type { RunOptions } from "../../core/running/run.js";
import { paced, type Steps } from "../../core/running/steps.js";
import { quote } from "../../core/wording.js";
import type { LoadableColumn } from "./append-columns.js";
import type { Database } from "./database.js";

/**
 * Returns the column with only the levels that are used, as valid Unicode, because DuckDB accepts
 * no other text.
 */
function sendable(name: string, column: CategoryColumn): CategoryColumn {
  const isUsed = new Uint8Array(column.levels.length + 1);
  for (let row = 0; row < column.codes.length; row++) isUsed[column.codes[row]! + 1] = 1;
  const texts = column.levels.map((level, code) =>
    isUsed[code + 1] ? level.replace(/\p{Cs}/gu, "\ufffd") : "",
  );
  const broken = texts.findIndex((text) => text.includes("\0"));
  if (broken >= 0) {
    const row = column.codes.indexOf(broken) + 1;
    throw new DataError(
      `column ${quote(name)} has a NUL character in ${ROW}, which cannot be passed to DuckDB; remove it`,
      { column: name, row },
    );
  }
  if (texts.every((text, code) => text === column.levels[code])) return column;
  const { codes, distinct } = encode(texts, (text) => text === "");
  return { ...column, levels: distinct, codes: column.codes.map((code) => codes[code] ?? -1) };
}

/** SQL takes names that differ only in the case of A to Z for the same. */
export function caseClash(names: readonly string[]): string | undefined {
  const seen = new Map<string, string>();
  for (const name of names) {
    const folded = name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
    if (seen.has(folded)) return `${quote(seen.get(folded))} and ${quote(name)}`;
    seen.set(folded, name);
  }
  return undefined;
}

/**
 * Copies columns into a table, which is made unless it `exists`, and returns their SQL types. They are named `field0`, `field1`
 * and so on there.
 */
export async function loadColumns(
  database: Database,
  table: string,
  named: readonly (readonly [string, LoadableColumn])[],
  rowCount: number,
  run: RunOptions,
  exists = false,
): Promise<string[]> {
  function* prepare(): Steps<LoadableColumn[]> {
    const columns: LoadableColumn[] = [];
    for (const [name, column] of named) {
      columns.push(column.kind === "category" ? sendable(name, column) : column);
      yield;
    }
    return columns;
  }
  return database.call("appendColumns", {
    table,
    columns: await paced(prepare(), run),
    rowCount,
    exists,
  });
}
