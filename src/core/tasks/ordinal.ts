import type { Frame } from "../frames/frame.js";
import { regressionMetrics } from "../scores/metrics.js";
import type { ClassificationTarget } from "../stages/target.js";
import { classCodes } from "../stages/target.js";
import { baselineShares, CLASSIFICATION, measureMean } from "./classification.js";
import type { Task, TaskScores } from "./task.js";

/**
 * Gives each class a position on a scale: its value if the classes are numbers, and otherwise its
 * index.
 */
function ordinalAmounts({ classes }: ClassificationTarget): number[] {
  return classes.map((label, place) => (typeof label === "number" ? label : place));
}

/** How far predicted classes are from the true ones, and how far the median class is. */
export function ordinalErrors(
  target: ClassificationTarget,
  predictions: Frame,
  weights?: Float64Array,
): TaskScores {
  const { classes, labelCol, predictionCol } = target;
  const amounts = ordinalAmounts(target);
  const valuesIn = (name: string) =>
    new Float64Array(classCodes(predictions, name, classes)).map((code) => amounts[code]!);
  const truth = valuesIn(labelCol);
  let reached = 0;
  const middle = baselineShares(target, predictions, weights).findIndex((share) => {
    reached += share;
    return reached >= 0.5;
  });
  const errors = (values: ArrayLike<number>, stride: number) => ({
    mae: regressionMetrics(truth, { values, stride }, weights).mae!,
  });
  return { metrics: errors(valuesIn(predictionCol), 1), baseline: errors([amounts[middle]!], 0) };
}

/** Classification, with the distance between the predicted class and the true one as its usual metric. */
export const ORDINAL: Task<ClassificationTarget> = {
  ...CLASSIFICATION,
  name: "ordinal",
  title: "ordinal classification",
  metrics: (traits) => ["mae", ...CLASSIFICATION.metrics(traits)],
  headlineMetrics: ({ classCount }) => (classCount === 2 ? ["areaUnderROC"] : ["mae", "logLoss"]),

  score(target, predicted, scoring) {
    const [scores, errors] = [
      CLASSIFICATION.score(target, predicted, scoring),
      ordinalErrors(target, predicted, scoring?.weights),
    ];
    return {
      ...scores,
      metrics: { ...errors.metrics, ...scores.metrics },
      baseline: { ...errors.baseline, ...scores.baseline },
    };
  },

  measure(target, predicted) {
    const amounts = ordinalAmounts(target);
    const codesIn = (name: string) => classCodes(predicted, name, target.classes);
    const chosen = codesIn(target.predictionCol);
    const distances = Float64Array.from(codesIn(target.labelCol), (code, row) =>
      Math.abs(amounts[code]! - amounts[chosen[row]!]!),
    );
    const measures = [CLASSIFICATION.measure(target, predicted), measureMean("mae", distances)];
    return (counts) => Object.assign({}, ...measures.map((measure) => measure(counts)));
  },
};
