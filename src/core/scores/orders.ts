import { atOnce } from "../running/steps.js";
import { sortByNumbers } from "../tables/sorting.js";

// Metrics of how well predictions order the rows. Each sorts once, and returns a function of the
// rows' weights, so that a bootstrap need not sort again. Tied predictions count as in random order.

type Numbers = Float64Array | Float32Array;
type OfWeights = (weights?: Float64Array) => number;

/** Calls `visit` for each run of equal values in `order`. */
function forEachTie(
  order: Uint32Array,
  values: Numbers,
  visit: (begin: number, end: number) => void,
): void {
  for (let begin = 0, end = 1; begin < order.length; end++) {
    if (end < order.length && values[order[end]!] === values[order[begin]!]) continue;
    visit(begin, end);
    begin = end;
  }
}

/**
 * The normalised Gini coefficient: the area between the Lorenz curve and the diagonal, as a share of
 * that of the true order. With `exposures`, labels and predictions are ordered by their rates.
 */
export function giniOf(
  labels: Float64Array,
  predictions: Numbers,
  exposures?: Float64Array,
): OfWeights {
  const areaBy = (amounts: Numbers): OfWeights => {
    // A rate that is the same for all rows must tie, however it rounds.
    const rates = exposures
      ? Float32Array.from(amounts, (amount, row) => amount / exposures[row]!)
      : amounts;
    const order = atOnce(sortByNumbers(rates));
    return (weights) => {
      let [area, found, passed] = [0, 0, 0];
      forEachTie(order, rates, (begin, end) => {
        let [amount, width] = [0, 0];
        for (let at = begin; at < end; at++) {
          const row = order[at]!;
          const weight = weights ? weights[row]! : 1;
          amount += weight * labels[row]!;
          width += exposures ? weight * exposures[row]! : weight;
        }
        area += width * (found + amount / 2);
        found += amount;
        passed += width;
      });
      return (found * passed) / 2 - area;
    };
  };
  const [own, best] = [areaBy(predictions), areaBy(labels)];
  const varies = labels.some((label) => label !== labels[0]);
  return (weights) => (varies ? own(weights) / best(weights) : Number.NaN);
}

/**
 * Harrell's concordance: of the pairs in which one row is known to have failed first, the share in
 * which its predicted time is the shorter.
 */
export function concordanceOf(
  times: Float64Array,
  events: Int32Array,
  predictions: Numbers,
): OfWeights {
  const ranks = new Int32Array(times.length);
  let rankCount = 0;
  const byPrediction = atOnce(sortByNumbers(predictions));
  forEachTie(byPrediction, predictions, (begin, end) => {
    rankCount++;
    for (let at = begin; at < end; at++) ranks[byPrediction[at]!] = rankCount;
  });
  const latestFirst = atOnce(sortByNumbers(times)).reverse();
  return (weights) => {
    // A Fenwick tree holds the weight of the rows that lasted longer, by the rank of their prediction.
    const tree = new Float64Array(rankCount + 1);
    let [longer, pairs, right] = [0, 0, 0];
    const upTo = (rank: number) => {
      let total = 0;
      for (let node = rank; node > 0; node -= node & -node) total += tree[node]!;
      return total;
    };
    const admit = (begin: number, end: number, event: number) => {
      for (let at = begin; at < end; at++) {
        const row = latestFirst[at]!;
        const weight = weights ? weights[row]! : 1;
        if (events[row] !== event || weight === 0) continue;
        longer += weight;
        for (let node = ranks[row]!; node <= rankCount; node += node & -node) tree[node]! += weight;
      }
    };
    forEachTie(latestFirst, times, (begin, end) => {
      // A row that was still going at this time outlasted those that failed at it.
      admit(begin, end, 0);
      for (let at = begin; at < end; at++) {
        const row = latestFirst[at]!;
        const weight = weights ? weights[row]! : 1;
        if (events[row] === 0 || weight === 0) continue;
        pairs += weight * longer;
        right += weight * (longer - (upTo(ranks[row]!) + upTo(ranks[row]! - 1)) / 2);
      }
      admit(begin, end, 1);
    });
    return right / pairs;
  };
}

/**
 * The mean over queries of the normalised discounted cumulative gain, for each of the `cutoffs`. As
 * in LightGBM, a query with no relevant row scores 1, and a query weighs its rows' mean weight.
 */
export function ndcgOf(
  queries: readonly Uint32Array[],
  gains: Float64Array,
  predictions: Numbers,
  cutoffs: readonly number[],
): (weights?: Float64Array) => number[] {
  const discounted = (rows: Uint32Array, by: Numbers) => {
    const order = rows.toSorted((left, right) => by[right]! - by[left]!);
    const totals = cutoffs.map(() => 0);
    forEachTie(order, by, (begin, end) => {
      let gain = 0;
      for (let at = begin; at < end; at++) gain += gains[order[at]!]! / (end - begin);
      for (const [index, cutoff] of cutoffs.entries())
        for (let at = begin; at < Math.min(end, cutoff); at++)
          totals[index]! += gain / Math.log2(at + 2);
    });
    return totals;
  };
  const scores = queries.map((rows) => {
    const found = discounted(rows, predictions);
    return discounted(rows, gains).map((ideal, index) =>
      ideal > 0 ? Math.min(1, found[index]! / ideal) : 1,
    );
  });
  return (weights) => {
    const sums = cutoffs.map(() => 0);
    let total = 0;
    for (const [query, rows] of queries.entries()) {
      const weight = weights ? rows.reduce((sum, row) => sum + weights[row]!, 0) / rows.length : 1;
      total += weight;
      for (let index = 0; index < sums.length; index++)
        sums[index]! += weight * scores[query]![index]!;
    }
    return sums.map((sum) => sum / total);
  };
}
