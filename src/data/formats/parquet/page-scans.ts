// DuckDB holds three copies of a row group on each thread, and hands every value over on the main
// one. So the addon decodes the plain numbers of a large table, which is read several times.

import { runJob } from "../../../compute/job.js";
import { DataError } from "../../../core/errors.js";
import { once } from "../../../core/once.js";
import type { RunOptions } from "../../../core/running/run.js";
import type { RawBatch, RawTable, Wanted } from "../../raw-table.js";
import { parquetCause } from "../../read-errors.js";
import type { RowGroup } from "./number-chunks.js";

/** A page has up to about so many numbers. Smaller batches would each decode it again. */
const BATCH_ROWS = 1 << 17;

function refuse(error: unknown): never {
  throw error instanceof DataError ? new DataError(parquetCause(error.message)) : error;
}

/** Each batch overwrites the last. */
async function* scanPages(
  { fields, relation }: RawTable,
  groups: readonly RowGroup[],
  wanted: readonly Wanted[],
  run: RunOptions,
): AsyncGenerator<RawBatch> {
  const longest = groups.reduce((most, { rowCount }) => Math.max(most, rowCount), 0);
  const capacity = Math.min(BATCH_ROWS, longest);
  const block = new ArrayBuffer(8 * capacity * wanted.length);
  const cellsFor = (rowCount: number) =>
    wanted.map(({ field }, at) => {
      const kind = fields[field]!.kind === "boolean" ? "boolean" : "number";
      const isSingle = kind === "boolean" || relation!.columns[field]!.type === "FLOAT";
      const values = new (isSingle ? Float32Array : Float64Array)(
        block,
        8 * capacity * at,
        rowCount,
      );
      return { typed: { kind, values } } as const;
    });
  for (const group of groups) {
    for (let firstRow = 0; firstRow < group.rowCount; firstRow += capacity) {
      const rowCount = Math.min(capacity, group.rowCount - firstRow);
      const cells = cellsFor(rowCount);
      const chunks = wanted.map(({ field }, at) => ({
        ...group.chunks.get(field)!,
        target: cells[at]!.typed.values,
      }));
      const job = { path: group.path, firstRow, chunks };
      await runJob(
        (addon, settings) => addon.readNumberChunks({ ...job, run: settings }),
        undefined,
        run,
      ).catch(refuse);
      yield { rowCount, cells };
    }
  }
}

/** The table, with the addon giving its borrowed batches wherever it can decode all their columns. */
export function withPageScans(
  table: RawTable,
  findGroups: () => Promise<readonly RowGroup[]>,
  run: RunOptions,
): RawTable {
  const groupsOf = once(findGroups);
  const isNumeric = ({ field, expectation }: Wanted) => {
    const { kind } = table.fields[field]!;
    return kind === "boolean" || (kind === "number" && expectation !== "text");
  };
  return {
    ...table,
    settled: async () => withPageScans((await table.settled?.()) ?? table, groupsOf, run),
    async *scan(wanted, portion) {
      const mayDecode = portion.isBorrowed && wanted.length > 0 && wanted.every(isNumeric);
      const groups = mayDecode ? await groupsOf() : [];
      const isDecodable = ({ chunks }: RowGroup) => wanted.every(({ field }) => chunks.has(field));
      yield* groups.length > 0 && groups.every(isDecodable)
        ? scanPages(table, groups, wanted, run)
        : table.scan(wanted, portion);
    },
  };
}
