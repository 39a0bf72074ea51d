import type { CategoryColumn } from "../../core/frames/columns.js";
import { sortedText } from "../cells.js";
import type { Database } from "./database.js";
import { MAX_APART, stacked } from "./stacking.js";

export interface Dictionaries {
  /** The ENUM that holds the levels of the column at this index. */
  typeOf(index: number): string;
  /** The column that its codes in that ENUM stand for. They may be changed in place. */
  columnOf(index: number, codes: Int32Array): CategoryColumn;
}

/** Builds a category column with only the shared levels that it uses, in their order. */
function ownLevels(codes: Int32Array, shared: readonly string[]): CategoryColumn {
  const used = Int32Array.from(new Set(codes))
    .filter((code) => code >= 0)
    .sort();
  const places = new Map(Array.from(used, (code, place) => [code, place]));
  for (let row = 0; row < codes.length; row++) codes[row] = places.get(codes[row]!) ?? -1;
  return { kind: "category", codes, levels: Array.from(used, (code) => shared[code]!) };
}

/**
 * DuckDB builds the dictionaries, as ENUMs, so that no string is made for a row. `texts` has the SQL
 * of each column that needs one. Those of a wide table share one.
 */
export async function buildDictionaries(
  database: Database,
  table: string,
  texts: readonly (string | undefined)[],
): Promise<Dictionaries> {
  const wanted = texts.filter((text) => text !== undefined);
  const isShared = wanted.length > MAX_APART;
  const typeOf = (index: number) => (isShared ? "levels" : `levels${index}`);
  const sources = isShared
    ? [{ type: typeOf(0), query: `SELECT DISTINCT text FROM ${stacked(table, wanted)}` }]
    : texts.flatMap((text, index) =>
        text ? { type: typeOf(index), query: `SELECT DISTINCT ${text} AS text FROM ${table}` } : [],
      );
  const statements = sources.map(
    ({ type, query }) =>
      `CREATE OR REPLACE TYPE ${type} AS ENUM (FROM (${query}) WHERE text <> '' ORDER BY text);`,
  );
  const samples = [...sources.map(({ type }) => `NULL::${type}`), "0"];
  const levels = await database.call(
    "enumLevels",
    `${statements.join("\n")} SELECT ${samples.join(", ")}`,
  );
  const found = new Map(sources.map(({ type }, at) => [type, levels[at]!]));
  return {
    typeOf,
    columnOf(index, codes) {
      const levels = found.get(typeOf(index))!;
      const column: CategoryColumn = isShared
        ? ownLevels(codes, levels)
        : { kind: "category", codes, levels };
      // DuckDB sorts by code point, and JavaScript by UTF-16 unit.
      const isSorted = column.levels.every((level, at, all) => at === 0 || all[at - 1]! < level);
      return isSorted ? column : sortedText(column.codes, column.levels);
    },
  };
}
