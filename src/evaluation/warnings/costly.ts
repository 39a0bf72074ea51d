import type { Metrics } from "../../core/scores/metrics.js";
import type { Warning } from "../../core/warning.js";
import type { Intervals } from "../intervals.js";

const short = (value: number) => String(Number(value.toPrecision(3)));

/** Warns unless the whole interval of the cost is below that of the best constant decision. */
export function costWarnings(scores: {
  readonly metrics: Metrics;
  readonly baseline: Metrics;
  readonly intervals: Intervals;
}): Warning[] {
  const [cost, constant] = [scores.metrics.cost, scores.baseline.cost];
  if (cost === undefined || constant === undefined) return [];
  const [low, high] = scores.intervals.cost!;
  const hasInterval = !Number.isNaN(high);
  if ((hasInterval ? high : cost) < constant) return [];
  const interval = hasInterval ? ` (95% interval ${short(low)} to ${short(high)})` : "";
  return [
    {
      code: "no-cheaper-than-baseline",
      column: null,
      message: `the model's decisions cost ${short(cost)} a row${interval}, which is not shown to beat ${short(constant)}, the cost of deciding alike for every row. Check the costs, of which a false positive's comes first, or look for more telling columns or more rows.`,
      ...(cost < constant && { isMild: true }),
    },
  ];
}
