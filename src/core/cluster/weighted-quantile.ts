import { sum } from "../statistics.js";
import type { Cluster } from "./cluster.js";
import { bisect, pooledSum } from "./pooled.js";

/** Sums of weights round, so a share that is reached exactly must not be missed. */
const ROUNDING = 1 - 1e-12;

/** Quickselect, with a three-way partition. It reorders both arrays. */
function select(values: Float64Array, weights: Float64Array, wanted: number): number {
  const swap = (one: number, other: number) => {
    const value = values[one]!;
    values[one] = values[other]!;
    values[other] = value;
    const weight = weights[one]!;
    weights[one] = weights[other]!;
    weights[other] = weight;
  };
  let [begin, end, left] = [0, values.length, wanted];
  // Steps of the golden ratio pick pivots that no usual order of the rows defeats.
  for (let turn = 1; ; turn++) {
    const pivot = values[begin + Math.floor(((turn * 0.618033988749895) % 1) * (end - begin))]!;
    let [less, more] = [begin, end];
    for (let at = begin; at < more; ) {
      if (values[at]! < pivot) swap(at++, less++);
      else if (values[at]! > pivot) swap(at, --more);
      else at++;
    }
    const below = sum(weights.subarray(begin, less));
    const upTo = below + sum(weights.subarray(less, more));
    if (below >= left && less > begin) end = less;
    else if (upTo >= left || more === end) return pivot;
    else [begin, left] = [more, left - upTo];
  }
}

/** The smallest of all the ranks' values that has at least `share` of the weight at or below it. */
export function weightedQuantile(
  cluster: Cluster,
  values: Float64Array,
  given: Float64Array | undefined,
  share: number,
): number {
  const weights = given?.slice() ?? new Float64Array(values.length).fill(1);
  const wanted = ROUNDING * share * pooledSum(cluster, weights);
  if (!cluster.isShared) return select(values.slice(), weights, wanted);
  const weightUpTo = (limit: number) =>
    values.reduce((total, value, row) => (value <= limit ? total + weights[row]! : total), 0);
  return bisect(cluster, weightUpTo, [wanted])[0]!;
}
