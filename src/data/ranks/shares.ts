import { stat } from "node:fs/promises";
import { DataError } from "../../core/errors.js";
import type { Frame } from "../../core/frames/frame.js";
import type { Database } from "../duckdb/database.js";
import type { Part } from "../files/file-types.js";

// Which files or rows of a table fall to one rank. Shares follow each other in the order of the ranks.

export interface Share {
  readonly rank: number;
  readonly size: number;
}

export function rangeOf({ rank, size }: Share, count: number): [first: number, end: number] {
  return [Math.floor((count * rank) / size), Math.floor((count * (rank + 1)) / size)];
}

/** Yields the rows of a rank's range, out of the batches of a table of `rowCount` rows. */
export async function* rowsInRange(
  frames: AsyncIterable<Frame>,
  share: Share,
  rowCount: number,
): AsyncGenerator<Frame> {
  const [first, end] = rangeOf(share, rowCount);
  let before = 0;
  for await (const frame of frames) {
    const from = Math.max(first - before, 0);
    const count = Math.max(0, Math.min(end - before, frame.rowCount) - from);
    // The first batch gives the columns even if the range is empty.
    if (count > 0 || before === 0)
      yield count === frame.rowCount
        ? frame
        : frame.take(new Uint32Array(count).map((_, at) => from + at));
    before += frame.rowCount;
    if (before >= end) return;
  }
}

/**
 * Returns this rank's files. With all files laid end to end, each goes to the rank whose share of
 * the bytes contains its midpoint.
 */
export async function ownParts(parts: readonly Part[], { rank, size }: Share): Promise<Part[]> {
  const sizes: number[] = [];
  for (const { path } of parts) sizes.push((await stat(path)).size);
  const bytes = sizes.reduce((sum, partSize) => sum + partSize, 0);
  let end = 0;
  return parts.filter((_, at) => {
    end += sizes[at]!;
    return Math.floor((size * (end - sizes[at]! / 2)) / bytes) === rank;
  });
}

interface Operator {
  readonly name: string;
  readonly children: readonly Operator[];
}

const ROW_BY_ROW = /^(PROJECTION|FILTER|EMPTY_RESULT|(SEQ|TABLE|PARQUET)_SCAN|READ_\w+)\s*$/;

/** A rank's query sees only its own rows, so one that looks across rows would go wrong in silence. */
export async function checkRowByRow(database: Database, sql: string): Promise<void> {
  const refuse = (need: string) =>
    new DataError(
      `each rank runs the query on its own share, so it may only compute and filter row by row, but it needs ${need}; run it beforehand, and train on its result`,
      { code: "invalid-query" },
    );
  // A PIVOT that finds its own columns is several statements, which cannot be explained as one.
  if ((await database.call("countStatements", sql)) > 1) throw refuse("PIVOT");
  // Otherwise the plan would depend on what this rank's rows happen to hold.
  await database.query("PRAGMA disable_optimizer");
  const [, plan] = (await database.firstRow(`EXPLAIN (FORMAT json) ${sql}`))!;
  await database.query("PRAGMA enable_optimizer");
  const namesIn = ({ name, children }: Operator): string[] => [name, ...children.flatMap(namesIn)];
  const names = (JSON.parse(String(plan)) as Operator[]).flatMap(namesIn);
  const other = names.find((name) => !ROW_BY_ROW.test(name));
  if (other !== undefined) throw refuse(other.trim());
}
