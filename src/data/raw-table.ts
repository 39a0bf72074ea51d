import { DataError } from "../core/errors.js";
import { type Database, identifier, literal, pathLiteral } from "./database.js";
import { detectDialect } from "./dialect.js";
import type { PlainFile } from "./plain-file.js";

/** How far a column's declared type is believed. */
export type Typing =
  /** Text in a format without types: it may be numbers, booleans or dates. */
  | "untyped"
  /** Declared as text, in a format that has numbers: it may still be dates. */
  | "string"
  | "typed";

export interface RawColumn {
  readonly name: string;
  /** The SQL expression of its values. */
  readonly value: string;
  readonly typing: Typing;
}

/** A file's rows as the file has them, before kinds are inferred. */
export interface RawTable {
  readonly relation: string;
  readonly columns: readonly RawColumn[];
  readonly isHeaderless?: boolean;
}

const LONGEST_LINE = 16 << 20;

/** Trimmed, never empty, and distinct even ignoring case, as SQL needs them. */
function tidyNames(given: readonly string[]): string[] {
  const taken = new Set<string>();
  return given.map((text, index) => {
    const base = text.trim() || `c${index}`;
    let name = base;
    for (let copy = 2; taken.has(name.toLowerCase()); copy++) name = `${base}_${copy}`;
    taken.add(name.toLowerCase());
    return name;
  });
}

function delimitedTable(
  file: PlainFile,
  given: { delimiter?: string; header?: boolean },
  expected: readonly string[],
): RawTable {
  const { delimiter, skip, hasHeader, first } = detectDialect(
    file.head,
    file.headIsWhole,
    given,
    expected,
  );
  const names = tidyNames(hasHeader ? first : first.map(() => ""));
  const types = names.map((_, index) => `field${index}: 'VARCHAR'`);
  return {
    relation: `read_csv(${pathLiteral(file.path)}, auto_detect = false, compression = 'none', hive_partitioning = false,
      delim = ${literal(delimiter)}, quote = '"', escape = '"', header = ${hasHeader}, skip = ${skip},
      max_line_size = ${LONGEST_LINE}, buffer_size = ${2 * LONGEST_LINE}, columns = {${types.join(", ")}})`,
    isHeaderless: !hasHeader,
    columns: names.map((name, index) => ({ name, value: `field${index}`, typing: "untyped" })),
  };
}

async function typedTable(database: Database, relation: string): Promise<RawTable> {
  const described = await database.describe(relation);
  const names = tidyNames(described.map(({ name }) => name));
  const columns = described.map(({ name, type }, index): RawColumn => {
    const value = identifier(name);
    // A JSON field whose values differ in type, such as numbers with "NA" among them.
    if (type === "JSON")
      return { name: names[index]!, value: `(${value} ->> '$')`, typing: "untyped" };
    return { name: names[index]!, value, typing: type === "VARCHAR" ? "string" : "typed" };
  });
  return { relation, columns };
}

export async function openRawTable(
  database: Database,
  file: PlainFile,
  given: { delimiter?: string; header?: boolean },
  expected: readonly string[],
): Promise<RawTable> {
  const path = pathLiteral(file.path);
  if (file.format === "delimited") return delimitedTable(file, given, expected);
  if (file.format === "parquet")
    return typedTable(database, `read_parquet(${path}, hive_partitioning = false)`);
  if (/^\s*\[\s*\]\s*$/.test(file.head)) throw new DataError("the file has no rows");
  // Formats that nothing matches keep DuckDB from guessing at dates such as 01-02-2024.
  await database.query(`CREATE TEMP TABLE parsed AS FROM read_json(${path}, records = true, compression = 'uncompressed',
    hive_partitioning = false, sample_size = -1, field_appearance_threshold = 0, map_inference_threshold = -1,
    dateformat = 'never %Y', timestampformat = 'never %Y')`);
  return typedTable(database, "parsed");
}
