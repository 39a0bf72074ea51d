import { metricNamed } from "../core/scores/metric-names.js";
import type { Metrics } from "../core/scores/metrics.js";
import type { OwnLoss } from "../core/stages/target.js";
import { capitalised } from "./format.js";

/** What each metric means, for a reader who has not met it. */
const MEANINGS = new Map([
  ["areaUnderROC", "How often a positive row is ranked above a negative one"],
  ["areaUnderPR", "How free of negatives the top of the ranking is; 1 is perfect"],
  ["accuracy", "The share of rows that get the right class"],
  ["f1", "Balances finding the positives against false alarms; 1 is perfect"],
  ["macroF1", "How well each class is found, all counting alike; 1 is perfect"],
  ["weightedF1", "How well each class is found, by its size; 1 is perfect"],
  ["logLoss", "The error of the probabilities; lower is better"],
  ["cost", "What the wrong decisions cost, averaged over all rows"],
  ["rmse", "The typical error, with large ones counting more"],
  ["mse", "The average squared error"],
  ["mae", "The average error"],
  ["r2", "The share of the variation that is explained; 1 is perfect"],
  ["brier", "The squared error of the probabilities; lower is better"],
  ["deviance", "The error, on the scale that suits counts and costs; lower is better"],
  ["gini", "How well it sorts high from low; 0 is random, and 1 is perfect"],
  ["skill", "The share of the baseline's error that the model removes"],
  ["pinball", "The error of a quantile; lower is better"],
  ["shareBelow", "The share of actual values that do not exceed the prediction"],
  ["ndcg", "How near each list is to its best order; 1 is perfect"],
  ["ndcgAt1", "The same, for the first place alone"],
  ["ndcgAt3", "The same, for the first three places"],
  ["ndcgAt5", "The same, for the first five places"],
  ["concordance", "How often it tells which of two rows meets the event first"],
  ["logLikelihood", "How likely it finds the actual times; higher is better"],
  ["coverage", "The share of actual values that fall within the predicted range"],
  ["intervalWidth", "The average width of the predicted range"],
]);

export function metricMeaning(metric: string): string | undefined {
  return MEANINGS.get(metric);
}

export function metricName(metric: string): string {
  return metricNamed(metric)?.title ?? metric;
}

export function metricTitle(metric: string): string {
  return capitalised(metricName(metric));
}

/** These few come first wherever they are shown, in this order. */
const LEADING = ["cost", "deviance", "pinball"];
const LESSER = /^(weighted|macro)(Precision|Recall)$|^mse$|^explainedVariance$/;
/** A model that is right for its own loss can trail a constant on these. */
const PLAIN_ERRORS = /^(rmse|mae|r2)$/;

/**
 * Names the metrics for a table. The lesser ones, and those that the model's loss makes misleading,
 * are left to the JSON, unless the model was chosen by one.
 */
export function shownMetrics(
  metrics: Metrics,
  { metric, loss }: { readonly metric?: string; readonly loss?: OwnLoss },
): string[] {
  const isLopsided = loss?.metric === "pinball" || (loss?.metric === "deviance" && loss.power > 0);
  const leading = [...LEADING, ...(isLopsided ? ["gini", "shareBelow"] : [])];
  return [...new Set([...leading, ...Object.keys(metrics)])]
    .filter((name) => name in metrics)
    .filter(
      (name) => name === metric || !(LESSER.test(name) || (isLopsided && PLAIN_ERRORS.test(name))),
    );
}

const BRIEF = ["cost", "areaUnderROC", "areaUnderPR", "accuracy", "macroF1", "logLoss"];

/** The same metrics with the most telling first, for where only a few fit. */
export function mainMetrics(
  metrics: Metrics,
  judged: { readonly metric: string; readonly loss?: OwnLoss },
): string[] {
  const shown = shownMetrics(metrics, judged);
  const first = [judged.metric, "coverage", "intervalWidth", ...BRIEF];
  return [...new Set([...first, ...shown])].filter((name) => shown.includes(name));
}
