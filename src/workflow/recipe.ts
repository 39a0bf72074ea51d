import { OptionError } from "../core/errors.js";
import type { Frame } from "../core/frame.js";
import { parseOptions, resolveOptions } from "../core/options.js";
import { Pipeline } from "../core/pipeline.js";
import type { Estimator } from "../core/stage.js";
import type { Target } from "../core/target.js";
import { freeName } from "../core/wording.js";
import { DAY, type DatePart, DateParts } from "../features/date-parts.js";
import { gbtClassifierOptions, gbtRegressorOptions } from "../models/trees/boosting-options.js";
import { GBTClassifier } from "../models/trees/gbt-classifier.js";
import { GBTRegressor } from "../models/trees/gbt-regressor.js";
import type { Settings } from "./train-options.js";

/** The task that the settings fix, before any data is seen. */
export function statedTask({
  task,
  set,
  positive,
  categorical,
  label,
}: Settings): Target["task"] | undefined {
  if (task) return task;
  if (set.lossType !== undefined) return "regression";
  return positive !== undefined || categorical.includes(label) ? "classification" : undefined;
}

function learner(
  task: Target["task"],
  settings: Settings,
  inputCols: readonly string[],
  taken: readonly string[],
): Estimator {
  const shared = {
    labelCol: settings.label,
    inputCols,
    weightCol: settings.weight,
    seed: settings.seed,
    predictionCol: freeName("prediction", taken),
  };
  if (task === "classification") {
    const own = {
      probabilityCol: freeName("probability", taken),
      positiveClass: settings.positive,
    };
    return new GBTClassifier({
      ...shared,
      ...own,
      ...parseOptions("GBTClassifier", gbtClassifierOptions, settings.set),
    });
  }
  if (settings.positive !== undefined)
    throw new OptionError("positive", "a regression has no positive class");
  return new GBTRegressor({
    ...shared,
    ...parseOptions("GBTRegressor", gbtRegressorOptions, settings.set),
  });
}

/** Finds most mistakes in the model's options before the data is read and the task known. */
export function checkModelOptions({ set }: Settings): void {
  const specs = { ...gbtClassifierOptions, ...gbtRegressorOptions };
  resolveOptions("the model", specs, parseOptions("the model", specs, set));
}

/** A date stays a feature itself, which covers the year and any trend. These parts add its cycles. */
function datePartsFor(frame: Frame, name: string): DateParts {
  const parts: DatePart[] = ["month", "dayOfMonth", "dayOfWeek"];
  if (frame.numbers(name, "date").some((time) => Math.abs(time % DAY) > 0))
    parts.push("minuteOfDay");
  // A column that has the part's name already is taken to be that part.
  return new DateParts({
    inputCols: [name],
    parts: parts.filter((part) => !frame.has(`${name}.${part}`)),
  });
}

/** The pipeline that turns these raw columns into predictions. */
export function recipeFor(
  task: Target["task"],
  settings: Settings,
  frame: Frame,
  features: readonly string[],
): Pipeline {
  const dates = features
    .filter((name) => frame.column(name).kind === "date")
    .map((name) => datePartsFor(frame, name));
  const inputCols = [
    ...features,
    ...dates.flatMap(({ outputs }) => outputs.map(({ name }) => name)),
  ];
  return new Pipeline([...dates, learner(task, settings, inputCols, frame.columnNames)]);
}
