import type { Frame } from "../frames/frame.js";
import { costMetrics } from "../scores/costs.js";
import {
  brierScores,
  classificationMetrics,
  classMetricsOf,
  confusionOf,
  tallyMetrics,
  tallyOf,
} from "../scores/metrics.js";
import { areasOf } from "../scores/ranking.js";
import type { ClassificationTarget } from "../stages/target.js";
import { classCodes, classesOf, labelKind, positiveIndex } from "../stages/target.js";
import { sum } from "../statistics.js";
import type { Measure, Scoring, Task, TaskScores } from "./task.js";

export function probabilitiesIn(
  predictions: Frame,
  { probabilityCol }: ClassificationTarget,
): Float64Array {
  const column = predictions.column(probabilityCol);
  if (column.kind !== "vector")
    throw new TypeError("a classifier must give a vector of probabilities");
  return column.values;
}

export function baselineShares(
  target: ClassificationTarget,
  predictions: Frame,
  weights?: Float64Array,
): readonly number[] {
  const known = weights ? target.weighted?.shares : target.shares;
  if (known) return known;
  const counts = target.classes.map(() => 0);
  for (const [row, code] of classCodes(predictions, target.labelCol, target.classes).entries())
    counts[code]! += weights?.[row] ?? 1;
  const total = sum(counts);
  return counts.map((count) => count / total);
}

function scoreClasses(
  target: ClassificationTarget,
  predictions: Frame,
  { weights }: Scoring = {},
): TaskScores {
  const { classes } = target;
  const shares = baselineShares(target, predictions, weights);
  const truth = classCodes(predictions, target.labelCol, classes);
  const predicted = { values: classCodes(predictions, target.predictionCol, classes), stride: 1 };
  const probabilities = { values: probabilitiesIn(predictions, target), stride: classes.length };
  const positive = positiveIndex(target);
  const metrics = classificationMetrics(
    truth,
    predicted,
    probabilities,
    classes.length,
    positive,
    weights,
  );
  const commonest = { values: Int32Array.of(shares.indexOf(Math.max(...shares))), stride: 0 };
  const confusion = confusionOf(truth, predicted, classes.length);
  const constant = { values: Float64Array.from(shares), stride: 0 };
  const baseline = classificationMetrics(
    truth,
    commonest,
    constant,
    classes.length,
    positive,
    weights,
  );
  const costs = costMetrics(target.costs, truth, predicted.values, positive, weights);
  return {
    metrics: { ...costs.metrics, ...metrics },
    baseline: { ...costs.baseline, ...baseline },
    confusion,
    perClass: classMetricsOf(tallyOf(truth, predicted, classes.length)).map((ofClass, index) => ({
      class: classes[index]!,
      ...ofClass,
    })),
  };
}

function measureRanks(truth: Int32Array, positive: number, probabilities: Float64Array): Measure {
  const scoreOf = (row: number) => probabilities[2 * row + positive]!;
  const order = Uint32Array.from(truth.keys()).sort(
    (left, right) => scoreOf(right) - scoreOf(left),
  );
  const stepOfRow = new Int32Array(truth.length);
  let steps = 0;
  for (const [at, row] of order.entries()) {
    if (at === 0 || scoreOf(row) !== scoreOf(order[at - 1]!)) steps++;
    stepOfRow[row] = steps - 1;
  }
  return (counts) => {
    const [truePositives, falsePositives] = [new Float64Array(steps), new Float64Array(steps)];
    for (let row = 0; row < truth.length; row++)
      (truth[row] === positive ? truePositives : falsePositives)[stepOfRow[row]!]! += counts[row]!;
    for (let step = 1; step < steps; step++) {
      truePositives[step]! += truePositives[step - 1]!;
      falsePositives[step]! += falsePositives[step - 1]!;
    }
    return areasOf({ truePositives, falsePositives });
  };
}

export function measureMean(name: string, losses: Float64Array): Measure {
  return (counts) => {
    let [loss, total] = [0, 0];
    for (let row = 0; row < counts.length; row++) {
      loss += counts[row]! * losses[row]!;
      total += counts[row]!;
    }
    return { [name]: loss / total };
  };
}

function measureClasses(target: ClassificationTarget, predictions: Frame): Measure {
  const { classes, labelCol, predictionCol } = target;
  const truth = classCodes(predictions, labelCol, classes);
  const predicted = { values: classCodes(predictions, predictionCol, classes), stride: 1 };
  const probabilities = probabilitiesIn(predictions, target);
  const positive = positiveIndex(target);
  const losses = Float64Array.from(
    truth,
    (code, row) => -Math.log(Math.max(Number.EPSILON, probabilities[row * classes.length + code]!)),
  );
  const measures: Measure[] = [
    measureMean("logLoss", losses),
    measureMean(
      "brier",
      brierScores(truth, { values: probabilities, stride: classes.length }, classes.length),
    ),
    (counts) => tallyMetrics(tallyOf(truth, predicted, classes.length, counts), positive),
    (counts) => costMetrics(target.costs, truth, predicted.values, positive, counts).metrics,
  ];
  if (positive !== undefined) measures.push(measureRanks(truth, positive, probabilities));
  return (counts) => Object.assign({}, ...measures.map((measure) => measure(counts)));
}

export const CLASSIFICATION: Task<ClassificationTarget> = {
  name: "classification",
  title: "classification",
  kind: "classification",
  hasClasses: true,
  lossMetric: () => "logLoss",
  charts: () => ({ title: "Trade-offs and probabilities", names: ["curves", "calibration"] }),
  metrics: ({ classCount }) => [
    ...(classCount === 2 ? ["areaUnderROC", "areaUnderPR", "gini", "f1"] : []),
    ...["accuracy", "logLoss", "brier", "weightedF1", "macroF1"],
  ],
  headlineMetrics: ({ classCount }) =>
    classCount === 2 ? ["areaUnderROC"] : ["accuracy", "logLoss"],
  checkLabels: (cluster, frame, label) => classesOf(cluster, frame, label).classes,
  predictedFields: (target) => [
    { name: target.predictionCol, kind: labelKind(target) },
    { name: target.probabilityCol, kind: "vector" },
  ],
  numericOutput: ({ probabilityCol, classes }) => ({ name: probabilityCol, width: classes.length }),
  score: scoreClasses,
  measure: measureClasses,

  metricRows(target, predicted) {
    const { classes, labelCol, predictionCol } = target;
    const codesIn = (name: string) => Float64Array.from(classCodes(predicted, name, classes));
    const rows = { labels: codesIn(labelCol), classCount: classes.length };
    const probabilities = probabilitiesIn(predicted, target);
    const shares = baselineShares(target, predicted);
    return {
      model: { ...rows, predictions: codesIn(predictionCol), probabilities },
      baseline: {
        ...rows,
        predictions: new Float64Array(predicted.rowCount).fill(shares.indexOf(Math.max(...shares))),
        probabilities: probabilities.map((_, at) => shares[at % classes.length]!),
      },
    };
  },
};
