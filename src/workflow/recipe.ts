import { OptionError } from "../core/errors.js";
import type { Frame } from "../core/frame.js";
import { parseOptions } from "../core/options.js";
import { Pipeline } from "../core/pipeline.js";
import { mean } from "../core/statistics.js";
import { numericLabels, type Target, weightsOf } from "../core/target.js";
import { freeName } from "../core/wording.js";
import { type Encoding, treeEncoding, vectorEncoding } from "./encoding.js";
import { familyOf, learnerFor, modelOptions } from "./families.js";
import type { Settings } from "./train-options.js";

/**
 * Unless a penalty is given, a light ridge keeps the weights of rare levels sane. It is as strong
 * as scikit-learn's default would be on scaled numbers and plain indicators. Least squares on
 * numbers alone needs none.
 */
function defaultPenalty(
  task: Target["task"],
  { label, weight }: Settings,
  frame: Frame,
  features: readonly string[],
): Record<string, unknown> {
  const regParam =
    1 / (frame.rowCount * (weight ? Math.max(1, mean(weightsOf(frame, weight))) : 1));
  if (task === "classification") return { regParam, standardization: "numbers" };
  if (frame.select(...features).schema.every(({ kind }) => kind === "number" || kind === "boolean"))
    return {};
  // LinearRegression divides L2 by the label's deviation.
  const labels = numericLabels(frame, label);
  const centre = mean(labels);
  const deviation = Math.sqrt(mean(labels.map((value) => (value - centre) ** 2)));
  return { regParam: regParam * deviation, standardization: "numbers" };
}

function prepare(
  task: Target["task"],
  settings: Settings,
  frame: Frame,
  features: readonly string[],
): Encoding & { defaults?: Record<string, unknown> } {
  const { takes } = familyOf(settings.model);
  if (takes === "columns")
    return { ...treeEncoding(frame, features), defaults: { seed: settings.seed } };
  const { regParam, modelType, standardErrors } = modelOptions(settings.model, settings.set);
  if (takes === "counts") {
    // Unscaled, the widest column would set the floor under every variance.
    const numbers =
      modelType === undefined ? "buckets" : modelType === "gaussian" ? "scaled" : "counts";
    return vectorEncoding(frame, features, { numbers, baselines: false });
  }
  const defaults =
    regParam === undefined && !standardErrors
      ? defaultPenalty(task, settings, frame, features)
      : {};
  return {
    ...vectorEncoding(frame, features, {
      numbers: "amounts",
      baselines: !(regParam ?? defaults.regParam),
    }),
    defaults,
  };
}

/** The pipeline that turns these raw columns into predictions. */
export function recipeFor(
  task: Target["task"],
  settings: Settings,
  frame: Frame,
  features: readonly string[],
): Pipeline {
  const { label, weight, positive, set } = settings;
  if (task === "regression" && positive !== undefined)
    throw new OptionError("positive", "a regression has no positive class");
  const { Stage, specs } = learnerFor(settings.model, task);
  const { stages, inputCols, defaults } = prepare(task, settings, frame, features);
  const outputs = ["prediction", "probability", "rawPrediction"].filter(
    (name) => `${name}Col` in specs,
  );
  const learner = new Stage({
    labelCol: label,
    inputCols,
    weightCol: weight,
    ...Object.fromEntries(outputs.map((name) => [`${name}Col`, freeName(name, frame.columnNames)])),
    ...(positive !== undefined && { positiveClass: positive }),
    ...defaults,
    ...parseOptions(Stage.name, specs, set),
  });
  return new Pipeline([...stages, learner]);
}
