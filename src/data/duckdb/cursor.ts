import type { DuckDBConnection, DuckDBDataChunk, DuckDBResult } from "@duckdb/node-api";
import type { RunOptions } from "../../core/running/run.js";
import { ARRAY_TYPES } from "./fetch-columns.js";
import { duckdbBindings } from "./packages.js";

/** A chunk has at most this many rows. */
const CHUNK_ROWS = 2048;

interface CursorQuery {
  /** Gives no NULL, in columns of these `types`. */
  readonly query: string;
  readonly types: readonly ("FLOAT" | "DOUBLE")[];
  readonly batchRows: number;
}

interface Cursor {
  readonly result: DuckDBResult;
  readonly arrays: readonly (Float32Array | Float64Array)[];
}

const cursors = new WeakMap<DuckDBConnection, Cursor>();

/** Starts a query whose result is fetched in batches. Any other query on the connection ends it. */
export async function openCursor(
  connection: DuckDBConnection,
  { query, types, batchRows }: CursorQuery,
): Promise<void> {
  const arrays = types.map((type) => new ARRAY_TYPES[type](Math.max(batchRows, CHUNK_ROWS)));
  cursors.set(connection, { result: await connection.stream(query), arrays });
}

function copyChunk({ chunk, rowCount }: DuckDBDataChunk, { arrays }: Cursor, row: number): void {
  const bindings = duckdbBindings();
  for (const [index, { buffer, BYTES_PER_ELEMENT: size }] of arrays.entries()) {
    const vector = bindings.data_chunk_get_vector(chunk, index);
    new Uint8Array(buffer, row * size).set(bindings.vector_get_data(vector, rowCount * size));
  }
}

/** Gives the next rows, in arrays that the next call overwrites. At the end they are empty. */
export async function fetchCursor(
  connection: DuckDBConnection,
  _: undefined,
  { signal }: RunOptions,
): Promise<(Float32Array | Float64Array)[]> {
  const cursor = cursors.get(connection)!;
  let rowCount = 0;
  while (rowCount + CHUNK_ROWS <= cursor.arrays[0]!.length) {
    signal?.throwIfAborted();
    const chunk = await cursor.result.fetchChunk();
    if (!chunk?.rowCount) break;
    copyChunk(chunk, cursor, rowCount);
    rowCount += chunk.rowCount;
    // Frees the vectors now; the garbage collector does not know their size.
    chunk.reset();
  }
  return cursor.arrays.map((array) => array.subarray(0, rowCount));
}

export async function closeCursor(connection: DuckDBConnection): Promise<void> {
  cursors.delete(connection);
  // DuckDB drops a stream, and the buffers of its scan, only when another query begins.
  await connection.run("SELECT 1");
}
