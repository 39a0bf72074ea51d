import { mean, sum } from "../statistics.js";
import { areasOf, rank } from "./ranking.js";

/** A metric that the rows cannot define, such as an AUC over one class, is NaN. */
export type Metrics = BuiltInMetrics & Readonly<Record<string, number>>;

/** Defined metrics stand apart, so that a loop over the values meets no `undefined`. */
export interface BuiltInMetrics {
  /** For two classes. */
  readonly areaUnderROC?: number;
  /** Average precision: no straight lines are drawn between the curve's points. */
  readonly areaUnderPR?: number;
  /** How well the predictions order the labels, from 0 by chance to 1. For two classes, 2 × AUC − 1. */
  readonly gini?: number;
  readonly logLoss?: number;
  /** The squared error of the probabilities. */
  readonly brier?: number;
  readonly accuracy?: number;
  /** These four are of the positive class, for two classes. */
  readonly precision?: number;
  readonly recall?: number;
  readonly specificity?: number;
  readonly f1?: number;
  /** The mean cost of a row's decision, for a model that keeps costs. */
  readonly cost?: number;
  readonly weightedPrecision?: number;
  readonly weightedRecall?: number;
  readonly weightedF1?: number;
  readonly macroPrecision?: number;
  readonly macroRecall?: number;
  readonly macroF1?: number;
  /** For the pinball loss: the share of the labels that are at or below their predictions. */
  readonly shareBelow?: number;
  readonly mse?: number;
  readonly rmse?: number;
  readonly mae?: number;
  readonly r2?: number;
  /** As `r2`, but forgiving a constant offset. */
  readonly explainedVariance?: number;
  /** The mean deviance at the power of the model's loss: 1 for Poisson, and 2 for gamma. */
  readonly deviance?: number;
  /** The mean pinball loss at the model's quantile. */
  readonly pinball?: number;
  /** The share of the baseline's loss that the model avoids, where that is not the squared error. */
  readonly skill?: number;
  /** For ranking: NDCG over the first `ndcgAt` rows of each query, and over the first 1, 3 and 5. */
  readonly ndcg?: number;
  readonly ndcgAt1?: number;
  readonly ndcgAt3?: number;
  readonly ndcgAt5?: number;
  /** For survival: Harrell's concordance, and the mean log likelihood of the times' logarithms. */
  readonly concordance?: number;
  readonly logLikelihood?: number;
  /** For a model with an interval: the share of labels within it, and its mean width. */
  readonly coverage?: number;
  readonly intervalWidth?: number;
}

/**
 * A prediction for each row. With a `stride` of 0, the first row's prediction applies to every row.
 */
export interface Predictions<Values> {
  readonly values: Values;
  readonly stride: number;
}

/** The one-vs-rest metrics of a class. */
export interface ClassMetrics {
  /** The rows that are of the class. */
  readonly support: number;
  readonly precision: number;
  readonly recall: number;
  readonly specificity: number;
  readonly f1: number;
}

/**
 * Builds the confusion matrix, with a row for each true class and a column for each predicted one.
 * Classes are given as indices.
 */
export function confusionOf(
  truth: Int32Array,
  predicted: Predictions<Int32Array>,
  classCount: number,
): number[][] {
  const cells = new Float64Array(classCount * classCount);
  for (let row = 0; row < truth.length; row++)
    cells[truth[row]! * classCount + predicted.values[row * predicted.stride]!]!++;
  return Array.from({ length: classCount }, (_, label) => [
    ...cells.subarray(label * classCount, (label + 1) * classCount),
  ]);
}

/** The diagonal and margins of the confusion matrix, which are all that the metrics need. */
export type Tally = Readonly<Record<"right" | "actual" | "claimed", Float64Array>>;

export function tallyOf(
  truth: Int32Array,
  { values, stride }: Predictions<Int32Array>,
  classCount: number,
  weights?: Float64Array,
): Tally {
  const zeros = () => new Float64Array(classCount);
  const [right, actual, claimed] = [zeros(), zeros(), zeros()];
  for (let row = 0; row < truth.length; row++) {
    const label = truth[row]!;
    const prediction = values[row * stride]!;
    const weight = weights ? weights[row]! : 1;
    actual[label]! += weight;
    claimed[prediction]! += weight;
    right[label]! += label === prediction ? weight : 0;
  }
  return { right, actual, claimed };
}

/**
 * As in scikit-learn, a class that is never predicted has a precision of 0, and one that is only
 * predicted has a recall of 0. A class that is neither has NaN, and averages pass over it.
 */
export function classMetricsOf(tally: Tally): ClassMetrics[] {
  const total = sum([...tally.actual]);
  return Array.from(tally.actual, (support, label) => {
    const [right, claimed] = [tally.right[label]!, tally.claimed[label]!];
    const shareOf = (count: number) => (support + claimed > 0 ? right / count || 0 : Number.NaN);
    return {
      support,
      precision: shareOf(claimed),
      recall: shareOf(support),
      specificity: support < total ? 1 - (claimed - right) / (total - support) : Number.NaN,
      f1: (2 * right) / (support + claimed),
    };
  });
}

export function tallyMetrics(tally: Tally, positive: number | undefined): Metrics {
  const classes = classMetricsOf(tally);
  const seen = classes.filter(({ f1 }) => !Number.isNaN(f1));
  const total = sum(seen.map(({ support }) => support));
  const weighted = (name: keyof ClassMetrics) =>
    sum(seen.map((one) => one[name] * one.support)) / total;
  const macro = (name: keyof ClassMetrics) => sum(seen.map((one) => one[name])) / seen.length;
  const ofPositive = positive === undefined ? undefined : classes[positive]!;
  return {
    accuracy: sum([...tally.right]) / total,
    ...(ofPositive && {
      precision: ofPositive.precision,
      recall: ofPositive.recall,
      specificity: ofPositive.specificity,
      f1: ofPositive.f1,
    }),
    weightedPrecision: weighted("precision"),
    weightedRecall: weighted("recall"),
    weightedF1: weighted("f1"),
    macroPrecision: macro("precision"),
    macroRecall: macro("recall"),
    macroF1: macro("f1"),
  };
}

/** Probabilities are kept a rounding error away from 0, as in scikit-learn. */
export function logLossOf(
  truth: Int32Array,
  { values, stride }: Predictions<Float64Array>,
  weights?: Float64Array,
): number {
  let loss = 0;
  let total = 0;
  for (let row = 0; row < truth.length; row++) {
    const weight = weights ? weights[row]! : 1;
    loss -= weight * Math.log(Math.max(Number.EPSILON, values[row * stride + truth[row]!]!));
    total += weight;
  }
  return loss / total;
}

/** Each row's squared error over all classes. As in scikit-learn, that of two classes is halved. */
export function brierScores(
  truth: Int32Array,
  { values, stride }: Predictions<Float64Array>,
  classCount: number,
): Float64Array {
  const scores = new Float64Array(truth.length);
  for (let row = 0; row < truth.length; row++) {
    let squares = 0;
    for (let code = 0; code < classCount; code++)
      squares += (values[row * stride + code]! - Number(code === truth[row])) ** 2;
    scores[row] = classCount === 2 ? squares / 2 : squares;
  }
  return scores;
}

/** `truth` and `predicted` are class indices, and so is `positive` when there are two classes. */
export function classificationMetrics(
  truth: Int32Array,
  predicted: Predictions<Int32Array>,
  probabilities: Predictions<Float64Array>,
  classCount: number,
  positive: number | undefined,
  weights?: Float64Array,
): Metrics {
  const { values, stride } = probabilities;
  const tally = tallyOf(truth, predicted, classCount, weights);
  // A constant prediction ties all the rows, so the curve has a single step.
  const ranked = (classIndex: number) =>
    stride === 0
      ? {
          truePositives: Float64Array.of(tally.actual[classIndex]!),
          falsePositives: Float64Array.of(tally.actual[1 - classIndex]!),
        }
      : rank(truth, classIndex, (row) => values[row * stride + classIndex]!, weights);
  return {
    ...(positive !== undefined && areasOf(ranked(positive))),
    logLoss: logLossOf(truth, probabilities, weights),
    brier: weightedMean(brierScores(truth, probabilities, classCount), weights),
    ...tallyMetrics(tally, positive),
  };
}

/** A value of weight 0 is left out, even if it is NaN. */
export function weightedMean(values: Float64Array, weights: Float64Array | undefined): number {
  return weights
    ? mean(values.map((value, row) => weights[row]! && value * weights[row]!)) / mean(weights)
    : mean(values);
}

export function regressionMetrics(
  truth: Float64Array,
  { values, stride }: Predictions<ArrayLike<number>>,
  weights?: Float64Array,
): Metrics {
  const errors = new Float64Array(truth.length);
  for (let row = 0; row < truth.length; row++) errors[row] = values[row * stride]! - truth[row]!;
  const [centre, bias] = [weightedMean(truth, weights), weightedMean(errors, weights)];
  let [total, squares, absolutes, spread, scatter] = [0, 0, 0, 0, 0];
  let varies = false;
  for (let row = 0; row < truth.length; row++) {
    const weight = weights ? weights[row]! : 1;
    total += weight;
    squares += weight * errors[row]! ** 2;
    absolutes += weight * Math.abs(errors[row]!);
    spread += weight * (truth[row]! - centre) ** 2;
    scatter += weight * (errors[row]! - bias) ** 2;
    varies ||= truth[row] !== truth[0];
  }
  return {
    mse: squares / total,
    rmse: Math.sqrt(squares / total),
    mae: absolutes / total,
    r2: varies ? 1 - squares / spread : Number.NaN,
    explainedVariance: varies ? 1 - scatter / spread : Number.NaN,
  };
}
