import type { Frame } from "../core/frames/frame.js";

/**
 * A sample has at most about this many cells, so a wide table gets fewer rows and the work is
 * bounded.
 */
const MAX_CELLS = 1_000_000;
const MIN_ROWS = 200;
/** Squares and ranges of larger numbers would overflow. */
const LARGEST = 1e150;

export const isDrawable = (value: number) => Math.abs(value) < LARGEST;

/** Returns how many rows to sample, if each will cost `width` values. */
export function sampleSize(maxRows: number, width: number): number {
  return Math.min(maxRows, Math.max(MIN_ROWS, Math.floor(MAX_CELLS / Math.max(1, width))));
}

/** Samples up to `maxRows` rows, the same ones every time. */
export function sampleOf(frame: Frame, maxRows: number, width = frame.columnNames.length): Frame {
  const count = sampleSize(maxRows, width);
  return frame.rowCount > count ? frame.sample({ count }) : frame;
}

export function sortedDrawable(values: Float64Array | Float32Array): Float64Array {
  return new Float64Array(values.filter(isDrawable)).sort();
}

/** Returns the positions of the `count` largest values, the largest first. */
export function largestOf(values: ArrayLike<number>, count: number): number[] {
  const positions: number[] = [];
  for (let at = 0; at < values.length; at++) if (values[at]! > 0) positions.push(at);
  return positions.sort((left, right) => values[right]! - values[left]!).slice(0, count);
}
