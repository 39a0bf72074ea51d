// The arguments of the addon's jobs on batches of numbers; native/binding/batches.cpp reads them.

interface NativeNumbers {
  readonly values: Float64Array | Float32Array;
}

export interface RowGatheringJob {
  /** Where the batch begins in its table, and how long it is. */
  readonly firstRow: number;
  readonly rowCount: number;
  /** Rows of the table that are in the batch. */
  readonly rows: Int32Array;
  /** Each `target` is filled with the values at `rows`. */
  readonly columns: readonly (NativeNumbers & { readonly target: Float64Array })[];
}

export interface RowHashingJob {
  readonly columns: readonly NativeNumbers[];
  /** Filled with a hash of each row. */
  readonly hashes: Int32Array;
}

/** Parquet's types of number, in the order of native/reading/parquet/number_chunks.h. */
export const STORAGES: readonly string[] = ["BOOLEAN", "INT32", "INT64", "FLOAT", "DOUBLE"];

/** The pages of one flat column in one row group of a Parquet file. */
export interface NumberChunk {
  readonly start: number;
  readonly end: number;
  /** An index into `STORAGES`. */
  readonly storage: number;
  readonly isOptional: boolean;
  readonly isSnappy: boolean;
}

export interface ChunkReadingJob {
  readonly path: string;
  /** Counted from the start of the row group. */
  readonly firstRow: number;
  /** Each `target` is filled, with NaN for a missing value. */
  readonly chunks: readonly (NumberChunk & { readonly target: NativeNumbers["values"] })[];
}
