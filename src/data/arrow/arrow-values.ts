import type { Data, Date_, Decimal, Float, Timestamp } from "apache-arrow";
import { DAY } from "../../core/frames/time.js";
import { bitAt } from "../duckdb/validity.js";

/** The numbers that every version of apache-arrow gives its types. */
export const TypeId = {
  dictionary: -1,
  null: 1,
  int: 2,
  float: 3,
  binary: 4,
  utf8: 5,
  bool: 6,
  decimal: 7,
  date: 8,
  time: 9,
  timestamp: 10,
  list: 12,
  struct: 13,
  fixedSizeBinary: 15,
  fixedSizeList: 16,
  map: 17,
  duration: 18,
  largeBinary: 19,
  largeUtf8: 20,
  largeList: 21,
  binaryView: 23,
  utf8View: 24,
} as const;

export const TICKS_A_SECOND = [1n, 1000n, 1_000_000n, 1_000_000_000n];

/** Slicing a chunk moves the start of its values, but not that of its bits. */
export function validityOf({ nullBitmap, nullCount, offset }: Data): (row: number) => boolean {
  if (nullCount === 0 || !nullBitmap?.length) return () => true;
  return (row) => bitAt(nullBitmap, offset + row) === 1;
}

export function fromHalf(bits: number): number {
  const sign = bits >> 15 ? -1 : 1;
  const exponent = (bits >> 10) & 31;
  const fraction = (bits & 1023) / 1024;
  if (exponent === 31) return fraction ? Number.NaN : sign * Infinity;
  return sign * (exponent === 0 ? fraction * 2 ** -14 : (1 + fraction) * 2 ** (exponent - 15));
}

/** A decimal's digits, as an integer. */
export function unscaledAt(words: Uint32Array, row: number, stride: number): bigint {
  let whole = 0n;
  for (let word = stride - 1; word >= 0; word--)
    whole = (whole << 32n) | BigInt(words[row * stride + word]!);
  return BigInt.asIntN(32 * stride, whole);
}

/** Reads numbers, booleans, a dictionary's indices, and dates as milliseconds. */
export function numberReader({ type, values, offset, stride }: Data): (row: number) => number {
  // Versions of apache-arrow differ in the typed array that they keep 64-bit times in.
  const ticksOf = () => new DataView(values.buffer, values.byteOffset, values.byteLength);
  switch (type.typeId as number) {
    case TypeId.null:
      return () => Number.NaN;
    case TypeId.bool:
      return (row) => bitAt(values, offset + row);
    case TypeId.decimal:
      // By way of text, it is rounded only once.
      return (row) => Number(`${unscaledAt(values, row, stride)}e${-(type as Decimal).scale}`);
    case TypeId.date: {
      if ((type as Date_).unit === 0) return (row) => values[row] * DAY;
      const ticks = ticksOf();
      return (row) => Number(ticks.getBigInt64(8 * row, true));
    }
    case TypeId.timestamp: {
      const ticks = ticksOf();
      const rate = TICKS_A_SECOND[(type as Timestamp).unit]!;
      if (rate === 1n) return (row) => Number(ticks.getBigInt64(8 * row, true)) * 1000;
      const perMillisecond = rate / 1000n;
      return (row) => Number(ticks.getBigInt64(8 * row, true) / perMillisecond);
    }
    default: {
      const isHalf = type.typeId === TypeId.float && (type as Float).precision === 0;
      return isHalf ? (row) => fromHalf(values[row]) : (row) => Number(values[row]);
    }
  }
}
