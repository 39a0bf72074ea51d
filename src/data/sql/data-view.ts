// Defines the view `data`: a file's columns in the SQL types that suit their kinds.

import type { RunOptions } from "../../core/running/run.js";
import { storedNames } from "../column-names.js";
import type { LoadableColumn } from "../duckdb/append-columns.js";
import { type Database, identifier, literal } from "../duckdb/database.js";
import { loadColumns } from "../duckdb/load-frame.js";
import { SPARK_VECTOR, sparkList } from "../duckdb/spark-vectors.js";
import type { RawTable } from "../raw-table.js";
import { FITS } from "../typing/fits.js";
import { countFitting, fitting, ORIGINS } from "../typing/survey.js";
import type { TypedColumn, TypedTable } from "../typing/typed-table.js";

const SQL_TYPES = {
  integer: "BIGINT",
  number: "DOUBLE",
  boolean: "BOOLEAN",
  date: "TIMESTAMP",
  category: "VARCHAR",
};

/** Whether it is integers of which some are past 2^53. They reach DuckDB as their digits. */
function isLong({ survey }: TypedColumn): boolean {
  return Boolean(
    survey &&
      survey.origins & ORIGINS.untyped &&
      fitting(survey, FITS.long).length > 0 &&
      fitting(survey, FITS.code).length === 0 &&
      countFitting(survey, FITS.integer) === survey.present,
  );
}

/** A wider Spark vector stays a structure, which a query passes through without its zeros. */
const WIDEST_LIST = 2048;

const withoutNaN = (list: string) =>
  `list_transform(${list}, lambda firesteel_item: nullif(firesteel_item, 'NaN'))`;

/** The SQL of a column that DuckDB can take straight from its file, if it can. */
function directValue(column: TypedColumn, { relation, fields }: RawTable): string | undefined {
  const { reading, missing, index } = column;
  if (!relation) return undefined;
  const { value, type, isUntyped } = relation.columns[index]!;
  // As a bare number, a duration could not be matched with a model's levels.
  if (fields[index]!.kind === "seconds" && reading.kind === "category") return undefined;
  if (type === "VARCHAR") {
    const isAsWritten = reading.kind === "category" && !reading.gaps && missing.isEmpty;
    return isAsWritten ? (isUntyped ? value : `nullif(${value}, '')`) : undefined;
  }
  if (reading.kind === "date" && missing.valuesOf("date").length > 0) return undefined;
  if (type === SPARK_VECTOR && reading.kind === "vector" && reading.width! <= WIDEST_LIST)
    return withoutNaN(sparkList(value));
  if (type === "DOUBLE[]" || type === "FLOAT[]") return withoutNaN(value);
  const isFloat = type === "DOUBLE" || type === "FLOAT";
  const isNumber = isFloat || /^(DECIMAL\(.*\)|\w*INT|U?INTEGER)$/.test(type);
  // DuckDB ranks NaN above every number, and lets it spoil a sum.
  const gaps = [...(isFloat ? ["NaN"] : []), ...(isNumber ? missing.valuesOf("number") : [])];
  const tests = gaps.map(
    (gap) => `${value} = ${literal(String(gap))}::${isFloat ? type : "DOUBLE"}`,
  );
  return tests.length > 0 ? `CASE WHEN NOT (${tests.join(" OR ")}) THEN ${value} END` : value;
}

/** JSON objects and arrays become structures and lists, which a query can look inside. */
async function nestedValue(database: Database, table: string, field: string): Promise<string> {
  const isNested = `json_valid(${field}) AND left(${field}, 1) IN ('[', '{')`;
  if (await database.firstRow(`SELECT 1 FROM ${table} WHERE NOT (${isNested}) LIMIT 1`))
    return field;
  const [structure] = (await database.firstRow(
    `SELECT json_group_structure(${field}::JSON)::VARCHAR FROM ${table} WHERE ${field} IS NOT NULL`,
  ))!;
  return /^[[{]/.test(String(structure))
    ? `from_json(${field}, ${literal(String(structure))})`
    : field;
}

/** Copies the columns into a new table, and returns its name and the SQL of each. */
async function load(
  database: Database,
  raw: RawTable,
  typed: TypedTable,
  columns: readonly TypedColumn[],
  run: RunOptions,
): Promise<[table: string, values: string[]]> {
  const table = database.freshName();
  const sent = columns.map(
    (column): TypedColumn =>
      isLong(column) ? { ...column, reading: { kind: "category" } } : column,
  );
  const fieldOf = (at: number) => `field${at}`;
  const fields = sent.map(
    ({ reading: { kind, width } }, at) =>
      `${fieldOf(at)} ${kind === "vector" ? `DOUBLE[${width}]` : SQL_TYPES[kind]}`,
  );
  await database.query(`CREATE TABLE ${table} (${fields.join(", ")})`);
  for await (const { rowCount, columns: batch } of typed.batches(sent)) {
    const named = batch.map((column, at) => [sent[at]!.name, column as LoadableColumn] as const);
    await loadColumns(database, table, named, rowCount, run, true);
  }
  const values: string[] = [];
  for (const [at, column] of columns.entries()) {
    const field = `${table}.${fieldOf(at)}`;
    const mayNest =
      raw.hasNesting &&
      column.reading.kind === "category" &&
      column.survey?.origins !== ORIGINS.declared;
    if (isLong(column)) values.push(`try_cast(${field} AS BIGINT)`);
    else values.push(mayNest ? await nestedValue(database, table, field) : field);
  }
  return [table, values];
}

export async function defineData(
  database: Database,
  raw: RawTable,
  typed: TypedTable,
  columns: readonly TypedColumn[],
  run: RunOptions,
): Promise<void> {
  const { relation } = raw;
  const direct = columns.map((column) => directValue(column, raw));
  const others = columns.filter((_, at) => direct[at] === undefined);
  const [table, loaded] =
    others.length > 0 ? await load(database, raw, typed, others, run) : ["", []];
  const names = storedNames(columns.map(({ name }) => name));
  const own = direct.flatMap((value, at) => (value ? `${value} AS direct${at}` : []));
  let next = 0;
  const fields = names.map(
    (name, at) => `${direct[at] ? `direct${at}` : loaded[next++]} AS ${identifier(name)}`,
  );
  const sources = [
    own.length > 0 && `(SELECT ${own.join(", ")} FROM ${relation!.from})`,
    table,
  ].filter(Boolean);
  let rows = `SELECT ${fields.join(", ")} FROM ${sources.join(" POSITIONAL JOIN ")}`;
  if (sources.length > 1) {
    // The join is made once, and so is no part of the query's plan.
    const joined = database.freshName();
    await database.query(`CREATE TABLE ${joined} AS ${rows}; DROP TABLE ${table}`);
    rows = `FROM ${joined}`;
  }
  await database.query(`CREATE OR REPLACE TEMP VIEW data AS ${rows}`);
}
