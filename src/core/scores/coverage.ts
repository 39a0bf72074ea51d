import type { Frame } from "../frames/frame.js";
import { numericLabels, type RegressionTarget, type Target } from "../stages/target.js";
import type { Metrics } from "./metrics.js";

// The metrics of a model that gives an interval. For any other model there are none.

/** Names the columns of the interval's ends. */
export function intervalColumns(target: Target): string[] {
  const interval = target.task === "regression" ? target.interval : undefined;
  return interval ? [interval.lowCol, interval.highCol] : [];
}

/** Returns the metrics as a function of how often each row counts, which by default is once. */
export function coverageMeasure(
  { labelCol, interval }: RegressionTarget,
  predicted: Frame,
): (counts?: Float64Array) => Metrics {
  if (!interval) return () => ({});
  const labels = numericLabels(predicted, labelCol);
  const [lows, highs] = [predicted.numbers(interval.lowCol), predicted.numbers(interval.highCol)];
  return (counts) => {
    let [rows, covered, width] = [0, 0, 0];
    for (let row = 0; row < labels.length; row++) {
      const count = counts ? counts[row]! : 1;
      rows += count;
      if (lows[row]! <= labels[row]! && labels[row]! <= highs[row]!) covered += count;
      width += count * (highs[row]! - lows[row]!);
    }
    return { coverage: covered / rows, intervalWidth: width / rows };
  };
}

/** Sorting more labels than this would block the event loop, and hardly move their quantiles. */
const MAX_SORTED = 200_000;

/** The metrics of one interval for all the rows, which leaves out equal tails of these labels. */
export function coverageBaseline({ interval }: RegressionTarget, labels: Float64Array): Metrics {
  if (!interval) return {};
  const stride = Math.max(1, labels.length / MAX_SORTED);
  const sorted = new Float64Array(Math.min(labels.length, MAX_SORTED))
    .map((_, at) => labels[Math.floor(at * stride)]!)
    .sort();
  const tail = Math.floor((sorted.length * (1 - interval.level)) / 2 + 1e-9);
  const [low, high] = [sorted[tail]!, sorted.at(-1 - tail)!];
  const covered = labels.reduce((count, label) => count + Number(low <= label && label <= high), 0);
  return { coverage: covered / labels.length, intervalWidth: high - low };
}
