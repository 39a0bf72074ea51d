import type { Metrics } from "./metrics.js";

/** What each kind of mistake costs, between two classes. A right decision costs nothing. */
export interface Costs {
  readonly falsePositive: number;
  readonly falseNegative: number;
}

/** Sums of larger costs would overflow. */
const LARGEST_COST = 1e100;

export function areCosts({ falsePositive, falseNegative }: Costs): boolean {
  const isCost = (cost: number) => Number.isFinite(cost) && cost >= 0 && cost <= LARGEST_COST;
  return isCost(falsePositive) && isCost(falseNegative) && falsePositive + falseNegative > 0;
}

/**
 * Computes the mean cost of the predicted classes, and that of the cheaper constant decision on the
 * same rows. Each row counts once, or as `counts` says. Without costs, both are empty.
 */
export function costMetrics(
  costs: Costs | undefined,
  truth: Int32Array,
  predicted: Int32Array,
  positive: number | undefined,
  counts?: Float64Array,
): { metrics: Metrics; baseline: Metrics } {
  if (!costs) return { metrics: {}, baseline: {} };
  let [positives, negatives, missed, mistaken] = [0, 0, 0, 0];
  for (let row = 0; row < truth.length; row++) {
    const count = counts ? counts[row]! : 1;
    const wrong = truth[row] === predicted[row] ? 0 : count;
    if (truth[row] === positive) {
      positives += count;
      missed += wrong;
    } else {
      negatives += count;
      mistaken += wrong;
    }
  }
  const costOf = (falsePositives: number, falseNegatives: number) =>
    (costs.falsePositive * falsePositives + costs.falseNegative * falseNegatives) /
    (positives + negatives);
  return {
    metrics: { cost: costOf(mistaken, missed) },
    baseline: { cost: Math.min(costOf(negatives, 0), costOf(0, positives)) },
  };
}
