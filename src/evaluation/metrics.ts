import { mean } from "../core/statistics.js";

/** A metric that the rows cannot define, such as an AUC over one class, is NaN. */
export interface Metrics {
  /** For two classes. */
  readonly areaUnderROC?: number;
  /** Average precision: no straight lines are drawn between the curve's points. */
  readonly areaUnderPR?: number;
  readonly logLoss?: number;
  readonly accuracy?: number;
  /** Of the positive class, for two classes. */
  readonly f1?: number;
  readonly weightedF1?: number;
  readonly macroF1?: number;
  readonly rmse?: number;
  readonly mae?: number;
  readonly r2?: number;
}

/** Answers for each row. With a `stride` of 0, the first row's answer stands for all. */
export interface Answers<Values> {
  readonly values: Values;
  readonly stride: number;
}

/** Exact areas, with tied scores taken as one step. Sorts both arrays. */
function areas(positives: Float64Array, negatives: Float64Array): Metrics {
  positives.sort();
  negatives.sort();
  let positive = positives.length;
  let negative = negatives.length;
  let pairs = 0;
  let precisions = 0;
  while (positive > 0) {
    const score = positives[positive - 1]!;
    let tiedPositives = 0;
    for (; positive > 0 && !(positives[positive - 1]! < score); positive--) tiedPositives++;
    while (negative > 0 && negatives[negative - 1]! > score) negative--;
    let tiedNegatives = 0;
    for (; negative > 0 && negatives[negative - 1] === score; negative--) tiedNegatives++;
    pairs += tiedPositives * (negative + tiedNegatives / 2);
    const found = positives.length - positive;
    precisions += (tiedPositives * found) / (found + negatives.length - negative);
  }
  return {
    areaUnderROC: pairs / (positives.length * negatives.length),
    areaUnderPR: precisions / positives.length,
  };
}

function rankingMetrics(
  truth: Int32Array,
  { values, stride }: Answers<Float64Array>,
  positive: number,
): Metrics {
  const scores = new Float64Array(truth.length);
  let positives = 0;
  let negatives = truth.length;
  for (let row = 0; row < truth.length; row++) {
    scores[truth[row] === positive ? positives++ : --negatives] = values[row * stride + positive]!;
  }
  return areas(scores.subarray(0, positives), scores.subarray(positives));
}

/** `truth` and `predicted` are class indices, and so is `positive` when there are two classes. */
export function classificationMetrics(
  truth: Int32Array,
  predicted: Answers<Int32Array>,
  probabilities: Answers<Float64Array>,
  classCount: number,
  positive: number | undefined,
): Metrics {
  const actual = new Float64Array(classCount);
  const claimed = new Float64Array(classCount);
  const right = new Float64Array(classCount);
  let loss = 0;
  for (let row = 0; row < truth.length; row++) {
    const label = truth[row]!;
    const answer = predicted.values[row * predicted.stride]!;
    actual[label]!++;
    claimed[answer]!++;
    if (answer === label) right[label]!++;
    loss -= Math.log(
      Math.max(Number.EPSILON, probabilities.values[row * probabilities.stride + label]!),
    );
  }
  // NaN for a class that is neither present nor predicted; the averages pass over it.
  const f1 = right.map((count, label) => (2 * count) / (actual[label]! + claimed[label]!));
  const sum = (values: Float64Array) => values.reduce((total, value) => total + (value || 0), 0);
  return {
    ...(positive === undefined ? {} : rankingMetrics(truth, probabilities, positive)),
    logLoss: loss / truth.length,
    accuracy: sum(right) / truth.length,
    ...(positive === undefined ? {} : { f1: f1[positive] }),
    weightedF1: sum(f1.map((score, label) => score * actual[label]!)) / truth.length,
    macroF1: mean(f1.filter((score) => !Number.isNaN(score))),
  };
}

export function regressionMetrics(
  truth: Float64Array,
  { values, stride }: Answers<ArrayLike<number>>,
): Metrics {
  const centre = mean(truth);
  let squares = 0;
  let absolutes = 0;
  let spread = 0;
  let varies = false;
  for (let row = 0; row < truth.length; row++) {
    const error = values[row * stride]! - truth[row]!;
    squares += error * error;
    absolutes += Math.abs(error);
    spread += (truth[row]! - centre) ** 2;
    varies ||= truth[row] !== truth[0];
  }
  return {
    rmse: Math.sqrt(squares / truth.length),
    mae: absolutes / truth.length,
    r2: varies ? 1 - squares / spread : Number.NaN,
  };
}
