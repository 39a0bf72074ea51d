import type { NumericColumn } from "../frames/columns.js";
import { inSteps, type Steps } from "../running/steps.js";
import { countLeading, quantileOfSorted, unitScale } from "../statistics.js";
import { sortByNumbers } from "../tables/sorting.js";

/** A figure that the values cannot define is NaN. */
export interface Distribution {
  readonly mean: number;
  /** The sample standard deviation, whose divisor is n - 1. */
  readonly stddev: number;
  readonly min: number;
  readonly q1: number;
  readonly median: number;
  readonly q3: number;
  readonly max: number;
}

/** The built-in sort is quicker for few values, but cannot pause. */
const MAX_SORTED_AT_ONCE = 1 << 15;

function sortAtOnce(values: NumericColumn["values"]): Float64Array {
  const sorted = new Float64Array(values.length);
  for (let at = 0; at < values.length; at++) sorted[at] = values[at]! + 0;
  return sorted.sort();
}

function* sortInSteps(values: NumericColumn["values"]): Steps<Float64Array> {
  const order = yield* sortByNumbers(values);
  const sorted = new Float64Array(values.length);
  yield* inSteps(values.length, (begin, end) => {
    for (let at = begin; at < end; at++) sorted[at] = values[order[at]!]! + 0;
  });
  return sorted;
}

/** The values that are not missing, ascending, and with no sign on zero. */
export function* sortedValues(values: NumericColumn["values"]): Steps<Float64Array> {
  const sorted =
    values.length <= MAX_SORTED_AT_ONCE ? sortAtOnce(values) : yield* sortInSteps(values);
  const present = countLeading(sorted, (value) => !Number.isNaN(value));
  return sorted.subarray(0, present);
}

/** The sums of the values' distances from `centre`, and of their squares, after scaling. */
function* sumsAround(sorted: Float64Array, centre: number, scale: number): Steps<[number, number]> {
  const totals: [number, number] = [0, 0];
  yield* inSteps(sorted.length, (begin, end) => {
    let sum = 0;
    let squares = 0;
    for (let at = begin; at < end; at++) {
      const distance = sorted[at]! * scale - centre;
      sum += distance;
      squares += distance * distance;
    }
    totals[0] += sum;
    totals[1] += squares;
  });
  return totals;
}

export function* distributionOf(sorted: Float64Array): Steps<Distribution> {
  const at = (share: number) => quantileOfSorted(sorted, share);
  const ranks = { min: at(0), q1: at(0.25), median: at(0.5), q3: at(0.75), max: at(1) };
  const size = Math.max(-ranks.min, ranks.max);
  if (!Number.isFinite(size)) return { mean: ranks.min + ranks.max, stddev: Number.NaN, ...ranks };
  // The mean is within one deviation of the median, so sums around that lose little.
  const scale = unitScale(size);
  const count = sorted.length;
  const [sum, squares] = yield* sumsAround(sorted, ranks.median * scale, scale);
  const mean = (ranks.median * scale + sum / count) / scale;
  const spread = Math.max(0, squares - (sum * sum) / count);
  return {
    mean,
    stddev: count > 1 ? Math.sqrt(spread / (count - 1)) / scale : Number.NaN,
    ...ranks,
  };
}
