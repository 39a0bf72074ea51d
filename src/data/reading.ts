import {
  cellAt,
  firstPresent,
  type NumericColumn,
  type ScalarKind,
  wrongKind,
} from "../core/columns.js";
import { DataError } from "../core/errors.js";
import { type Frame, missingColumn } from "../core/frame.js";
import type { SourceField } from "../core/pipeline.js";
import { counted, quote, quotePath } from "../core/wording.js";
import { type Database, identifier } from "./database.js";
import { fetchFrame } from "./fetch-frame.js";
import type { PlainFile } from "./plain-file.js";
import { openRawTable, type RawColumn, type RawTable } from "./raw-table.js";
import { explainReadError } from "./read-errors.js";
import { withTypedView } from "./typed-table.js";

/** What is wanted of a file. With a query, all but `source` are about the query's result. */
export interface Request {
  readonly sql?: string;
  readonly header?: boolean;
  readonly delimiter?: string;
  readonly encoding?: string;
  /** Columns that must be there. */
  readonly required: readonly string[];
  /** The columns to read, if not all. */
  readonly columns?: readonly string[];
  /** For those of these columns that are there. */
  readonly kinds: ReadonlyMap<string, ScalarKind>;
  /** The kinds that a query should see, as long as the values fit them. */
  readonly source: readonly SourceField[];
}

export interface Table {
  readonly frame: Frame;
  /** The kinds that the query saw; empty without one. */
  readonly source: readonly SourceField[];
}

function absentColumn(name: string, raw: RawTable, where: string): DataError {
  const present = raw.columns.map((column) => column.name);
  if (!raw.isHeaderless && present.length > 1) return missingColumn(name, present, where);
  const cause =
    present.length > 1
      ? `no header line was found, so its ${counted(present.length, "column")} go from c0 to ${present.at(-1)} (--header overrides that)`
      : `its only column is ${quote(present[0])}, and fields must be separated by commas, tabs, semicolons or pipes`;
  return new DataError(`${where} has no column ${quote(name)}; ${cause}`, {
    code: "missing-column",
    column: name,
  });
}

/** A file's own types are not bent: 20240331 is no date, and 0.3 no boolean. */
function asKind(frame: Frame, name: string, kind: NumericColumn["kind"]): Frame {
  const column = frame.scalar(name);
  const values = frame.numbers(name, kind);
  if (kind !== "number" && column.kind !== kind) {
    const row =
      kind === "date"
        ? firstPresent(column)
        : values.findIndex((value) => Boolean(value) && value !== 1);
    if (row >= 0) throw wrongKind({ name, kind }, row + 1, cellAt(column, row));
  }
  return frame.withColumn(name, { kind, values });
}

async function runQuery(database: Database, sql: string): Promise<void> {
  if ((await database.connection.extractStatements(sql)).count !== 1) {
    throw new DataError("the query must be a single SELECT statement", { code: "invalid-query" });
  }
  await database.query(`CREATE TEMP TABLE queried AS ${sql}`);
}

async function queriedTable(database: Database): Promise<RawTable> {
  const columns = (await database.describe("queried")).map(
    ({ name, type }): RawColumn => ({
      name,
      value: identifier(name),
      typing: type === "VARCHAR" ? "string" : "typed",
    }),
  );
  return { relation: "queried", columns };
}

async function toFrame(
  database: Database,
  raw: RawTable,
  { columns, kinds }: Request,
): Promise<Frame> {
  const chosen = columns?.length
    ? columns.map((name) => raw.columns.find((column) => column.name === name)!)
    : raw.columns;
  await withTypedView(
    database,
    { ...raw, columns: chosen },
    "typed",
    { kinds, guesses: [], integers: false },
    (converts) =>
      // The result is read more than once, and text should be parsed only once.
      database.query(`CREATE TEMP ${converts ? "TABLE" : "VIEW"} finished AS FROM typed`),
  );
  let frame = await fetchFrame(database, "finished", kinds);
  for (const [name, kind] of kinds) {
    if (kind !== "category" && frame.has(name)) frame = asKind(frame, name, kind);
  }
  return frame;
}

/** `path` is the file's name for messages. */
export async function readTable(
  database: Database,
  path: string,
  file: PlainFile,
  request: Request,
): Promise<Table> {
  const { sql, required } = request;
  let inQuery = false;
  try {
    let raw = await openRawTable(
      database,
      file,
      request,
      sql ? request.source.map(({ name }) => name) : required,
    );
    let source: SourceField[] = [];
    if (sql) {
      source = await withTypedView(
        database,
        raw,
        "data",
        { kinds: new Map(), guesses: request.source, integers: true },
        () => {
          inQuery = true;
          return runQuery(database, sql);
        },
      );
      raw = await queriedTable(database);
    }
    const absent = required.find((name) => !raw.columns.some((column) => column.name === name));
    if (absent !== undefined) throw absentColumn(absent, raw, describeSource(path, sql));
    return { frame: await toFrame(database, raw, request), source };
  } catch (error) {
    throw explainReadError(error, path, file, inQuery);
  }
}

/** How messages refer to what was read. */
export function describeSource(path: string, sql: string | undefined): string {
  return sql ? `the query's result for ${quotePath(path)}` : quotePath(path);
}
