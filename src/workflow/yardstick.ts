import type { MetricName } from "../core/scores/metric-names.js";
import { nameOfMetric } from "../core/scores/metric-names.js";
import type { OwnLoss, Target } from "../core/stages/target.js";
import { chooseMetric, metricFor, TASKS, taskOf, traitsOf } from "../core/tasks/tasks.js";
import { findLoss } from "../models/trees/losses.js";
import { Plan } from "./plan/plan.js";
import type { PreparedData } from "./prepare-data.js";
import type { Settings } from "./train-options.js";
import { optionsFrom, type SearchSpace, type Yardstick } from "./tuning.js";

/** The losses of a search's candidates, or of the one model. */
function lossesOf(settings: Settings, space: SearchSpace | undefined): (OwnLoss | undefined)[] {
  if (!space) return [new Plan(settings).ownLoss];
  return space.grids.flatMap(({ model, grid }) =>
    optionsFrom(grid, { ...settings, model }).map(
      (options) => new Plan({ ...settings, model, set: { ...settings.set, ...options } }).ownLoss,
    ),
  );
}

/**
 * The metric that is asked for, or else that of the loss which all candidates share. A wrong one is
 * found here, before any fit. Deviances of different powers cannot be compared, so the first
 * candidate's holds for all.
 */
export function yardstickOf(
  { task, classes = [] }: PreparedData,
  settings: Settings,
  space: SearchSpace | undefined,
): Yardstick {
  const asked = settings.metric ?? findLoss(settings.set.lossType)?.metric;
  const losses = task === "regression" ? lossesOf(settings, space) : [];
  const loss = asked
    ? losses.find((own) => own?.metric === nameOfMetric(asked))
    : losses.every((own) => own?.metric === losses[0]?.metric)
      ? losses[0]
      : undefined;
  const traits = { classCount: classes.length, loss };
  return { metric: chooseMetric(TASKS[settings.task ?? task], traits, asked), loss };
}

/** The winner of a search by deviance may have another loss, and is then judged by that. */
export function finalMetric({ metric, loss }: Yardstick, target: Target): MetricName {
  return !loss || taskOf(target).metrics(traitsOf(target)).includes(metric)
    ? metric
    : metricFor(target);
}
