import { OptionError } from "../core/errors.js";
import type { Frame } from "../core/frames/frame.js";
import type { MetricDefinition, MetricRows } from "../core/scores/metric-names.js";
import { definedMetrics } from "../core/scores/metric-names.js";
import type { Metrics } from "../core/scores/metrics.js";
import type { Target } from "../core/stages/target.js";
import { sum } from "../core/statistics.js";
import type { Measure, Scoring, TaskScores } from "../core/tasks/task.js";
import { taskOf } from "../core/tasks/tasks.js";
import { quote } from "../core/wording.js";

// Metrics that users define are plain functions of rows, so baselines and intervals are worked out here.

export function computeMetric(metric: MetricDefinition, rows: MetricRows): number {
  // The function gets copies, as it may well sort them.
  const { labels, predictions, probabilities, classCount } = rows;
  const score: unknown = metric.compute!({
    labels: labels.slice(),
    predictions: predictions.slice(),
    probabilities: probabilities.slice(),
    classCount,
  });
  if (typeof score === "number") return score;
  throw new OptionError(
    "metric",
    `the metric ${quote(metric.name)} must return a number, not ${quote(score)}`,
  );
}

function computeAll(metrics: readonly MetricDefinition[], rows: MetricRows): Metrics {
  return Object.fromEntries(metrics.map((metric) => [metric.name, computeMetric(metric, rows)]));
}

/** Defined metrics come first, and replace built-in ones of their names. */
const withOwn = (builtIn: Metrics, own: Metrics): Metrics =>
  Object.assign({ ...own }, builtIn, own);

export function withDefinedMetrics(
  target: Target,
  predicted: Frame,
  scores: TaskScores,
  asked: readonly string[],
): TaskScores {
  const metrics = definedMetrics(asked);
  if (metrics.length === 0) return scores;
  const { model, baseline } = taskOf(target).metricRows(target, predicted);
  return {
    ...scores,
    metrics: withOwn(scores.metrics, computeAll(metrics, model)),
    baseline: withOwn(scores.baseline, computeAll(metrics, baseline)),
  };
}

/** Expands a bootstrap sample, repeating each row as often as `counts` says it was drawn. */
function repeated(rows: MetricRows, counts: Float64Array): MetricRows {
  const drawn = new Int32Array(sum(counts));
  for (let [row, filled] = [0, 0]; row < counts.length; filled += counts[row++]!)
    drawn.fill(row, filled, filled + counts[row]!);
  const take = (values: Float64Array, width: number) =>
    new Float64Array(drawn.length * width).map(
      (_, at) => values[drawn[Math.floor(at / width)]! * width + (at % width)]!,
    );
  const { labels, predictions, probabilities, classCount } = rows;
  return {
    labels: take(labels, 1),
    predictions: take(predictions, 1),
    probabilities: take(probabilities, classCount),
    classCount,
  };
}

/** Returns the task's measure, extended with the user-defined metrics among `asked`. Those take no weights. */
export function measureOf(
  target: Target,
  predicted: Frame,
  { asked = [], weights }: Scoring,
): Measure {
  const task = taskOf(target);
  const [builtIn, metrics] = [
    task.measure(target, predicted, { asked, weights }),
    definedMetrics(asked),
  ];
  if (weights) return (counts) => builtIn(counts.map((count, row) => count * weights[row]!));
  if (metrics.length === 0) return builtIn;
  const { model } = task.metricRows(target, predicted);
  return (counts) => ({ ...builtIn(counts), ...computeAll(metrics, repeated(model, counts)) });
}
