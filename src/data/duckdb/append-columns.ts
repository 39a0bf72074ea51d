import type { DuckDBConnection } from "@duckdb/node-api";
import type { LogicalType, Vector } from "@duckdb/node-bindings";
import type { CategoryColumn, ScalarColumn } from "../../core/frames/columns.js";
import type { DenseVectorColumn } from "../../core/frames/vectors.js";
import type { RunOptions } from "../../core/running/run.js";
import { paced, type Steps } from "../../core/running/steps.js";
import { duckdb, duckdbBindings } from "./packages.js";
import { validityBits } from "./validity.js";

type Bindings = typeof import("@duckdb/node-bindings");
export type LoadableColumn = ScalarColumn | DenseVectorColumn;

/** How a column crosses into DuckDB. The appender casts each vector from `sent` to `stored`. */
interface Loader {
  readonly stored: string;
  readonly sent: LogicalType;
  fill(vector: Vector, begin: number, end: number): void;
}

type Values = Float64Array | Float32Array | BigInt64Array | Uint32Array | Uint16Array | Uint8Array;

function send(bindings: Bindings, vector: Vector, values: Values, validity?: Uint8Array): void {
  // The addon takes no shared memory, which a borrowed array may be in.
  const unshared = values.buffer instanceof ArrayBuffer ? values : values.slice();
  bindings.copy_data_to_vector(
    vector,
    0,
    unshared.buffer as ArrayBuffer,
    unshared.byteOffset,
    unshared.byteLength,
  );
  if (!validity) return;
  bindings.vector_ensure_validity_writable(vector);
  bindings.copy_data_to_vector_validity(
    vector,
    0,
    validity.buffer as ArrayBuffer,
    0,
    validity.length,
  );
}

/** Whether there are values, and all are whole numbers that a double holds exactly. */
function isWhole(values: Float64Array | Float32Array): boolean {
  let found = false;
  for (let row = 0; row < values.length; row++) {
    if (Number.isSafeInteger(values[row])) found = true;
    else if (!Number.isNaN(values[row])) return false;
  }
  return found;
}

/** Sent as an ENUM, so that no string is made for a row, but stored as plain text. */
function categoryLoader(bindings: Bindings, { codes, levels }: CategoryColumn): Loader {
  const sent = bindings.create_enum_type(levels.length > 0 ? levels : ["none"]);
  const width = bindings.enum_internal_type(sent);
  const { UTINYINT, USMALLINT } = bindings.Type;
  const Codes = width === UTINYINT ? Uint8Array : width === USMALLINT ? Uint16Array : Uint32Array;
  return {
    stored: "VARCHAR",
    sent,
    fill(vector, begin, end) {
      const part = codes.subarray(begin, end);
      send(bindings, vector, new Codes(part), validityBits(part));
    },
  };
}

function microseconds(milliseconds: Float64Array | Float32Array): BigInt64Array {
  const result = new BigInt64Array(milliseconds.length);
  for (let row = 0; row < result.length; row++) {
    const value = milliseconds[row]!;
    if (Number.isFinite(value)) result[row] = BigInt(Math.trunc(value)) * 1000n;
    else if (!Number.isNaN(value)) result[row] = BigInt(Math.sign(value)) * (2n ** 63n - 1n);
  }
  return result;
}

function loaderFor(bindings: Bindings, column: LoadableColumn): Loader {
  if (column.kind === "category") return categoryLoader(bindings, column);
  const { kind, values } = column;
  const floating = values instanceof Float32Array ? "FLOAT" : "DOUBLE";
  const sent = bindings.create_logical_type(
    bindings.Type[kind === "date" ? "TIMESTAMP" : floating],
  );
  const fill: Loader["fill"] = (vector, begin, end) => {
    const part = values.subarray(begin, end);
    send(bindings, vector, kind === "date" ? microseconds(part) : part, validityBits(part));
  };
  if (kind === "date") return { stored: "TIMESTAMP", sent, fill };
  if (kind === "boolean") return { stored: "BOOLEAN", sent, fill };
  if (column.kind !== "vector")
    return { stored: isWhole(values) ? "BIGINT" : floating, sent, fill };
  const width = column.slots.length;
  return {
    stored: `DOUBLE[${width}]`,
    sent: bindings.create_array_type(sent, width),
    fill: (vector, begin, end) =>
      fill(bindings.array_vector_get_child(vector), begin * width, end * width),
  };
}

export interface Appending {
  readonly table: string;
  readonly columns: readonly LoadableColumn[];
  readonly rowCount: number;
  /** If set, the table exists already. */
  readonly exists?: boolean;
}

/** Copies columns into a table, a whole vector at a time, and returns the SQL types that suit them. */
export async function appendColumns(
  connection: DuckDBConnection,
  { table, columns, rowCount, exists }: Appending,
  run: RunOptions,
): Promise<string[]> {
  const bindings = duckdbBindings();
  const { DuckDBDataChunk } = duckdb();
  function* prepare(): Steps<Loader[]> {
    const loaders: Loader[] = [];
    for (const column of columns) {
      loaders.push(loaderFor(bindings, column));
      yield;
    }
    return loaders;
  }
  const loaders = await paced(prepare(), run);
  const fields = loaders.map(({ stored }, index) => `field${index} ${stored}`);
  if (!exists) await connection.run(`CREATE TABLE ${table} (${fields.join(", ")})`);

  const appender = await connection.createAppender(table);
  const chunk = new DuckDBDataChunk(bindings.create_data_chunk(loaders.map(({ sent }) => sent)));
  function* append(): Steps {
    for (let begin = 0; begin < rowCount; begin += bindings.vector_size()) {
      const end = Math.min(rowCount, begin + bindings.vector_size());
      chunk.reset();
      chunk.rowCount = end - begin;
      for (const [index, loader] of loaders.entries())
        loader.fill(bindings.data_chunk_get_vector(chunk.chunk, index), begin, end);
      appender.appendDataChunk(chunk);
      yield;
    }
  }
  try {
    await paced(append(), run);
  } finally {
    appender.closeSync();
  }
  return loaders.map(({ stored }) => stored);
}
