import { DataError } from "../../core/errors.js";
import { LARGEST_COUNT } from "../../core/options.js";
import { checkMemory } from "../../core/system/memory.js";
import { counted } from "../../core/wording.js";
import { slotsFor } from "../arrow/slots.js";
import { tidyJson } from "../arrow/value-spellings.js";
import { respelt } from "../cells.js";
import type { Cells, RawBatch } from "../raw-table.js";
import { TABLE_REMEDY } from "../read-errors.js";
import type { ColumnPlan } from "./column-plans.js";
import type { Database } from "./database.js";
import { buildDictionaries } from "./dictionaries.js";
import { fetchSparse } from "./spark-vectors.js";
import { type Projected, projection } from "./stacking.js";

export interface Fetched {
  /** The SQL of the column. */
  readonly value: string;
  readonly plan: ColumnPlan;
}

function bytesOf({ plan: { width, typed, isSparse } }: Fetched): number {
  return width && !isSparse ? 8 * width : typed && !typed.isSingle ? 8 : 4;
}

export async function countRows(database: Database, from: string): Promise<number> {
  return Number((await database.firstRow(`SELECT count(*) FROM ${from}`))?.[0]);
}

/** With no NULLs left, there is no validity mask to read. */
const withoutNulls = (value: string) => `coalesce(${value}, 'NaN')`;

async function fetchScalars(
  database: Database,
  from: string,
  columns: readonly Fetched[],
  rowCount: number,
): Promise<Cells[]> {
  if (columns.length === 0) return [];
  const texts = columns.map(({ value, plan }) => (plan.typed ? undefined : plan.text(value)));
  const dictionaries = await buildDictionaries(database, from, texts);
  const filled = columns.map(({ value, plan: { typed } }, index): Projected => {
    const name = `field${index}`;
    if (typed) return { name, value: withoutNulls(typed.value(value)) };
    const levels = dictionaries.typeOf(index);
    const make = (text: string) =>
      `coalesce(enum_code(nullif(${text}, '')::${levels})::INTEGER, -1)`;
    return { name, value: texts[index]!, make };
  });
  const types = columns.map(({ plan: { typed } }) =>
    typed ? (typed.isSingle ? "FLOAT" : "DOUBLE") : "INTEGER",
  );
  const query = projection(from, filled);
  const arrays = await database.call("fetchColumns", { query, types, rowCount });
  return columns.map(({ plan: { typed, isDeclared, isJson } }, index) => {
    const values = arrays[index]!;
    if (!(values instanceof Int32Array)) return { typed: { kind: typed!.kind, values } };
    const text = dictionaries.columnOf(index, values);
    return { text: isJson ? respelt(text, tidyJson) : text, isDeclared };
  });
}

async function fetchVectors(
  database: Database,
  from: string,
  { value, plan }: Fetched,
  rowCount: number,
): Promise<Cells> {
  const width = plan.width!;
  const slots = slotsFor(width, plan.slots);
  if (plan.isSparse) return { vectors: await fetchSparse(database, from, value, slots, rowCount) };
  const query = `SELECT ${value}::DOUBLE[${width}] FROM ${from}`;
  const values = await database.call("fetchMatrix", { query, width, rowCount });
  return { vectors: { kind: "vector", storage: "dense", slots, values } };
}

/** Copies columns of a table or subquery out of DuckDB. */
export async function fetchCells(
  database: Database,
  from: string,
  columns: readonly Fetched[],
): Promise<RawBatch> {
  const rowCount = await countRows(database, from);
  if (rowCount > LARGEST_COUNT && columns.length > 0)
    throw new DataError(`a frame holds at most ${LARGEST_COUNT} rows, not ${rowCount}`);
  checkMemory(
    columns.reduce((bytes, column) => bytes + rowCount * bytesOf(column), 0),
    `a table of ${counted(rowCount, "row")} and ${counted(columns.length, "column")}`,
    TABLE_REMEDY,
  );
  const scalars = await fetchScalars(
    database,
    from,
    columns.filter(({ plan }) => !plan.width),
    rowCount,
  );
  const cells: Cells[] = [];
  let next = 0;
  for (const column of columns)
    cells.push(
      column.plan.width ? await fetchVectors(database, from, column, rowCount) : scalars[next++]!,
    );
  return { rowCount, cells };
}

/** Streams typed columns out of DuckDB. Each batch overwrites the last. */
export async function* streamTypedCells(
  database: Database,
  from: string,
  columns: readonly Fetched[],
  batchValues: number,
): AsyncGenerator<RawBatch> {
  const plans = columns.map(({ plan }) => plan.typed!);
  const values = columns.map(({ value }, at) => withoutNulls(plans[at]!.value(value)));
  const query = `SELECT ${values.join(", ")} FROM ${from}`;
  let rowsLeft = await countRows(database, from);
  await database.call("openCursor", {
    query,
    types: plans.map(({ isSingle }) => (isSingle ? "FLOAT" : "DOUBLE")),
    batchRows: Math.min(rowsLeft, Math.ceil(batchValues / columns.length)),
  });
  try {
    do {
      const arrays = await database.call("fetchCursor", undefined);
      const rowCount = arrays[0]!.length;
      if (rowCount === 0 && rowsLeft > 0) {
        // A stream that fails merely ends, so the query is run again for its error.
        await database.query(`SELECT max(COLUMNS(*)) FROM (${query})`);
        throw new Error(`DuckDB left out ${counted(rowsLeft, "row")}`);
      }
      rowsLeft -= rowCount;
      const cells = arrays.map((array, at) => ({
        typed: { kind: plans[at]!.kind, values: array },
      }));
      yield { rowCount, cells };
    } while (rowsLeft > 0);
  } finally {
    await database.call("closeCursor", undefined);
  }
}
