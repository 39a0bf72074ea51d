// What every format gives the reader: cells as the file has them, before kinds are chosen.

import type { EXPECTATIONS } from "../compute/reading.js";
import type { CategoryColumn, NumericColumn } from "../core/frames/columns.js";
import type { VectorColumn } from "../core/frames/vectors.js";

/** `seconds` is for times of day and durations, which become numbers. */
export type TypedKind = NumericColumn["kind"] | "seconds";

export interface TypedCells {
  readonly kind: TypedKind;
  /** NaN where the cell is text, or empty. Dates are milliseconds since 1970. */
  readonly values: NumericColumn["values"];
  /** Set if the values were parsed from text: one example of each way in which they were written. */
  readonly examples?: readonly string[];
}

/** A column's cells in one batch. A row is in at most one of the three, and otherwise is missing. */
export interface Cells {
  readonly typed?: TypedCells;
  /**
   * Its levels are sorted, and all in use. An integer past 2^53 is given here, as its digits, and
   * so is a nested value, as JSON.
   */
  readonly text?: CategoryColumn;
  /** A missing vector is all NaN. */
  readonly vectors?: VectorColumn;
  /** Whether all the text is strings, in a format that has other types. It is then no number. */
  readonly isDeclared?: boolean;
  /** How many rows are not missing, if the format has counted them. */
  readonly filled?: number;
}

export interface RawBatch {
  readonly rowCount: number;
  /** One for each column that was wanted. */
  readonly cells: readonly Cells[];
}

export interface RawField {
  /** As the file spells it. It may be empty, or the same as another's. */
  readonly name: string;
  /** Set if it is known that every cell is typed so, or is a declared string. */
  readonly kind?: TypedKind | "string";
  /** Its header is blank, so without values it is only a margin. */
  readonly isUnnamed?: boolean;
}

/** What the cells are likely to be. A format may parse them by it, or ignore it. */
export type Expectation = (typeof EXPECTATIONS)[number];

export interface Wanted {
  /** An index into the table's fields. One may be wanted twice. */
  readonly field: number;
  readonly expectation: Expectation;
}

/** How much of a table is read at a time. By default all of it, or all of each file. */
export interface Portion {
  /** A batch has about this many cells. A long text counts as several. */
  readonly batchValues?: number;
  /** If set, only the first batch will be used, and about so many rows are enough for it. */
  readonly sampleRows?: number;
  /** If set, a batch is not used once the next is asked for, and no other scan runs meanwhile. */
  readonly isBorrowed?: boolean;
}

export interface RawTable {
  readonly fields: readonly RawField[];
  /**
   * Yields at least one batch, even of no rows or no columns. Every scan gives the same rows, and
   * without a portion also the same batches.
   */
  scan(wanted: readonly Wanted[], portion: Portion): AsyncGenerator<RawBatch>;
  /** About how many rows it has, if that can be told without reading them. */
  estimateRows?(): Promise<number>;
  /** The same table, with a `kind` for more of its fields. It may read their values to find that. */
  settled?(): Promise<RawTable>;
  /** Set if DuckDB reads the table itself: its SQL, and that of each field with its type. */
  readonly relation?: Relation;
  /** Whether it has only the rows of the request's share. */
  readonly isShare?: boolean;
  /** Whether text may be nested JSON values, which a query can look inside. */
  readonly hasNesting?: boolean;
  readonly isHeaderless?: boolean;
  readonly delimiter?: string;
}

export interface Relation {
  readonly from: string;
  readonly columns: readonly RelationColumn[];
}

export interface RelationColumn {
  readonly name: string;
  /** The SQL of its values. */
  readonly value: string;
  readonly type: string;
  /** Set for text that may stand for values of any kind, as a folder's name does. */
  readonly isUntyped?: boolean;
}

/** Whether so many columns of numbers would take more than `maxHeldBytes`. */
export async function isTooLarge(
  raw: RawTable,
  columnCount: number,
  maxHeldBytes: number | undefined,
): Promise<boolean> {
  if (maxHeldBytes === undefined) return false;
  return 8 * columnCount * ((await raw.estimateRows?.()) ?? 1) > maxHeldBytes;
}
