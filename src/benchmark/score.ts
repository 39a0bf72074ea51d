import type { RunOptions } from "../core/running/run.js";
import type { MetricName } from "../core/scores/metric-names.js";
import type { Metrics } from "../core/scores/metrics.js";
import { labelColumn, type Target } from "../core/stages/target.js";
import { predictionWidth, taskOf, traitsOf } from "../core/tasks/tasks.js";
import { counted } from "../core/wording.js";
import { intervalsOf } from "../evaluation/intervals.js";
import { scorePredictions } from "../evaluation/scores.js";
import type { Split } from "./split.js";

/** A peer that works in single precision rounds smaller probabilities to 0, so all are raised to this. */
const MIN_PROBABILITY = 1e-7;

type Scored = Pick<Split, "target" | "metric" | "answers" | "groupBy">;

export interface Score {
  /** By the benchmark's metric. */
  readonly score: number;
  /** The ends of its 95% interval. */
  readonly interval: readonly [number, number];
  /** Log loss or RMSE, which is what the entries minimise. */
  readonly error: number;
  readonly errorInterval: readonly [number, number];
  readonly metrics: Metrics;
}

export function errorMetricOf(target: Target): MetricName {
  return taskOf(target).lossMetric(traitsOf(target));
}

function withPredictions({ target, answers }: Scored, values: Float64Array) {
  if (target.task === "regression")
    return answers.withColumn(target.predictionCol, { kind: "number", values });
  const { classes, predictionCol, probabilityCol } = target;
  const likeliest = new Int32Array(answers.rowCount).map((_, row) => {
    const ofRow = values.subarray(row * classes.length, (row + 1) * classes.length);
    return ofRow.indexOf(Math.max(...ofRow));
  });
  return answers
    .withColumn(predictionCol, labelColumn(classes, likeliest))
    .withColumn(probabilityCol, {
      kind: "vector",
      storage: "dense",
      slots: classes.map((label) => ({ name: String(label) })),
      values: values.map((probability) => Math.max(probability, MIN_PROBABILITY)),
    });
}

/** Scores any entry's predictions: a number for each test row, or its probability of each class. */
export async function scoreOf(
  split: Scored,
  values: Float64Array,
  run: RunOptions,
): Promise<Score> {
  const { target, metric, answers, groupBy } = split;
  const width = predictionWidth(target);
  if (values.length !== width * answers.rowCount)
    throw new Error(
      `it gave ${counted(values.length, "number")}, not ${width} for each of ${counted(answers.rowCount, "test row")}`,
    );
  const odd = values.findIndex((value) => !Number.isFinite(value));
  if (odd >= 0)
    throw new Error(`it predicted ${values[odd]} for test row ${Math.floor(odd / width) + 1}`);
  const predictions = withPredictions(split, values);
  const scores = await scorePredictions(target, predictions, { asked: [metric] }, run);
  const intervals = await intervalsOf(target, predictions, scores, { groupBy }, run);
  const errorMetric = errorMetricOf(target);
  return {
    score: scores.metrics[metric]!,
    interval: intervals[metric]!,
    error: scores.metrics[errorMetric]!,
    errorInterval: intervals[errorMetric]!,
    metrics: scores.metrics,
  };
}

/** The score and error of the best constant prediction, which depend on no entry's predictions. */
export function baselineOf(split: Scored): Pick<Score, "score" | "error"> {
  const { target, metric, answers } = split;
  const zeros = withPredictions(
    split,
    new Float64Array(predictionWidth(target) * answers.rowCount),
  );
  const { baseline } = taskOf(target).score(target, zeros, { asked: [metric] });
  return { score: baseline[metric]!, error: baseline[errorMetricOf(target)]! };
}
