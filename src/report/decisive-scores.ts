import type { Metrics } from "../core/scores/metrics.js";
import type { Intervals } from "../evaluation/intervals.js";

interface Scored {
  readonly metrics: Metrics | null;
  readonly baseline?: Metrics | null;
  readonly intervals?: Intervals | null;
}

/**
 * Puts the weighted scores, if there are any, in place of the plain ones. A user's own metric takes
 * no weights, and so keeps its plain value.
 */
export function decisiveScores<Own extends Scored & { readonly weighted?: Scored }>(
  scores: Own,
): Own {
  const { metrics, baseline, intervals, weighted } = scores;
  if (!weighted) return scores;
  return {
    ...scores,
    metrics: { ...metrics, ...weighted.metrics },
    baseline: { ...baseline, ...weighted.baseline },
    intervals: { ...intervals, ...weighted.intervals },
  };
}
