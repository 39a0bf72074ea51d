import type { DuckDBConnection } from "@duckdb/node-api";
import type { RunOptions } from "../../core/running/run.js";
import { appendColumns } from "./append-columns.js";
import { closeCursor, fetchCursor, openCursor } from "./cursor.js";
import { fetchColumns, fetchMatrix } from "./fetch-columns.js";
import { duckdb } from "./packages.js";

const INTERRUPT_MILLISECONDS = 50;

/** All that is ever asked of DuckDB. Each takes and gives plain data, which can cross to another process. */
const OPERATIONS = {
  appendColumns,
  fetchColumns,
  fetchMatrix,
  openCursor,
  fetchCursor,
  closeCursor,

  async rows(connection: DuckDBConnection, sql: string): Promise<(readonly unknown[])[]> {
    return (await connection.runAndReadAll(sql)).getRowsJS();
  },

  async records(connection: DuckDBConnection, sql: string): Promise<Record<string, unknown>[]> {
    return (await connection.runAndReadAll(sql)).getRowObjectsJS();
  },

  /** The levels of each column of the result. A column that is no ENUM has none. */
  async enumLevels(connection: DuckDBConnection, sql: string): Promise<(readonly string[])[]> {
    const types = (await connection.run(sql)).columnTypes();
    return types.map((type) => (type instanceof duckdb().DuckDBEnumType ? type.values : []));
  },

  /** Parses the text and runs none of it. Bad syntax is an error. */
  async countStatements(connection: DuckDBConnection, sql: string): Promise<number> {
    // The addon fails on text that has no statement.
    return (await connection.extractStatements(`SELECT 1;${sql}`)).count - 1;
  },
};

export type Operation = keyof typeof OPERATIONS;
export type InputOf<Name extends Operation> = Parameters<(typeof OPERATIONS)[Name]>[1];
export type OutputOf<Name extends Operation> = Awaited<ReturnType<(typeof OPERATIONS)[Name]>>;

const operations: {
  [Name in Operation]: (
    connection: DuckDBConnection,
    input: InputOf<Name>,
    run: RunOptions,
  ) => Promise<OutputOf<Name>>;
} = OPERATIONS;

/** A private database in memory. */
export interface Connection {
  call<Name extends Operation>(name: Name, input: InputOf<Name>): Promise<OutputOf<Name>>;
  close(): Promise<void>;
}

/** DuckDB's configuration, by its own names. */
export type Configuration = Record<string, string>;

/** Opens a database in this process. The signal stops whatever it is doing. */
export async function connectHere(
  configuration: Configuration,
  signal: AbortSignal | undefined,
): Promise<Connection> {
  const instance = await duckdb().DuckDBInstance.create(":memory:", configuration);
  const connection = await instance.connect();
  // An interrupt is lost if it lands before its query starts, so it is repeated.
  const interrupter =
    signal && setInterval(() => signal.aborted && connection.interrupt(), INTERRUPT_MILLISECONDS);
  return {
    call: (name, input) => operations[name](connection, input, { signal }),
    async close() {
      clearInterval(interrupter);
      connection.closeSync();
      instance.closeSync();
    },
  };
}
