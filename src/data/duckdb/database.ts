import { isMainThread } from "node:worker_threads";
import type { RunOptions } from "../../core/running/run.js";
import { defaultThreads } from "../../core/system/cpu-quota.js";
import { availableMemory } from "../../core/system/memory.js";
import {
  type Connection,
  connectHere,
  type InputOf,
  type Operation,
  type OutputOf,
} from "./connection.js";

/** A thread that fills a table keeps a block of values and a validity mask for each column. */
const COLUMN_MEMORY = 2 * 2 ** 18;

/** What DuckDB may use for each thread, and twice besides, when a table is read in batches. */
const THREAD_MEMORY = 64 << 20;

export const batchMemory = ({ threads = defaultThreads() }: RunOptions) =>
  THREAD_MEMORY * (2 + threads);

const SESSION_SETTINGS = [
  // Both would otherwise follow the process's locale.
  "SET TimeZone = 'UTC'",
  "SET Calendar = 'gregorian'",
  // DuckDB would turn a long IN list into a join, which loses the order of the rows.
  "SET disabled_optimizers = 'in_clause'",
  // With the usual megabyte, its threads would mostly wait for us to fetch.
  "SET streaming_buffer_size = '4MB'",
];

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
  #names = 0;

  private constructor(
    private readonly connection: Connection,
    private readonly signal: AbortSignal | undefined,
    private readonly memoryLimitFor: (memory: number, columns: number) => string,
    private memory: number,
  ) {}

  /** DuckDB spills to `scratch` past `memory` bytes, or past its share of what is available. */
  static async open(scratch: string, run: RunOptions, memory = Infinity): Promise<Database> {
    // The rest is for the frame that its result becomes, and for what DuckDB does not count.
    const share = availableMemory() / 3;
    const threads = run.threads ?? defaultThreads();
    const limitFor = (given: number, columns: number) =>
      `${Math.ceil(Math.min(share, given + COLUMN_MEMORY * threads * columns))}B`;
    const connect = isMainThread ? connectHere : (await import("./remote.js")).connectApart;
    const configuration = {
      // Extensions would be downloaded, or loaded from the user's home folder.
      autoinstall_known_extensions: "false",
      autoload_known_extensions: "false",
      threads: String(threads),
      temp_directory: scratch,
      memory_limit: limitFor(memory, 0),
    };
    const connection = await connect(configuration, run.signal);
    await connection.call("rows", SESSION_SETTINGS.join(";")).catch(async (error: unknown) => {
      await connection.close();
      run.signal?.throwIfAborted();
      throw error;
    });
    return new Database(connection, run.signal, limitFor, memory);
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
      await database.close();
    }
  }

  close(): Promise<void> {
    return this.connection.close();
  }

  /** A name that no other table has. */
  freshName(): string {
    return `firesteel_table${this.#names++}`;
  }

  /** Raises the memory that it was given by what a table of so many columns holds on to. */
  async allowColumns(count: number): Promise<void> {
    await this.query(`SET memory_limit = '${this.memoryLimitFor(this.memory, count)}'`);
  }

  /** Moves its tables to disk, but for what a scan of so many columns needs, until `allowColumns`. */
  async spillTables(columnCount: number): Promise<void> {
    await this.query(`SET memory_limit = '${this.memoryLimitFor(THREAD_MEMORY, columnCount)}'`);
  }

  /** Changes the memory that it was given. */
  async setMemory(memory: number, columnCount: number): Promise<void> {
    this.memory = memory;
    await this.allowColumns(columnCount);
  }

  async call<Name extends Operation>(name: Name, input: InputOf<Name>): Promise<OutputOf<Name>> {
    this.signal?.throwIfAborted();
    return this.connection.call(name, input);
  }

  query(sql: string): Promise<(readonly unknown[])[]> {
    return this.call("rows", sql);
  }

  async firstRow(sql: string): Promise<readonly unknown[] | undefined> {
    return (await this.query(sql))[0];
  }

  /** The columns of a table or query, with their SQL types. */
  async describe(relation: string): Promise<{ name: string; type: string }[]> {
    const rows = await this.query(`DESCRIBE FROM ${relation}`);
    return rows.map(([name, type]) => ({ name: String(name), type: String(type) }));
  }
}
