import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { SCALAR_KINDS, type ScalarKind } from "../core/columns.js";
import { DataError } from "../core/errors.js";
import { checkPath, fileError } from "../core/files.js";
import { type Frame, missingColumn } from "../core/frame.js";
import {
  columnName,
  flag,
  type Given,
  isRecord,
  list,
  oneOf,
  optional,
  type Resolved,
  resolveOptions,
  satisfying,
  text,
} from "../core/options.js";
import { announce, runOptions } from "../core/run.js";
import { listOf, quotePath } from "../core/wording.js";
import { Database, identifier } from "./database.js";
import { DELIMITERS } from "./dialect.js";
import { fetchFrame } from "./fetch-frame.js";
import { openPlainFile, type PlainFile } from "./plain-file.js";
import { openRawTable, type RawTable } from "./raw-table.js";
import { explainReadError } from "./read-errors.js";
import { withTypedView } from "./typed-table.js";

/** The options that say how a file is laid out and what to make of its rows. */
export const sourceOptions = {
  sql: optional(text, "A DuckDB query whose result is read instead. The file is the table `data`."),
  header: optional(
    flag,
    "Whether the first line of delimited text names the columns. By default, detected.",
  ),
  delimiter: optional(
    oneOf(...DELIMITERS),
    "What separates the fields of delimited text. By default, detected.",
  ),
};

export const readOptions = {
  ...sourceOptions,
  columns: optional(list(columnName), "The columns to read. By default, all."),
  kinds: optional(
    satisfying<Readonly<Record<string, ScalarKind>>>(
      `an object that maps column names to ${listOf(SCALAR_KINDS)}`,
      (value) => isRecord(value) && Object.values(value).every(oneOf(...SCALAR_KINDS).accepts),
    ),
    "Kinds to use instead of inferred ones. A value that does not fit is an error.",
  ),
  ...runOptions,
};

export type SourceOptions = Given<typeof sourceOptions>;
export type ReadOptions = Given<typeof readOptions>;

class Reading {
  inQuery = false;
  readonly kinds: ReadonlyMap<string, ScalarKind>;

  constructor(
    readonly database: Database,
    readonly path: string,
    readonly options: Resolved<typeof readOptions>,
    readonly expected: readonly string[],
  ) {
    this.kinds = new Map(Object.entries(options.kinds ?? {}));
  }

  async toFrame(file: PlainFile): Promise<Frame> {
    const { database, kinds, options } = this;
    const expected = [...this.expected, ...this.named()];
    let raw = await openRawTable(database, file, options, options.sql ? [] : expected);
    if (options.sql) raw = await this.runQuery(raw, options.sql);
    const present = raw.columns.map(({ name }) => name);
    const absent = expected.find((name) => !present.includes(name));
    if (absent !== undefined) {
      throw missingColumn(
        absent,
        present,
        options.sql ? "the query's result" : quotePath(this.path),
      );
    }
    const columns = options.columns?.length
      ? options.columns.map((name) => raw.columns[present.indexOf(name)]!)
      : raw.columns;
    await withTypedView(
      database,
      { ...raw, columns },
      "typed",
      { kinds, integers: false },
      (converts) =>
        // The result is read more than once, and text should be parsed only once.
        database.query(`CREATE TEMP ${converts ? "TABLE" : "VIEW"} finished AS FROM typed`),
    );
    const frame = await fetchFrame(database, "finished", kinds);
    return [...kinds].reduce((result, [name, kind]) => {
      if (kind === "category" || !result.has(name)) return result;
      return result.withColumn(name, { kind, values: result.numbers(name, kind) });
    }, frame);
  }

  named(): string[] {
    return [...(this.options.columns ?? []), ...this.kinds.keys()];
  }

  /** The query sees inferred kinds. Those that the caller fixed are for its result. */
  async runQuery(raw: RawTable, sql: string): Promise<RawTable> {
    const { database } = this;
    await withTypedView(database, raw, "data", { kinds: new Map(), integers: true }, async () => {
      this.inQuery = true;
      if ((await database.connection.extractStatements(sql)).count !== 1) {
        throw new DataError("the query must be a single SELECT statement", {
          code: "invalid-query",
        });
      }
      await database.query(`CREATE TEMP TABLE queried AS ${sql}`);
    });
    const columns = (await database.describe("queried")).map(({ name, type }) => ({
      name,
      value: identifier(name),
      typing: type === "VARCHAR" ? ("string" as const) : ("typed" as const),
    }));
    return { relation: "queried", columns };
  }
}

/** As `read`, for a caller that needs the `expected` columns and takes whatever others there are. */
export async function readExpecting(
  path: string,
  given: ReadOptions,
  expected: readonly string[],
): Promise<Frame> {
  checkPath("read", path);
  const options = resolveOptions("read", readOptions, given);
  options.signal?.throwIfAborted();
  announce(options, "read");
  const scratch = await mkdtemp(join(tmpdir(), "firesteel-")).catch((error: unknown) => {
    throw fileError("make a temporary folder in", tmpdir(), error);
  });
  try {
    const file = await openPlainFile(path, scratch, options);
    return await Database.use(join(scratch, "spill"), options, async (database) => {
      const reading = new Reading(database, path, options, expected);
      return reading.toFrame(file).catch((error: unknown) => {
        throw explainReadError(error, path, file, reading.inQuery);
      });
    });
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

/** Reads CSV, TSV, JSON, JSON lines or Parquet, plain or gzipped. */
export function read(path: string, options: ReadOptions = {}): Promise<Frame> {
  return readExpecting(path, options, []);
}
