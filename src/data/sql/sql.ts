import { DataError, FiresteelError, messageOf } from "../../core/errors.js";
import type { Column } from "../../core/frames/columns.js";
import { checkFrame, Frame } from "../../core/frames/frame.js";
import { isRecord } from "../../core/options.js";
import { checkRun, type RunOptions } from "../../core/running/run.js";
import { memoryAdvice } from "../../core/system/memory.js";
import { freeName, quote, suggest } from "../../core/wording.js";
import type { LoadableColumn } from "../duckdb/append-columns.js";
import { planColumns } from "../duckdb/column-plans.js";
import { Database, identifier } from "../duckdb/database.js";
import { fetchCells } from "../duckdb/fetch-cells.js";
import { caseClash, loadColumns } from "../duckdb/load-frame.js";
import { relationOf } from "../duckdb/relation-table.js";
import { withScratch } from "../files/scratch.js";
import { gist, isFromDatabase, scratchFailure } from "../read-errors.js";
import { singleQuery } from "./single-query.js";
import {
  mentionsTicket,
  type NamedVector,
  type Pools,
  poolOfType,
  poolVectors,
  redeemTickets,
  ticketField,
  withKnownSlots,
} from "./sql-vectors.js";

type Tables = ReadonlyMap<string, Frame>;
type WholeType = "BIGINT" | "INTEGER" | "HUGEINT";
/** The statement that defines a frame's view, given the type for its whole numbers. */
type View = (whole: WholeType) => string;

const invalid = (message: string, cause?: unknown) =>
  new DataError(message, { code: "invalid-query", cause });

function checkTables(given: unknown): Tables {
  if (!isRecord(given) || given instanceof Frame)
    throw invalid("sql takes its frames by name, as in sql(query, { data: frame })");
  const tables = new Map(
    Object.entries(given).map(([name, frame]) => [name, checkFrame("sql", frame)]),
  );
  const clash = caseClash([...tables.keys()]);
  if (clash) throw invalid(`SQL ignores case, so it cannot tell the tables ${clash} apart`);
  for (const [name, { columnNames }] of tables) {
    const unusable = [name, ...columnNames].find((text) => text === "" || text.includes("\0"));
    if (unusable !== undefined) throw invalid(`${quote(unusable)} cannot be a name in SQL`);
    if (columnNames.length === 0) throw invalid(`the table ${quote(name)} has no columns`);
    const columns = caseClash(columnNames);
    if (!columns) continue;
    throw invalid(
      `SQL ignores case, so it cannot tell the columns ${columns} of ${quote(name)} apart; rename one`,
    );
  }
  return tables;
}

function fitsInteger(column: Column): boolean {
  return column.kind === "number" && !column.values.some((value) => Math.abs(value) >= 2 ** 31);
}

async function loadView(
  database: Database,
  { name, frame, table }: { name: string; frame: Frame; table: string },
  { tickets }: Pools,
  run: RunOptions,
): Promise<View> {
  const columns = frame.columnNames.map((columnName) => {
    const column = frame.plain(columnName);
    return [columnName, tickets.get(column)?.rows ?? (column as LoadableColumn)] as const;
  });
  const types = await loadColumns(database, table, columns, frame.rowCount, run);
  return (whole) => {
    const fields = columns.map(([columnName, loaded], index) => {
      const pool = tickets.get(frame.column(columnName))?.pool;
      const field = `field${index}`;
      if (pool !== undefined)
        return `struct_pack(${ticketField(pool)} := ${field}::INTEGER) AS ${identifier(columnName)}`;
      const isCast = types[index] === "BIGINT" && (whole !== "INTEGER" || fitsInteger(loaded));
      return `${field}${isCast ? `::${whole}` : ""} AS ${identifier(columnName)}`;
    });
    return `CREATE OR REPLACE VIEW ${identifier(name)} AS SELECT ${fields.join(", ")} FROM ${table}`;
  };
}

/** No one type suits every query: `round(x, n)` takes only an INTEGER, and a product may pass 2^63. */
function betterWholeType(message: string): WholeType | undefined {
  if (/^Out of Range Error: Overflow .*INT64/.test(message)) return "HUGEINT";
  return /^Binder Error: No function matches .*BIGINT/.test(message) ? "INTEGER" : undefined;
}

async function runQuery(
  database: Database,
  query: string,
  views: readonly View[],
  result: string,
): Promise<void> {
  const attempt = async (whole: WholeType) => {
    for (const view of views) await database.query(view(whole));
    await database.query(`CREATE TABLE ${result} AS ${query}`);
  };
  await attempt("BIGINT").catch(async (error: unknown) => {
    const better = betterWholeType(messageOf(error));
    if (!better) throw error;
    await attempt(better).catch(() => Promise.reject(error));
  });
}

async function fetchResult(
  database: Database,
  table: string,
  inputs: { vectors: readonly NamedVector[]; pools: readonly Column[] },
  run: RunOptions,
): Promise<Frame> {
  const described = (await relationOf(database, table)).columns;
  const pools = described.map(({ name, type }) => poolOfType(name, type));
  const fields = described.map((column, at) =>
    pools[at] === undefined
      ? column
      : { ...column, value: `struct_extract_at(${column.value}, 1)`, type: "INTEGER" },
  );
  const plans = await planColumns(database, table, fields);
  const fetched = fields.map(({ value }, at) => ({ value, plan: plans[at]! }));
  const { rowCount, cells } = await fetchCells(database, table, fetched);
  const columns: [string, Column][] = [];
  for (const [at, { name }] of fields.entries()) {
    const [{ typed, text, vectors }, pool] = [cells[at]!, pools[at]];
    if (pool !== undefined)
      columns.push([name, redeemTickets(name, inputs.pools[pool]!, typed!.values)]);
    else if (vectors?.storage === "dense")
      columns.push([name, await withKnownSlots(name, vectors, inputs.vectors, run)]);
    else if (typed)
      columns.push([
        name,
        { kind: typed.kind === "seconds" ? "number" : typed.kind, values: typed.values },
      ]);
    else columns.push([name, text!]);
  }
  return Frame.of(columns, rowCount);
}

function explain(error: unknown, tables: Tables): unknown {
  if (!isFromDatabase(error)) return error;
  const spill = scratchFailure(error);
  if (spill) return spill;
  const message = messageOf(error);
  if (message.startsWith("Out of Memory"))
    return new FiresteelError(
      "out-of-memory",
      `the query does not fit in memory; ${memoryAdvice("select fewer rows or columns")}`,
      {
        cause: error,
      },
    );
  const unknown = /Table with name (.*) does not exist/.exec(message)?.[1];
  if (unknown !== undefined) {
    const hint = suggest(unknown, [...tables.keys()], "tables");
    return invalid(`the query failed: there is no table ${quote(unknown)}; ${hint}`, error);
  }
  if (mentionsTicket(message) || /struct_extract with an integer key/.test(message)) {
    return invalid(
      "the query failed: a sparse or very wide vector can be selected and compared, but SQL cannot look inside it; take what you need with withColumn first",
      error,
    );
  }
  return invalid(
    `the query failed: ${gist(message).replace(/ Candidate functions:.*/, "")}`,
    error,
  );
}

/** Runs a DuckDB query in which each frame is the table of that name. */
export async function sql(
  query: string,
  frames: Readonly<Record<string, Frame>>,
  options: RunOptions = {},
): Promise<Frame> {
  if (typeof query !== "string" || query.includes("\0"))
    throw invalid(`sql takes a query as a string, not ${quote(query)}`);
  const tables = checkTables(frames);
  const run = checkRun("sql", options);
  const taken = [...tables.keys()].map((name) => name.toLowerCase());
  const vectors = [...tables.values()].flatMap((frame) =>
    frame.columnNames.flatMap((name): NamedVector[] => {
      const column = frame.column(name);
      return column.kind === "vector" ? [[name, column]] : [];
    }),
  );
  const work = async (database: Database) => {
    const statement = await singleQuery(database, query);
    const pooled = await poolVectors(vectors, run);
    const views: View[] = [];
    for (const [name, frame] of tables) {
      const table = freeName(`firesteel_frame${views.length}`, taken);
      views.push(await loadView(database, { name, frame, table }, pooled, run));
    }
    const result = freeName("firesteel_result", taken);
    await runQuery(database, statement, views, result);
    return fetchResult(database, result, { vectors, pools: pooled.pools }, run);
  };
  return withScratch((scratch) => Database.use(scratch, run, work)).catch((error: unknown) => {
    throw explain(error, tables);
  });
}
