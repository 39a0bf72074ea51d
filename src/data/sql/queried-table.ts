// Runs the user's query on a file, which it sees as the table `data`.

import { messageOf } from "../../core/errors.js";
import type { RunOptions } from "../../core/running/run.js";
import type { SourceField } from "../../core/stages/pipeline.js";
import type { ReadingRules } from "../../core/stages/reading-rules.js";
import type { Warning } from "../../core/warning.js";
import { withoutMargins } from "../choices.js";
import { batchMemory, type Database } from "../duckdb/database.js";
import { relationOf, relationTable } from "../duckdb/relation-table.js";
import { checkRowByRow } from "../ranks/shares.js";
import { isTooLarge, type RawTable } from "../raw-table.js";
import { explainQueryError } from "../read-errors.js";
import type { Request } from "../request.js";
import { type Choice, typeTable } from "../typing/typed-table.js";
import { defineData } from "./data-view.js";
import { singleQuery } from "./single-query.js";

/** How many of the file's values are in memory at a time, on their way into DuckDB. */
const BATCH_VALUES = 1 << 21;

export interface Queried {
  readonly result: RawTable;
  /** The kinds that the query saw, of those columns for which they were inferred. */
  readonly source: readonly SourceField[];
  readonly rules: ReadingRules;
}

/** A result that is read batch by batch would fill DuckDB's memory with rows that it cannot keep. */
function keptOnDisk(database: Database, table: RawTable): RawTable {
  return {
    ...table,
    settled: async () => keptOnDisk(database, (await table.settled?.()) ?? table),
    async *scan(wanted, portion) {
      const isTyped = wanted.every(
        ({ field }) => (table.fields[field]!.kind ?? "string") !== "string",
      );
      if (portion.isBorrowed && isTyped) await database.spillTables(wanted.length);
      else await database.allowColumns(table.fields.length);
      yield* table.scan(wanted, portion);
    },
  };
}

async function runQuery(
  database: Database,
  { sql, share }: Request,
  isConfined: boolean,
): Promise<RawTable> {
  const query = await singleQuery(database, sql!);
  if (share) await checkRowByRow(database, query);
  const store = () => database.query(`CREATE TEMP TABLE queried AS ${query}`);
  await store().catch(async (error: unknown) => {
    // Not every step of a query can spill to disk.
    if (!isConfined || !messageOf(error).startsWith("Out of Memory")) throw error;
    await database.setMemory(Infinity, 0);
    await store();
  });
  const result = await relationTable(database, await relationOf(database, "queried"));
  return isConfined ? keptOnDisk(database, result) : result;
}

/** A query may itself convert text such as "1,500", so one that fails on the values is tried on the text. */
export async function queryTable(
  database: Database,
  raw: RawTable,
  choices: readonly Choice[],
  request: Request,
  run: RunOptions,
): Promise<Queried> {
  const expected = request.source.map(({ name }) => name);
  const plan = { choices, kinds: new Map(), guesses: request.source, batchValues: BATCH_VALUES };
  const isConfined = await isTooLarge(raw, choices.length, request.maxHeldBytes);
  if (isConfined) await database.setMemory(batchMemory(run), choices.length);
  else await database.allowColumns(choices.length);
  let failure: unknown;
  for (const isPlainOnly of [false, true]) {
    const warnings: Warning[] = [];
    const quiet = { ...request, warn: (warning: Warning) => warnings.push(warning) };
    const typed = await typeTable(raw, { ...plan, isForQuery: true, isPlainOnly }, quiet, run);
    const columns = withoutMargins(raw, typed.columns, expected);
    await defineData(database, raw, typed, columns, run);
    try {
      const result = await runQuery(database, request, isConfined);
      for (const warning of warnings) request.warn(warning);
      const source = columns.flatMap(({ name, survey, reading: { kind } }) =>
        kind !== "vector" && (survey?.present || expected.includes(name)) ? [{ name, kind }] : [],
      );
      return { result, source, rules: typed.rules };
    } catch (error) {
      failure ??= explainQueryError(error);
      if (!typed.isRespelt) break;
    }
  }
  throw failure;
}
