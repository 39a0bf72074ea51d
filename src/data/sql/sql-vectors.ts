import { isDeepStrictEqual } from "node:util";
import { DataError, ROW } from "../../core/errors.js";
import { type Column, lengthOf, type NumericColumn, takeRows } from "../../core/frames/columns.js";
import type { DenseVectorColumn, VectorColumn } from "../../core/frames/vectors.js";
import type { RunOptions } from "../../core/running/run.js";
import { paced } from "../../core/running/steps.js";
import { concatColumns } from "../../core/tables/concat.js";
import { groupRows } from "../../core/tables/grouping.js";
import { quote } from "../../core/wording.js";
import { identifier } from "../duckdb/database.js";

// A dense vector is an array in SQL. A sparse or very wide one stays outside, in a pool, and SQL
// sees only a ticket: a struct whose one field is named for the pool and holds a row of it.

const WIDEST_ARRAY = 2048;
const TICKET = "opaque vector";

export type NamedVector = readonly [name: string, column: VectorColumn];

export interface Pools {
  readonly pools: readonly Column[];
  /** For each column that stays outside. Equal vectors have equal tickets, so SQL can compare them. */
  readonly tickets: ReadonlyMap<Column, { readonly pool: number; readonly rows: NumericColumn }>;
}

export const ticketField = (pool: number) => identifier(`${TICKET} ${pool}`);
export const mentionsTicket = (text: string) => text.includes(`"${TICKET} `);

function isArrayInSql(column: VectorColumn): column is DenseVectorColumn {
  return column.storage !== "sparse" && column.slots.length <= WIDEST_ARRAY;
}

/** Columns with the same slots share a pool, so that a UNION can mix their rows. */
export async function poolVectors(
  vectors: readonly NamedVector[],
  run: RunOptions,
): Promise<Pools> {
  const layoutOf = (column: VectorColumn) =>
    column.storage === "sparse" ? [column.slots, column.shift] : [column.slots];
  const families: VectorColumn[][] = [];
  for (const column of new Set(vectors.map(([, column]) => column))) {
    if (isArrayInSql(column)) continue;
    const family = families.find(([other]) =>
      isDeepStrictEqual(layoutOf(other!), layoutOf(column)),
    );
    if (family) family.push(column);
    else families.push([column]);
  }
  const pools = families.map((family) => concatColumns(family));
  const tickets = new Map<Column, { pool: number; rows: NumericColumn }>();
  for (const [pool, whole] of pools.entries()) {
    const { groupOfRow, firstRows } = await paced(groupRows([whole], lengthOf(whole)), run);
    const rows = new Float64Array(groupOfRow).map((group) => firstRows[group]!);
    let begin = 0;
    for (const column of families[pool]!) {
      const values = rows.subarray(begin, begin + lengthOf(column));
      tickets.set(column, { pool, rows: { kind: "number", values } });
      begin += values.length;
    }
  }
  return { pools, tickets };
}

/** The pool that a SQL type is a ticket for. A ticket that is inside another type is an error. */
export function poolOfType(name: string, type: string): number | undefined {
  if (!mentionsTicket(type)) return undefined;
  const pool = new RegExp(`^STRUCT\\("${TICKET} (\\d+)" INTEGER\\)$`).exec(type)?.[1];
  if (pool !== undefined) return Number(pool);
  throw new DataError(
    `the query's column ${quote(name)} nests or mixes sparse or very wide vectors; they can only be passed through, and mixed only if their slots are the same`,
    { code: "invalid-query", column: name },
  );
}

export function redeemTickets(name: string, pool: Column, rows: NumericColumn["values"]): Column {
  const missingRow = rows.findIndex(Number.isNaN);
  if (missingRow < 0) return takeRows(pool, rows);
  throw new DataError(
    `the query's column ${quote(name)} is NULL in ${ROW}, but a sparse or very wide vector cannot be missing; leave out those rows or the column`,
    { code: "invalid-query", column: name, row: missingRow + 1 },
  );
}

/**
 * Gives arrays their slots back if the query only passed them through. SQL keeps no record of that,
 * so the test is that every one of them is among the input vectors that have those slots.
 */
export async function withKnownSlots(
  name: string,
  result: DenseVectorColumn,
  inputs: readonly NamedVector[],
  run: RunOptions,
): Promise<DenseVectorColumn> {
  const width = result.slots.length;
  let candidates = inputs
    .toSorted(([first], [second]) => Number(second === name) - Number(first === name))
    .map(([, column]) => column)
    .filter((column) => isArrayInSql(column) && column.slots.length === width);
  // What an outer join leaves where it has no match.
  const absent = { ...result, values: new Float64Array(width).fill(Number.NaN) };
  while (candidates.length > 0) {
    const { slots } = candidates[0]!;
    const alike = candidates.filter((column) => isDeepStrictEqual(column.slots, slots));
    const all = concatColumns([...alike, absent, result]);
    const { firstRows } = await paced(groupRows([all], lengthOf(all)), run);
    if (firstRows.at(-1)! < lengthOf(all) - lengthOf(result)) return { ...result, slots };
    candidates = candidates.filter((column) => !alike.includes(column));
  }
  return result;
}
