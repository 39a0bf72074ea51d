import type { Metrics } from "../core/scores/metrics.js";

const NAMES: Readonly<Record<keyof Metrics, string>> = {
  areaUnderROC: "ROC AUC",
  areaUnderPR: "PR AUC",
  logLoss: "log loss",
  accuracy: "accuracy",
  precision: "precision",
  recall: "recall",
  specificity: "specificity",
  f1: "F1",
  weightedPrecision: "weighted precision",
  weightedRecall: "weighted recall",
  weightedF1: "weighted F1",
  macroPrecision: "macro precision",
  macroRecall: "macro recall",
  macroF1: "macro F1",
  mse: "MSE",
  rmse: "RMSE",
  mae: "MAE",
  r2: "R²",
  explainedVariance: "explained variance",
};

export function metricName(metric: string): string {
  return Object.hasOwn(NAMES, metric) ? NAMES[metric as keyof Metrics] : metric;
}

export function metricTitle(metric: string): string {
  return metricName(metric).replace(/^./, (first) => first.toUpperCase());
}

/** Tables leave the lesser metrics to the JSON, unless the model was chosen by one. */
export function isShown(metric: string, chosen?: string): boolean {
  return (
    metric === chosen ||
    !/^(weighted|macro)(Precision|Recall)$|^mse$|^explainedVariance$/.test(metric)
  );
}
