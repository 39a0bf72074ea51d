// Spark ML keeps a vector as a structure: of type 1 with all its values, or of type 0 with a size,
// some indices and their values.

import { DataError } from "../../core/errors.js";
import {
  isWellFormedVector,
  type Slot,
  type SparseVectorColumn,
} from "../../core/frames/vectors.js";
import { LARGEST_COUNT } from "../../core/options.js";
import { checkMemory } from "../../core/system/memory.js";
import { counted } from "../../core/wording.js";
import { TABLE_REMEDY } from "../read-errors.js";
import type { Database } from "./database.js";

export const SPARK_VECTOR =
  'STRUCT("type" TINYINT, size INTEGER, indices INTEGER[], "values" DOUBLE[])';

const ENTRY_BYTES = 12;

export const isSparse = (vector: string) => `(${vector}).type = 0`;

export function sizeOf(vector: string): string {
  return `if(${isSparse(vector)}, (${vector}).size, len((${vector}).values))`;
}

/** The SQL of the vector as a list of all its numbers. */
export function sparkList(vector: string): string {
  const stored = `(${vector}).values[list_position((${vector}).indices, firesteel_slot)]`;
  const filled = `list_transform(range((${vector}).size), lambda firesteel_slot: coalesce(${stored}, 0))`;
  return `if(${isSparse(vector)}, ${filled}, (${vector}).values)`;
}

/** Copies a column of such vectors, without writing out their zeros. A missing one is all NaN. */
export async function fetchSparse(
  database: Database,
  from: string,
  vector: string,
  slots: readonly Slot[],
  rowCount: number,
): Promise<SparseVectorColumn> {
  const width = slots.length;
  const rows = `(SELECT
    if(${isSparse(vector)}, (${vector}).indices, range(${width})::INTEGER[]) AS indices,
    coalesce((${vector}).values, list_resize([]::DOUBLE[], if(${vector} IS NULL, ${width}, 0))) AS stored
    FROM ${from})`;
  const [counts] = await database.call("fetchColumns", {
    query: `SELECT len(stored)::INTEGER FROM ${rows}`,
    types: ["INTEGER"],
    rowCount,
  });
  const total = (counts as Int32Array).reduce((sum, count) => sum + count, 0);
  const what = `a column of vectors with ${counted(total, "stored number")}`;
  if (total > LARGEST_COUNT) throw new DataError(`${what} is too large; ${TABLE_REMEDY}`);
  checkMemory(total * ENTRY_BYTES, what, TABLE_REMEDY);
  const rowStarts = new Int32Array(rowCount + 1);
  for (let row = 0; row < rowCount; row++) rowStarts[row + 1] = rowStarts[row]! + counts![row]!;
  const [indices, values] = (await database.call("fetchColumns", {
    query: `SELECT coalesce(slot, -1), coalesce(value, 'NaN')
      FROM (SELECT unnest(indices) AS slot, unnest(stored) AS value FROM ${rows})`,
    types: ["INTEGER", "DOUBLE"],
    rowCount: total,
  })) as [Int32Array, Float64Array];
  const column = { kind: "vector", storage: "sparse", slots, rowStarts, indices, values } as const;
  if (isWellFormedVector(column)) return column;
  throw new DataError(
    "a sparse Spark vector has indices that do not ascend within its size; sort them",
  );
}
