import { type CategoryColumn, countLevels } from "../frames/columns.js";
import { countLeading, median, sum } from "../statistics.js";
import type { Cluster } from "./cluster.js";

// Statistics over the rows of all ranks. In a single process, they cover that process's rows.

/** How many rows come before this rank's, and how many there are in all. */
export function shareOf(cluster: Cluster, rowCount: number): { first: number; rowCount: number } {
  const counts = cluster.allGather(rowCount);
  return { first: sum(counts.slice(0, cluster.rank)), rowCount: sum(counts) };
}

/**
 * Folds a state over the ranks in order: each continues from the state that the one before it
 * reached.
 */
export function inTurn<State>(
  cluster: Cluster,
  first: State,
  step: (state: State) => State,
): State {
  let state = first;
  for (let turn = 0; turn < cluster.size; turn++)
    state = cluster.allGather(turn === cluster.rank ? step(state) : undefined)[turn]!;
  return state;
}

/**
 * Sums the values of all ranks. The rounding is the same however the values are divided among them.
 */
export function pooledSum(cluster: Cluster, values: Float64Array): number {
  return inTurn(cluster, 0, (earlier) => {
    let sum = earlier;
    for (let row = 0; row < values.length; row++) sum += values[row]!;
    return sum;
  });
}

export function pooledMean(cluster: Cluster, values: Float64Array): number {
  return pooledSum(cluster, values) / cluster.allReduceSum(values.length);
}

const double = new Float64Array(1);
const doubleBits = new BigInt64Array(double.buffer);
/**
 * The bit pattern of infinity. Integer keys from its negative up to it enumerate the doubles in
 * order.
 */
const LAST_KEY = 0x7ffn << 52n;

function valueOfKey(key: bigint): number {
  doubleBits[0] = key < 0n ? -key : key;
  return key < 0n ? -double[0]! : double[0]!;
}

/** For each of `wanted`, finds the smallest double whose count over all ranks reaches it. */
export function bisect(
  cluster: Cluster,
  countUpTo: (limit: number) => number,
  wanted: readonly number[],
): number[] {
  const ranges = wanted.map(() => ({ low: -LAST_KEY, high: LAST_KEY }));
  while (ranges.some(({ low, high }) => low < high)) {
    const middles = ranges.map(({ low, high }) => (low + high) >> 1n);
    const counts = cluster.allReduceSums(
      Float64Array.from(middles, (key) => countUpTo(valueOfKey(key))),
    );
    for (const [at, range] of ranges.entries()) {
      if (counts[at]! >= wanted[at]!) range.high = middles[at]!;
      else range.low = middles[at]! + 1n;
    }
  }
  return ranges.map(({ high }) => valueOfKey(high));
}

/**
 * Finds order statistics: the values at these positions, from 0, among all the ranks' sorted
 * values. The values are never gathered.
 */
export function pooledAt(
  cluster: Cluster,
  sorted: Float64Array,
  places: readonly number[],
): number[] {
  if (!cluster.isShared) return places.map((place) => sorted[place]!);
  const countUpTo = (limit: number) => countLeading(sorted, (value) => value <= limit);
  return bisect(
    cluster,
    countUpTo,
    places.map((place) => place + 1),
  );
}

/** The lower median. */
export function pooledMedian(cluster: Cluster, values: Float64Array): number {
  if (!cluster.isShared) return median(values);
  return pooledAt(cluster, values.toSorted(), [
    Math.floor((cluster.allReduceSum(values.length) - 1) / 2),
  ])[0]!;
}

/** Adds up the ranks' counts by key. Keys that no rank has counted may be left out. */
export function pooledCounts<Key, Counts extends readonly ArrayLike<number>[]>(
  cluster: Cluster,
  keys: readonly Key[],
  ...counts: Counts
): { keys: readonly Key[]; counts: { [At in keyof Counts]: ArrayLike<number> } } {
  if (!cluster.isShared)
    return { keys, counts: counts as { [At in keyof Counts]: ArrayLike<number> } };
  const used = [...keys.keys()].filter((code) => counts[0]![code]! > 0);
  const sent = {
    keys: used.map((code) => keys[code]!),
    counts: counts.map((perKey) => Float64Array.from(used, (code) => perKey[code]!)),
  };
  const places = new Map<Key, number>();
  const sums = counts.map((): number[] => []);
  for (const part of cluster.allGather(sent)) {
    for (const [code, key] of part.keys.entries()) {
      const place = places.get(key) ?? places.set(key, places.size).size - 1;
      for (const [at, sum] of sums.entries())
        sum[place] = (sum[place] ?? 0) + part.counts[at]![code]!;
    }
  }
  return { keys: [...places.keys()], counts: sums as { [At in keyof Counts]: number[] } };
}

/** Returns the levels and their row counts over all ranks, given this rank's counts. */
export function pooledLevels(
  cluster: Cluster,
  column: CategoryColumn,
  localCounts = countLevels(column),
): { levels: readonly string[]; counts: ArrayLike<number> } {
  const { keys, counts } = pooledCounts(cluster, column.levels, localCounts);
  return { levels: keys, counts: counts[0] };
}

/** Collects the distinct values of all ranks, stopping once there are more than `limit`. */
export function pooledDistinct(
  cluster: Cluster,
  values: ArrayLike<number>,
  limit: number,
): Set<number> {
  const distinct = new Set<number>();
  // The usual labels are small whole numbers, which need no hashing.
  const seen = new Uint8Array(256);
  for (let row = 0; row < values.length; row++) {
    const value = values[row]!;
    if ((value & 255) === value) {
      if (seen[value & 255]) continue;
      seen[value & 255] = 1;
    }
    if (distinct.add(value).size > limit) break;
  }
  return new Set(cluster.allGather([...distinct]).flat());
}
