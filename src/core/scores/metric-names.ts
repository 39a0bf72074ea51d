import { OptionError } from "../errors.js";
import { oneOf } from "../options.js";
import type { Target } from "../target.js";
import { listOf } from "../wording.js";

const MERITS = [
  "areaUnderROC",
  "areaUnderPR",
  "accuracy",
  "f1",
  "weightedF1",
  "macroF1",
  "r2",
] as const;
const ERRORS = ["logLoss", "rmse", "mse", "mae"] as const;

/** The metrics that a model can be judged by. */
export const metricName = oneOf(...MERITS, ...ERRORS);
export type MetricName = (typeof MERITS | typeof ERRORS)[number];

export function isError(metric: string): boolean {
  return ERRORS.some((name) => name === metric);
}

export function isLargerBetter(metric: MetricName): boolean {
  return MERITS.some((name) => name === metric);
}

/** As much of a target as decides its metrics. */
export interface TargetShape {
  readonly task: Target["task"];
  readonly classes?: readonly unknown[];
  readonly ordinal?: boolean;
}

/** The usual one first. */
function metricsFor({ task, classes, ordinal }: TargetShape): MetricName[] {
  if (task === "regression") return ["rmse", "mse", "mae", "r2"];
  const ofTwo = classes?.length === 2 ? (["areaUnderROC", "areaUnderPR", "f1"] as const) : [];
  return [
    ...(ordinal ? (["mae"] as const) : []),
    ...ofTwo,
    "accuracy",
    "logLoss",
    "weightedF1",
    "macroF1",
  ];
}

export function usualMetric(target: TargetShape): MetricName {
  return metricsFor(target)[0]!;
}

export function checkMetric(target: TargetShape, metric: MetricName): MetricName {
  const known = metricsFor(target);
  if (known.includes(metric)) return metric;
  throw new OptionError("metric", `this model has no ${metric}; its metrics are ${listOf(known)}`);
}
