import { OptionError } from "../errors.js";
import type { Field } from "../frames/columns.js";
import type { MetricDefinition, MetricName } from "../scores/metric-names.js";
import { metricNamed, nameOfMetric } from "../scores/metric-names.js";
import type { RegressionTarget, Target } from "../stages/target.js";
import { listOf } from "../wording.js";
import { CLASSIFICATION } from "./classification.js";
import { ORDINAL } from "./ordinal.js";
import { RANKING } from "./ranking.js";
import { REGRESSION } from "./regression.js";
import { SURVIVAL } from "./survival.js";
import type { LabelTraits, Task, TaskName } from "./task.js";

export const TASKS: Readonly<Record<TaskName, Task>> = {
  classification: CLASSIFICATION,
  regression: REGRESSION,
  ordinal: ORDINAL,
  ranking: RANKING,
  survival: SURVIVAL,
};

const SCORING_FIELDS = ["loss", "offset", "ranking", "survival"] as const;

export function taskOf(target: Target): Task {
  if (target.task === "classification") return TASKS[target.ordinal ? "ordinal" : target.task];
  return TASKS[target.ranking ? "ranking" : target.survival ? "survival" : target.task];
}

/** 0 for a target without classes. */
export function classCountOf(target: Target): number {
  return "classes" in target ? target.classes.length : 0;
}

export function traitsOf(target: Target): LabelTraits {
  return { classCount: classCountOf(target), loss: "loss" in target ? target.loss : undefined };
}

/** Those fields of a target that say how it is scored, besides its label and classes. */
export function scoringOf(target: Target): Pick<RegressionTarget, (typeof SCORING_FIELDS)[number]> {
  return Object.fromEntries(
    Object.entries(target).filter(([name]) => SCORING_FIELDS.some((known) => known === name)),
  );
}

export function predictedFields(target: Target): Field[] {
  return taskOf(target).predictedFields(target);
}

/** How many numbers a model predicts for a row: one, or a probability for each class. */
export function predictionWidth(target: Target): number {
  return taskOf(target).numericOutput(target).width;
}

const NEEDED_LOSSES = new Map([
  ["deviance", ", which takes its power from a Poisson, Tweedie or gamma loss"],
  ["pinball", ", which takes its quantile from the quantile loss"],
]);

/** The name of the metric, which must suit the task; or of the task's usual one. */
export function chooseMetric(
  task: Task,
  traits: LabelTraits,
  metric?: MetricName | MetricDefinition,
): MetricName {
  const known = task.metrics(traits);
  const name = metric === undefined ? known[0]! : nameOfMetric(metric);
  if (known.includes(name) || metricNamed(name)?.task === task.kind) return name;
  const needs = task.name === "regression" ? (NEEDED_LOSSES.get(name) ?? "") : "";
  throw new OptionError(
    "metric",
    `this model has no ${name}${needs}; its metrics are ${listOf(known)}`,
  );
}

/** As `chooseMetric`, for a fitted model. */
export function metricFor(target: Target, metric?: MetricName | MetricDefinition): MetricName {
  return chooseMetric(taskOf(target), traitsOf(target), metric);
}
