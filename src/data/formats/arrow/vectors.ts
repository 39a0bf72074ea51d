import type { Data, Field } from "apache-arrow";
import { denseRows } from "../../../core/system/memory.js";
import { numberReader, TypeId, validityOf } from "../../arrow/arrow-values.js";
import { LIST_TYPES, listLengths, listValues, startsOf } from "../../arrow/lists.js";

const NUMBER_TYPES: readonly number[] = [TypeId.int, TypeId.float, TypeId.decimal];

type Range = readonly [begin: number, end: number];

const isNumberList = ({ typeId, children }: Data) =>
  LIST_TYPES.includes(typeId) && NUMBER_TYPES.includes(children[0]!.typeId);

function isSparkVector({ typeId, type, children }: Data): boolean {
  return (
    typeId === TypeId.struct &&
    type.children.map(({ name }: Field) => name).join() === "type,size,indices,values" &&
    children.every((child, at) => (at < 2 ? child.typeId === TypeId.int : isNumberList(child)))
  );
}

/** Reads the rows of a chunk of Spark's vectors. */
function sparkReader(data: Data) {
  const [types, sizes, indices, stored] = data.children as [Data, Data, Data, Data];
  const [typeAt, sizeAt] = [numberReader(types), numberReader(sizes)];
  const [indexStart, valueStart] = [startsOf(indices), startsOf(stored)];
  const indexAt = numberReader(indices.children[0]!);
  const [valueAt, hasValue] = [numberReader(stored.children[0]!), validityOf(stored.children[0]!)];
  const countAt = (row: number) => valueStart(row + 1) - valueStart(row);
  return {
    has: validityOf(data),
    widthAt: (row: number) => (typeAt(row) === 0 ? sizeAt(row) : countAt(row)),
    copy(row: number, vector: Float64Array) {
      for (let at = 0; at < countAt(row); at++) {
        const [slot, item] = [
          typeAt(row) === 0 ? indexAt(indexStart(row) + at) : at,
          valueStart(row) + at,
        ];
        vector[slot] = hasValue(item) ? valueAt(item) : Number.NaN;
      }
    },
  };
}

/** Whether only its values can tell if a column holds vectors. */
export function needsMeasuring(data: Data): boolean {
  return isSparkVector(data) || (isNumberList(data) && data.typeId !== TypeId.fixedSizeList);
}

/** The different widths of a chunk's vectors, but no more than two. Other types have none. */
export function widthsOf(data: Data): number[] {
  if (isNumberList(data)) return needsMeasuring(data) ? listLengths(data) : [data.stride];
  if (!isSparkVector(data)) return [];
  const { has, widthAt } = sparkReader(data);
  const widths = new Set<number>();
  for (let row = 0; row < data.length && widths.size < 2; row++)
    if (has(row)) widths.add(widthAt(row));
  return [...widths];
}

/** Vectors that are all of this width, row after row. */
export function matrixOf(data: Data, width: number, [begin, end]: Range): Float64Array {
  if (!isSparkVector(data)) return listValues(data, width, begin, end);
  const { has, copy } = sparkReader(data);
  const values = denseRows(end - begin, width, "number");
  for (let row = begin; row < end; row++) {
    const vector = values.subarray((row - begin) * width, (row - begin + 1) * width);
    if (has(row)) copy(row, vector);
    else vector.fill(Number.NaN);
  }
  return values;
}
