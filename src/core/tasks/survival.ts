import { ALONE, type Cluster } from "../cluster/cluster.js";
import { DataError } from "../errors.js";
import type { Frame } from "../frames/frame.js";
import { optionText } from "../option-text.js";
import { LIFETIMES, logLikelihoodOf } from "../scores/lifetimes.js";
import { type Metrics, weightedMean } from "../scores/metrics.js";
import { concordanceOf } from "../scores/orders.js";
import { badValue, numericLabels, type RegressionTarget } from "../stages/target.js";
import { listOf, quote } from "../wording.js";
import { REGRESSION } from "./regression.js";
import type { Task } from "./task.js";

const EVENT_RULE =
  "it must be 1 or true where the event happened, and 0 or false where it had not yet";

/** Returns 1 for each row whose event was seen, and 0 for each that is censored. */
export function eventsOf(frame: Frame, eventCol: string): Int32Array {
  const column = frame.scalar(eventCol);
  if (column.kind === "category") {
    throw new DataError(
      `the event ${quote(eventCol)} holds ${listOf(column.levels)}, but ${EVENT_RULE}; recode it with ${optionText("sql")}`,
      { column: eventCol },
    );
  }
  const row = column.values.findIndex((value) => value !== 0 && value !== 1);
  if (row < 0) return new Int32Array(column.values);
  throw badValue("event", eventCol, row, column.values[row]!, EVENT_RULE);
}

/** With `gaps`, a missing time stays so. */
export function timesOf(frame: Frame, labelCol: string, gaps = false): Float64Array {
  return numericLabels(frame, labelCol, { gaps, nonNegative: "a model of the time to an event" });
}

/** A time of 0 has no logarithm, and so counts as half the shortest other one. */
export function logTimesOf(cluster: Cluster, times: Float64Array): Float64Array {
  const own = times.reduce((least, time) => (time > 0 ? Math.min(least, time) : least), Infinity);
  const shortest = Math.min(...cluster.allGather(own));
  return times.map((time) => Math.log(time || (shortest < Infinity ? shortest / 2 : 1)));
}

function measureTimes(
  { labelCol, survival }: RegressionTarget,
  predicted: Frame,
  medians: Float64Array | Float32Array,
  scale: number,
): (weights?: Float64Array) => Metrics {
  const [times, events] = [timesOf(predicted, labelCol), eventsOf(predicted, survival!.eventCol)];
  const concordance = concordanceOf(times, events, medians);
  const lifetime = LIFETIMES[survival!.distribution];
  const likelihoods = logTimesOf(ALONE, times).map((logTime, row) =>
    logLikelihoodOf(lifetime, scale, logTime - Math.log(medians[row]!), events[row] === 1),
  );
  return (weights) => ({
    concordance: concordance(weights),
    logLikelihood: weightedMean(likelihoods, weights),
  });
}

function measureModel(target: RegressionTarget, predicted: Frame) {
  return measureTimes(
    target,
    predicted,
    predicted.numbers(target.predictionCol),
    target.survival!.scale,
  );
}

/** The label is a time, and a censored row's event is only known to come later. Predictions are medians. */
export const SURVIVAL: Task<RegressionTarget> = {
  ...REGRESSION,
  name: "survival",
  title: "survival analysis",
  lossMetric: () => "concordance",
  charts: () => ({ title: "Survival", names: ["survival"] }),
  metrics: () => ["concordance", "logLikelihood"],
  headlineMetrics: () => ["concordance"],
  scoringFields: ({ survival }) => [{ name: survival!.eventCol, kind: "number" }],
  measure: measureModel,

  score(target, predicted, { weights } = {}) {
    const { median, scale } = target.survival!.baseline;
    const medians = new Float64Array(predicted.rowCount).fill(median);
    return {
      metrics: measureModel(target, predicted)(weights),
      baseline: measureTimes(target, predicted, medians, scale)(weights),
    };
  },
};
