// A streamed column holds no values. It stands for some rows of a column of a table that can be read
// again, and src/data/streamed reads them in batches.

import type { RunOptions } from "../running/run.js";
import { quote } from "../wording.js";

export interface NumberBatch {
  readonly rowCount: number;
  /** One array for each column. They may be overwritten once the next batch is asked for. */
  readonly values: readonly (Float64Array | Float32Array)[];
}

/** Numeric columns that give the same rows each time that they are read. */
export interface Replay {
  readonly rowCount: number;
  batches(names: readonly string[], run: RunOptions): AsyncGenerator<NumberBatch>;
}

/** The streamed columns of a frame all share one of these. */
export interface StreamedRows {
  readonly replay: Replay;
  /** In ascending order. A row may be repeated. */
  readonly rows: Uint32Array;
}

export interface StreamedColumn {
  readonly kind: "number" | "boolean";
  /** Reading this is an error. */
  readonly values: never;
  /** Its name in the replay. */
  readonly name: string;
  readonly streamed: StreamedRows;
}

export function streamedColumn(
  { name, kind }: Pick<StreamedColumn, "name" | "kind">,
  streamed: StreamedRows,
): StreamedColumn {
  return {
    kind,
    name,
    streamed,
    get values(): never {
      throw new Error(`the column ${quote(name)} is streamed, so it must be read in batches`);
    },
  };
}

export function isStreamed(column: object): column is StreamedColumn {
  return "streamed" in column;
}

export function takeStreamedRows(
  { replay, rows }: StreamedRows,
  places: Uint32Array,
): StreamedRows {
  const taken = new Uint32Array(places.length);
  for (let at = 0, last = 0; at < places.length; last = taken[at++]!) {
    taken[at] = rows[places[at]!]!;
    if (taken[at]! < last) throw new Error("the rows of streamed columns must keep their order");
  }
  return { replay, rows: taken };
}
