import { denseRows } from "../system/memory.js";
/** One position of a vector. Stages fill in all that they know, so that results come back named. */
export interface Slot {
  /** Such as `age`, or `city=Seattle`. */
  readonly name: string;
  /** An `indicator` marks one level of a category; an `index` numbers the levels in `labels`; a `word` counts one. */
  readonly kind?: "number" | "indicator" | "index" | "word";
  /** The column that it was made from. */
  readonly source?: string;
  readonly labels?: readonly string[];
  /** Marks the score of the positive class, where that is not the last. */
  readonly positive?: true;
}

/** Levels and words are on one scale already, and dividing by its deviation would inflate a rare one. */
export function isAlreadyScaled({ kind }: Slot): boolean {
  return kind === "indicator" || kind === "word";
}

/** Several named numbers for each row, stored row after row. */
export interface DenseVectorColumn {
  readonly kind: "vector";
  readonly storage: "dense";
  readonly slots: readonly Slot[];
  readonly values: Float64Array;
}

/**
 * Vectors in compressed sparse row (CSR) format. A slot that a row does not store is 0, not
 * missing.
 */
export interface SparseVectorColumn {
  readonly kind: "vector";
  readonly storage: "sparse";
  readonly slots: readonly Slot[];
  /** Where each row's entries begin, and then where the last row's end. */
  readonly rowStarts: Int32Array;
  /** Each entry's slot, ascending within a row. */
  readonly indices: Int32Array;
  readonly values: Float64Array;
  /** Added to each slot of every row, stored or not. It is how centred data stays sparse. */
  readonly shift?: Float64Array;
}

/** A vector for each row, dense or sparse, with named slots. */
export type VectorColumn = DenseVectorColumn | SparseVectorColumn;

export function vectorCount(column: VectorColumn): number {
  return column.storage === "sparse"
    ? column.rowStarts.length - 1
    : column.values.length / column.slots.length;
}

/** A row with every slot written out. It may be a view of the column. */
export function vectorAt(column: VectorColumn, row: number): Float64Array {
  const width = column.slots.length;
  if (column.storage !== "sparse") return column.values.subarray(row * width, (row + 1) * width);
  const { rowStarts, indices, values, shift } = column;
  const vector = shift?.slice() ?? new Float64Array(width);
  for (let at = rowStarts[row]!; at < rowStarts[row + 1]!; at++)
    vector[indices[at]!]! += values[at]!;
  return vector;
}

/** The chosen slots, each as a column of its own. */
export function slotColumns(column: VectorColumn, chosen: readonly number[]): Float64Array[] {
  const rowCount = vectorCount(column);
  const width = column.slots.length;
  const columns = chosen.map(() => new Float64Array(rowCount));
  const { values } = column;
  if (column.storage !== "sparse") {
    for (let row = 0; row < rowCount; row++) {
      for (let at = 0; at < chosen.length; at++)
        columns[at]![row] = values[row * width + chosen[at]!]!;
    }
    return columns;
  }
  const { rowStarts, indices, shift } = column;
  const targets = new Array<Float64Array | undefined>(width).fill(undefined);
  chosen.forEach((slot, at) => {
    targets[slot] = shift?.[slot] ? columns[at]!.fill(shift[slot]) : columns[at];
  });
  for (let row = 0; row < rowCount; row++) {
    for (let at = rowStarts[row]!; at < rowStarts[row + 1]!; at++) {
      const target = targets[indices[at]!];
      if (target) target[row]! += values[at]!;
    }
  }
  return columns;
}

/** A vector of the chosen slots alone, which must ascend. */
export function selectSlots(column: VectorColumn, chosen: readonly number[]): VectorColumn {
  const width = column.slots.length;
  if (chosen.length === width) return column;
  const slots = chosen.map((slot) => column.slots[slot]!);
  const rowCount = vectorCount(column);
  if (column.storage !== "sparse") {
    const values = denseRows(rowCount, chosen.length, "slot");
    for (let row = 0, to = 0; row < rowCount; row++) {
      for (let at = 0; at < chosen.length; at++)
        values[to++] = column.values[row * width + chosen[at]!]!;
    }
    return { ...column, slots, values };
  }
  const places = new Int32Array(width).fill(-1);
  for (const [place, slot] of chosen.entries()) places[slot] = place;
  const rowStarts = new Int32Array(rowCount + 1);
  const indices = new Int32Array(column.indices.length);
  const values = new Float64Array(indices.length);
  let used = 0;
  for (let row = 0; row < rowCount; rowStarts[++row] = used) {
    for (let at = column.rowStarts[row]!; at < column.rowStarts[row + 1]!; at++) {
      if (places[column.indices[at]!]! < 0) continue;
      indices[used] = places[column.indices[at]!]!;
      values[used++] = column.values[at]!;
    }
  }
  const { shift } = column;
  return {
    ...column,
    slots,
    rowStarts,
    indices: indices.subarray(0, used),
    values: values.subarray(0, used),
    ...(shift && { shift: Float64Array.from(chosen, (slot) => shift[slot]!) }),
  };
}

export function takeSparseRows(
  column: SparseVectorColumn,
  rows: ArrayLike<number>,
): SparseVectorColumn {
  const from = column.rowStarts;
  const rowStarts = new Int32Array(rows.length + 1);
  for (let index = 0; index < rows.length; index++) {
    rowStarts[index + 1] = rowStarts[index]! + from[rows[index]! + 1]! - from[rows[index]!]!;
  }
  const indices = new Int32Array(rowStarts[rows.length]!);
  const values = new Float64Array(indices.length);
  for (let index = 0, to = 0; index < rows.length; index++) {
    for (let at = from[rows[index]!]!; to < rowStarts[index + 1]!; at++, to++) {
      indices[to] = column.indices[at]!;
      values[to] = column.values[at]!;
    }
  }
  return { ...column, rowStarts, indices, values };
}

/** The first value that fails the test, whether it is stored or implied. */
export function findValue(
  column: VectorColumn,
  passes: (value: number) => boolean,
): { row: number; slot: number; value: number } | undefined {
  const { values } = column;
  if (column.storage !== "sparse") {
    const width = column.slots.length;
    for (let at = 0; at < values.length; at++) {
      if (!passes(values[at]!))
        return { row: Math.floor(at / width), slot: at % width, value: values[at]! };
    }
    return undefined;
  }
  const { rowStarts, indices, shift } = column;
  const failsUnstored = Uint8Array.from(column.slots, (_, slot) =>
    Number(!passes(shift?.[slot] ?? 0)),
  );
  const mustStore = failsUnstored.reduce((sum, fails) => sum + fails, 0);
  for (let row = 0; row + 1 < rowStarts.length; row++) {
    let stored = 0;
    let sound = true;
    for (let at = rowStarts[row]!; at < rowStarts[row + 1]!; at++) {
      stored += failsUnstored[indices[at]!]!;
      sound &&= passes(values[at]! + (shift?.[indices[at]!] ?? 0));
    }
    if (sound && stored === mustStore) continue;
    const vector = vectorAt(column, row);
    const slot = vector.findIndex((value) => !passes(value));
    return { row, slot, value: vector[slot]! };
  }
  return undefined;
}

const sourceless = new WeakSet<readonly Slot[]>();

/** Returns -1 unless all are named. The loop is alone, so that its optimised code is kept. */
function countSourced(slots: readonly Slot[]): number {
  let count = 0;
  for (let at = 0; at < slots.length; at++) {
    const slot = slots[at];
    if (typeof slot?.name !== "string") return -1;
    if (slot.source !== undefined) count++;
  }
  return count;
}

/** Also notes whether any slot has a source, which saves a second pass over a wide vector's. */
function areNamed(slots: readonly Slot[]): boolean {
  const sourced = countSourced(slots);
  if (sourced === 0) sourceless.add(slots);
  else sourceless.delete(slots);
  return sourced >= 0;
}

/** True if the slots passed `isWellFormedVector`, and none of them had a source. */
export function areKnownSourceless(slots: readonly Slot[]): boolean {
  return sourceless.has(slots);
}

export function isWellFormedVector(column: VectorColumn): boolean {
  const { slots, values } = column;
  const named = Array.isArray(slots) && areNamed(slots);
  if (!named || slots.length === 0 || !(values instanceof Float64Array)) return false;
  if (column.storage !== "sparse") return values.length % slots.length === 0;
  const { rowStarts, indices, shift } = column;
  if (!(rowStarts instanceof Int32Array && indices instanceof Int32Array)) return false;
  if (shift && !(shift instanceof Float64Array && shift.length === slots.length)) return false;
  if (rowStarts[0] !== 0 || rowStarts.at(-1) !== values.length || indices.length !== values.length)
    return false;
  return rowsAscend(rowStarts, indices, slots.length);
}

function rowsAscend(rowStarts: Int32Array, indices: Int32Array, width: number): boolean {
  for (let row = 0; row + 1 < rowStarts.length; row++) {
    const end = rowStarts[row + 1]!;
    let at = rowStarts[row]!;
    if (at > end || end > indices.length) return false;
    let last = -1;
    for (; at < end; at++) {
      const index = indices[at]!;
      if (index <= last) return false;
      last = index;
    }
    if (last >= width) return false;
  }
  return true;
}

/** Squares and sums of larger values could overflow. The addon has the same limit. */
export const LARGEST_VALUE = 1e100;

/** Slots that have only their numbers for names. */
export function unnamedSlots(width: number): Slot[] {
  return Array.from({ length: width }, (_, slot) => ({ name: String(slot) }));
}
