// Loads a frame into DuckDB in the types that its Parquet file is to have.

import type { Frame } from "../../core/frames/frame.js";
import {
  type DenseVectorColumn,
  type SparseVectorColumn,
  type VectorColumn,
  vectorAt,
  vectorCount,
} from "../../core/frames/vectors.js";
import type { RunOptions } from "../../core/running/run.js";
import { denseRows } from "../../core/system/memory.js";
import type { LoadableColumn } from "../duckdb/append-columns.js";
import { type Database, identifier } from "../duckdb/database.js";
import { loadColumns } from "../duckdb/load-frame.js";
import { SPARK_VECTOR } from "../duckdb/spark-vectors.js";

/** No more slots than this become columns, or have their zeros written out. */
export const MAX_SLOTS = 4096;

export function isWideSparse(column: VectorColumn): column is SparseVectorColumn {
  return column.storage === "sparse" && column.slots.length > MAX_SLOTS;
}

function densified(column: VectorColumn): DenseVectorColumn {
  if (column.storage !== "sparse") return column;
  const { slots } = column;
  const rowCount = vectorCount(column);
  const values = denseRows(rowCount, slots.length, "slot");
  for (let row = 0; row < rowCount; row++) values.set(vectorAt(column, row), row * slots.length);
  return { kind: "vector", storage: "dense", slots, values };
}

/** Returns a relation whose one column, of this name, has the vectors as Spark ML keeps them. */
async function loadSparse(
  database: Database,
  name: string,
  column: SparseVectorColumn,
  run: RunOptions,
): Promise<string> {
  const { rowStarts, indices, values, slots } = column;
  const rowCount = vectorCount(column);
  const rows = new Float64Array(values.length);
  for (let row = 0; row < rowCount; row++) rows.fill(row, rowStarts[row], rowStarts[row + 1]);
  const entries = database.freshName();
  const fields = [rows, Float64Array.from(indices), values].map(
    (numbers) => [name, { kind: "number", values: numbers }] as const,
  );
  await loadColumns(database, entries, fields, values.length, run);
  const lists = `SELECT field0, list(field1 ORDER BY field1) AS indices, list(field2 ORDER BY field1) AS stored FROM ${entries} GROUP BY field0`;
  const vector = `{type: 0, size: ${slots.length}, indices: coalesce(indices, []), "values": coalesce(stored, [])}`;
  const table = database.freshName();
  await database.query(
    `CREATE TABLE ${table} AS SELECT ${vector}::${SPARK_VECTOR} AS ${name}
    FROM range(${rowCount}) LEFT JOIN (${lists}) ON field0 = range ORDER BY range`,
  );
  return table;
}

/** Returns a query for the frame's rows. */
export async function loadForParquet(
  database: Database,
  frame: Frame,
  run: RunOptions,
): Promise<string> {
  const loadable: [string, LoadableColumn][] = [];
  const [tables, fields]: [string[], string[]] = [[], []];
  for (const name of frame.columnNames) {
    const given = frame.plain(name);
    let field = `field${loadable.length}`;
    if (given.kind !== "vector") loadable.push([name, given]);
    else if (!isWideSparse(given) || given.shift) loadable.push([name, densified(given)]);
    else {
      field = `sparse${tables.length}`;
      tables.push(await loadSparse(database, field, given, run));
    }
    fields.push(`${field} AS ${identifier(name)}`);
  }
  if (loadable.length > 0) {
    await loadColumns(database, "loaded", loadable, frame.rowCount, run);
    tables.push("loaded");
  }
  return `SELECT ${fields.join(", ")} FROM ${tables.join(" POSITIONAL JOIN ")}`;
}
