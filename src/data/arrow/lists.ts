import type { Data } from "apache-arrow";
import { denseRows } from "../../core/system/memory.js";
import { numberReader, TypeId, validityOf } from "./arrow-values.js";

export const LIST_TYPES: readonly number[] = [TypeId.list, TypeId.largeList, TypeId.fixedSizeList];

/** Where a row's items or bytes begin. The next row's start is their end. */
export function startsOf({ typeId, valueOffsets, stride }: Data): (row: number) => number {
  const isFixed = [TypeId.fixedSizeList, TypeId.fixedSizeBinary].some((id) => id === typeId);
  return isFixed ? (row) => row * stride : (row) => Number(valueOffsets[row]);
}

/** The different lengths of the lists in a chunk, but no more than two. */
export function listLengths(data: Data): number[] {
  const [startOf, isValid] = [startsOf(data), validityOf(data)];
  const lengths = new Set<number>();
  for (let row = 0; row < data.length && lengths.size < 2; row++)
    if (isValid(row)) lengths.add(startOf(row + 1) - startOf(row));
  return [...lengths];
}

/** Lists of `width` numbers, row after row. What is missing is NaN. */
export function listValues(data: Data, width: number, begin = 0, end = data.length): Float64Array {
  const items = data.children[0]!;
  const [startOf, hasList] = [startsOf(data), validityOf(data)];
  const [itemAt, hasItem] = [numberReader(items), validityOf(items)];
  const values = denseRows(end - begin, width, "number").fill(Number.NaN);
  for (let row = begin; row < end; row++) {
    if (!hasList(row)) continue;
    const [from, to] = [startOf(row), (row - begin) * width];
    for (let slot = 0; slot < width; slot++)
      if (hasItem(from + slot)) values[to + slot] = itemAt(from + slot);
  }
  return values;
}
