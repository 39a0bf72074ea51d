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
