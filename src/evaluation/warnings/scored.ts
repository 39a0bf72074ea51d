import { cellAt } from "../../core/frames/columns.js";
import type { Frame } from "../../core/frames/frame.js";
import { optionText } from "../../core/option-text.js";
import { isLargerBetter, type MetricName } from "../../core/scores/metric-names.js";
import { lossesOf } from "../../core/scores/own-losses.js";
import { numericLabels, type Target } from "../../core/stages/target.js";
import { metricFor, taskOf, traitsOf } from "../../core/tasks/tasks.js";
import { type Warning, warning } from "../../core/warning.js";
import { counted, quote } from "../../core/wording.js";
import type { Intervals } from "../intervals.js";
import type { Scores } from "../scores.js";
import { costWarnings } from "./costly.js";
import { lowCoverage, missedQuantile } from "./coverage.js";

// These warnings follow from a model's predictions on the test rows.

const MIN_TEST_ROWS = 100;
const MIN_CLASS_ROWS = 20;
/**
 * On new rows, a model should keep this share of the lead over the baseline that it has on the
 * training rows.
 */
const MIN_KEPT = 0.5;

type Judged = Scores & { readonly intervals: Intervals };

export const shortScore = (value: number | undefined) =>
  String(Number(Number(value).toPrecision(3)));

function withInterval({ metrics, intervals }: Judged, metric: MetricName): string {
  const [low, high] = intervals[metric]!;
  return `${metric} ${shortScore(metrics[metric])} (95% interval ${shortScore(low)} to ${shortScore(high)})`;
}

/** Skill is only a way to compare two losses, so a message gives the loss itself. */
function shownFor(target: Target, metric: MetricName): MetricName {
  return metric === "skill" ? metricFor(target) : metric;
}

function smallTestSet(target: Target, scores: Judged): Warning[] {
  const metric = metricFor(target);
  const rare =
    scores.perClass?.length === 2
      ? scores.perClass.find(({ support }) => support < MIN_CLASS_ROWS)
      : undefined;
  if (scores.rows >= MIN_TEST_ROWS && !rare) return [];
  const rows = `${counted(scores.rows, "test row")}${rare ? `, with ${rare.support} of the class ${quote(rare.class)},` : ""}`;
  const shown = Number.isNaN(scores.intervals[metric]![0])
    ? `they give ${metric} no interval`
    : withInterval(scores, metric);
  return warning(
    "small-test-set",
    `${rows} cannot tell good models from poor ones: ${shown}. Judge by cross-validation (${optionText("folds", 5)} with ${optionText("repeats", 3)}), or get more rows.`,
  );
}

function constantPrediction(target: Target, predictions: Frame): Warning[] {
  const isConstant = (name: string) => {
    const column = predictions.scalar(name);
    const values = column.kind === "category" ? column.codes : column.values;
    return values.every((value) => value === values[0]);
  };
  if (!isConstant(target.predictionCol) || isConstant(target.labelCol)) return [];
  const remedy =
    target.task === "regression"
      ? "Look for too strong a penalty, or columns that do not vary."
      : `Its accuracy is then only that class's share. Use the probabilities, ${target.classes.length === 2 ? `set a threshold (${optionText("threshold", "youden")}), ` : ""}or even out the classes (${optionText("balance", "over")}).`;
  return warning(
    "constant-prediction",
    `every test row is predicted to be ${quote(cellAt(predictions.column(target.predictionCol), 0))}. ${remedy}`,
  );
}

function undefinedLoss(target: Target, predictions: Frame, { metrics }: Judged): Warning[] {
  if (target.task !== "regression" || !target.loss || !Number.isNaN(metrics[target.loss.metric]))
    return [];
  const { labelCol, loss } = target;
  const labels = numericLabels(predictions, labelCol);
  const row = lossesOf(loss, labels, predictions.numbers(target.predictionCol)).findIndex(
    Number.isNaN,
  );
  if (row < 0) return [];
  const message = `the ${loss.metric} is undefined, as the label ${quote(labelCol)} is ${labels[row]} in test row ${row + 1}, which the model's loss does not allow. Drop or correct such rows.`;
  return [{ code: "undefined-loss", column: labelCol, message }];
}

function noBetterThanBaseline(target: Target, scores: Judged): Warning[] {
  const metrics = taskOf(target)
    .headlineMetrics(traitsOf(target))
    .filter((metric) => !Number.isNaN(scores.intervals[metric]![0]));
  const leads = (metric: MetricName) => {
    const [[low, high], baseline] = [scores.intervals[metric]!, scores.baseline[metric]!];
    return isLargerBetter(metric) ? low > baseline : high < baseline;
  };
  if (metrics.length === 0 || metrics.some(leads)) return [];
  const shown = shownFor(target, metrics[0]!);
  return warning(
    "no-better-than-baseline",
    `${withInterval(scores, shown)} is not shown to beat ${shortScore(scores.baseline[shown])}, which a constant prediction gets. Do not rely on this model: look for more telling columns or more rows.`,
  );
}

function overfit(target: Target, scores: Judged, training: Scores, isBagged: boolean): Warning[] {
  const metric = taskOf(target).headlineMetrics(traitsOf(target))[0]!;
  const sign = isLargerBetter(metric) ? 1 : -1;
  const lead = ({ metrics, baseline }: Scores) => sign * (metrics[metric]! - baseline[metric]!);
  const bestEnd = scores.intervals[metric]![sign > 0 ? 1 : 0];
  const beyondChance = sign * (training.metrics[metric]! - bestEnd) > 0;
  // Shown in the metric's own scale, a lead under this is too slight for its loss to matter.
  const sizeable = lead(training) > 0.1 * (metric === "mae" ? training.baseline.mae! : 1);
  if (!(beyondChance && sizeable && lead(scores) < MIN_KEPT * lead(training))) return [];
  const remedy = isBagged
    ? "Its size was chosen on rows that it did not learn from, so a smaller one is unlikely to help; go by the test score."
    : `Make it smaller or penalise it more; a search with ${optionText("grid")}, or firesteel compare, can find by how much.`;
  const shown = shownFor(target, metric);
  return warning(
    "overfit",
    `${shown} is ${shortScore(training.metrics[shown])} on the training rows, but ${shortScore(scores.metrics[shown])} on the test rows, so most of what the model learnt does not carry over. ${remedy}`,
  );
}

/**
 * Collects the warnings about the test scores. `training` has the same model's scores on its
 * training rows.
 */
export function scoreWarnings(
  target: Target,
  predictions: Frame,
  scores: Judged,
  training: Scores | undefined,
  isBagged: boolean,
): Warning[] {
  return [
    // Costs may rightly lead to one decision for all, and their own warning then says so.
    ...("cost" in scores.metrics ? costWarnings(scores) : constantPrediction(target, predictions)),
    ...undefinedLoss(target, predictions, scores),
    ...noBetterThanBaseline(target, scores),
    ...(training ? overfit(target, scores, training, isBagged) : []),
    ...lowCoverage(target, scores),
    ...missedQuantile(target, scores),
    ...smallTestSet(target, scores),
  ];
}
