import type { DuckDBConnection, DuckDBResultReader } from "@duckdb/node-api";
import { defaultThreads } from "../core/cpu-quota.js";
import { availableMemory } from "../core/memory.js";
import type { RunOptions } from "../core/run.js";
import { duckdb } from "./duckdb.js";

/** A thread that fills a table keeps a block of values and one of gaps for each column. */
const COLUMN_MEMORY = 2 * 2 ** 18;

/** A name as SQL. */
export function identifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** A string as SQL. */
export function literal(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** A path as SQL, with the characters that DuckDB would take for a pattern made plain. */
export function pathLiteral(path: string): string {
  return literal(path.replace(/[*?[]/g, "[$&]"));
}

/** A private DuckDB database in memory, for one call. */
export class Database {
  private constructor(
    readonly connection: DuckDBConnection,
    private readonly signal: AbortSignal | undefined,
    /** Raises the memory that it was given by what a table of so many columns holds on to. */
    readonly allowColumns: (count: number) => Promise<unknown>,
    readonly close: () => void,
  ) {}

  /** DuckDB spills to `scratch` past `memory` bytes, or past its share of what is available. */
  static async open(scratch: string, run: RunOptions, memory = Infinity): Promise<Database> {
    const { DuckDBInstance } = duckdb();
    // The rest is for the frame that its result becomes, and for what DuckDB does not count.
    const share = availableMemory() / 3;
    const threads = run.threads ?? defaultThreads();
    const limitFor = (columns: number) =>
      `${Math.ceil(Math.min(share, memory + COLUMN_MEMORY * threads * columns))}B`;
    const instance = await DuckDBInstance.create(":memory:", {
      autoinstall_known_extensions: "false",
      threads: String(threads),
      temp_directory: scratch,
      memory_limit: limitFor(0),
    });
    const connection = await instance.connect();
    await connection.run("SET TimeZone = 'UTC'");
    // DuckDB would turn a long IN list into a join, which loses the order of the rows.
    await connection.run("SET disabled_optimizers = 'in_clause'");
    // With the usual megabyte, its threads would mostly wait for us to fetch.
    await connection.run("SET streaming_buffer_size = '4MB'");
    // An interrupt is lost if it lands before its query starts, so it is repeated.
    const interrupter =
      run.signal && setInterval(() => run.signal?.aborted && connection.interrupt(), 50);
    const allowColumns = (count: number) =>
      connection.run(`SET memory_limit = '${limitFor(count)}'`);
    return new Database(connection, run.signal, allowColumns, () => {
      clearInterval(interrupter);
      connection.closeSync();
      instance.closeSync();
    });
  }

  static async use<Result>(
    scratch: string,
    run: RunOptions,
    work: (database: Database) => Promise<Result>,
  ): Promise<Result> {
    const database = await Database.open(scratch, run);
    try {
      return await work(database);
    } catch (error) {
      run.signal?.throwIfAborted();
      throw error;
    } finally {
      database.close();
    }
  }

  stopIfAborted(): void {
    this.signal?.throwIfAborted();
  }

  query(sql: string): Promise<DuckDBResultReader> {
    this.stopIfAborted();
    return this.connection.runAndReadAll(sql);
  }

  async firstRow(sql: string): Promise<readonly unknown[] | undefined> {
    return (await this.query(sql)).getRowsJS()[0];
  }

  /** The columns of a table or query, with their SQL types. */
  async describe(relation: string): Promise<{ name: string; type: string }[]> {
    const rows = (await this.query(`DESCRIBE FROM ${relation}`)).getRowsJS();
    return rows.map(([name, type]) => ({ name: String(name), type: String(type) }));
  }
}
