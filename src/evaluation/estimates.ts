import { criticalT } from "../models/linear/significance.js";

// These are intervals from formulas, for figures that are too many to bootstrap.

/** A figure, and the ends of its 95% interval. What the rows cannot define is NaN, or null in JSON. */
export interface Estimate {
  readonly value: number;
  readonly low: number;
  readonly high: number;
}

/** Numbers each row's cluster from 0. The rows of one cluster are not independent. */
export interface Clusters {
  readonly ofRow: Int32Array;
  readonly count: number;
}

const Z = 1.959963984540054;

const withoutInterval = (value: number): Estimate => ({ value, low: Number.NaN, high: Number.NaN });

/** The Wilson score interval (Wilson, 1927), which stays valid at shares of 0 and 1. */
export function wilson(share: number, rows: number): Estimate {
  const centre = (share * rows + Z ** 2 / 2) / (rows + Z ** 2);
  const reach = (Z * Math.sqrt(rows * share * (1 - share) + Z ** 2 / 4)) / (rows + Z ** 2);
  return {
    value: share,
    low: share === 0 ? 0 : centre - reach,
    high: share === 1 ? 1 : centre + reach,
  };
}

function totalsOf(values: Float64Array, clusters: Clusters | undefined): Float64Array {
  if (!clusters) return values;
  const totals = new Float64Array(clusters.count);
  for (let row = 0; row < values.length; row++) totals[clusters.ofRow[row]!]! += values[row]!;
  return totals;
}

/** Kish's effective sample size: the number of equal weights that would be as precise as these. */
function effectiveSize(weights: Float64Array): number {
  let [total, squares] = [0, 0];
  for (const weight of weights) {
    total += weight;
    squares += weight ** 2;
  }
  return total ** 2 / squares;
}

/**
 * Divides one total by another, and gives the linearised (sandwich) variance of that ratio. `units`
 * is the number of independent rows or clusters that add to it.
 */
function ratioOf(above: Float64Array, below: Float64Array, clusters: Clusters | undefined) {
  const [tops, bottoms] = [totalsOf(above, clusters), totalsOf(below, clusters)];
  let [top, bottom, units, squares] = [0, 0, 0, 0];
  for (let unit = 0; unit < tops.length; unit++) {
    top += tops[unit]!;
    bottom += bottoms[unit]!;
    units += Number(tops[unit] !== 0 || bottoms[unit] !== 0);
  }
  const value = top / bottom;
  for (let unit = 0; unit < tops.length; unit++)
    squares += ((tops[unit]! - value * bottoms[unit]!) / bottom) ** 2;
  return { value, units, variance: (squares * units) / (units - 1) };
}

/** Half the width of a ratio's t interval. It is NaN if the rows show no spread to judge by. */
function reachOf({ value, units, variance }: ReturnType<typeof ratioOf>): number {
  // Equal values leave a variance of rounding errors.
  const hasSpread = units > 1 && Math.sqrt(variance) > 1e-12 * Math.abs(value);
  return hasSpread ? criticalT(units - 1) * Math.sqrt(variance) : Number.NaN;
}

/**
 * Estimates the weighted share of rows that are hits, with Wilson's interval. Unequal weights and
 * clusters widen it by lowering the effective number of rows.
 */
export function shareEstimate(
  isHit: (row: number) => boolean,
  weights: Float64Array,
  clusters?: Clusters,
): Estimate {
  const hits = weights.map((weight, row) => (isHit(row) ? weight : 0));
  const ratio = ratioOf(hits, weights, clusters);
  const { value, units } = ratio;
  if (units < (clusters ? 2 : 1)) return withoutInterval(value);
  if (!clusters) return wilson(value, effectiveSize(weights));
  // If nothing shows how alike a cluster's rows are, each cluster counts as one row.
  const rows =
    value * (1 - value) * (Z / reachOf(ratio)) ** 2 || effectiveSize(totalsOf(weights, clusters));
  return wilson(value, Math.min(rows, effectiveSize(weights)));
}

/** Estimates a weighted mean, with Student's interval, which is kept within `range`. */
export function meanEstimate(
  values: Float64Array,
  weights: Float64Array,
  clusters: Clusters | undefined,
  [lowest, highest]: readonly [number, number],
): Estimate {
  const weighted = values.map((value, row) => value * weights[row]!);
  const ratio = ratioOf(weighted, weights, clusters);
  const [{ value }, reach] = [ratio, reachOf(ratio)];
  return { value, low: Math.max(lowest, value - reach), high: Math.min(highest, value + reach) };
}

/** Estimates the ratio of two totals. Its interval is found on the log scale, and so is positive. */
export function ratioEstimate(
  above: Float64Array,
  below: Float64Array,
  clusters?: Clusters,
): Estimate {
  const ratio = ratioOf(above, below, clusters);
  const { value } = ratio;
  if (!(value >= 0 && value < Infinity)) return withoutInterval(Number.NaN);
  const factor = Math.exp(reachOf(ratio) / value);
  return { value, low: value / factor, high: value * factor };
}
