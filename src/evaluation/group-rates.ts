import { toCategory } from "../core/frames/columns.js";
import type { Frame } from "../core/frames/frame.js";
import {
  type ClassificationTarget,
  classCodes,
  numericLabels,
  positiveIndex,
  type RegressionTarget,
  type Target,
  weightsOf,
} from "../core/stages/target.js";
import { probabilitiesIn } from "../core/tasks/classification.js";
import {
  type Clusters,
  type Estimate,
  meanEstimate,
  ratioEstimate,
  shareEstimate,
} from "./estimates.js";

/** How a model treats one group of rows. Figures that do not suit the model are left out. */
export interface GroupRates {
  /** For two classes: the share of the rows that are predicted positive. */
  readonly selectionRate?: Estimate;
  /** The same share, of the positive rows and of the negative ones. */
  readonly truePositiveRate?: Estimate;
  readonly falsePositiveRate?: Estimate;
  /** The mean probability of the positive class, and the share of the rows that are of it. */
  readonly meanProbability?: Estimate;
  readonly observedRate?: Estimate;
  /** For numbers: the means of the predictions and of the labels. */
  readonly meanPredicted?: Estimate;
  readonly meanActual?: Estimate;
  /** The labels' total divided by the predictions'. It is left out if any label is negative. */
  readonly actualToExpected?: Estimate;
  /** For a quantile, instead of those three: the share of the labels at or below their predictions. */
  readonly shareBelow?: Estimate;
}

/** The rows of one group, with a weight for each. */
interface Group {
  readonly rows: readonly number[];
  readonly weights: Float64Array;
  readonly clusters: Clusters | undefined;
}

const pick = (values: ArrayLike<number>, rows: readonly number[]) =>
  new Float64Array(rows.length).map((_, at) => values[rows[at]!]!);

function clustersOf(codes: Int32Array, rows: readonly number[]): Clusters {
  const numbers = new Map<number, number>();
  const ofRow = Int32Array.from(rows, (row) => {
    if (!numbers.has(codes[row]!)) numbers.set(codes[row]!, numbers.size);
    return numbers.get(codes[row]!)!;
  });
  return { ofRow, count: numbers.size };
}

function decisionRates(target: ClassificationTarget, predictions: Frame) {
  const positive = positiveIndex(target);
  if (positive === undefined) return undefined;
  const truth = classCodes(predictions, target.labelCol, target.classes);
  const predicted = classCodes(predictions, target.predictionCol, target.classes);
  const probabilities = probabilitiesIn(predictions, target);
  return ({ rows, weights, clusters }: Group): GroupRates => {
    const isPositive = (at: number) => truth[rows[at]!] === positive;
    const isSelected = (at: number) => predicted[rows[at]!] === positive;
    const ofSide = (side: boolean) =>
      weights.map((weight, at) => (isPositive(at) === side ? weight : 0));
    const chances = weights.map((_, at) => probabilities[2 * rows[at]! + positive]!);
    return {
      selectionRate: shareEstimate(isSelected, weights, clusters),
      truePositiveRate: shareEstimate(isSelected, ofSide(true), clusters),
      falsePositiveRate: shareEstimate(isSelected, ofSide(false), clusters),
      meanProbability: meanEstimate(chances, weights, clusters, [0, 1]),
      observedRate: shareEstimate(isPositive, weights, clusters),
    };
  };
}

function amountRates(target: RegressionTarget, predictions: Frame) {
  // A ranking score is in no units, and a censored time is not the actual one.
  if (target.ranking || target.survival) return undefined;
  const truth = numericLabels(predictions, target.labelCol);
  const predicted = predictions.numbers(target.predictionCol);
  if (target.loss?.metric === "pinball")
    return ({ rows, weights, clusters }: Group): GroupRates => ({
      shareBelow: shareEstimate(
        (at) => truth[rows[at]!]! <= predicted[rows[at]!]!,
        weights,
        clusters,
      ),
    });
  const isSkewed = target.loss?.metric === "deviance" && target.loss.power > 0;
  const rangeOf = (values: Float64Array | Float32Array) =>
    [values.some((value) => value < 0) ? -Infinity : 0, Infinity] as const;
  const [actualRange, predictedRange] = [rangeOf(truth), rangeOf(predicted)];
  return ({ rows, weights, clusters }: Group): GroupRates => {
    const [actual, expected] = [pick(truth, rows), pick(predicted, rows)];
    const weighted = (values: Float64Array) => values.map((value, at) => value * weights[at]!);
    return {
      meanPredicted: meanEstimate(expected, weights, clusters, predictedRange),
      // Counts and costs are so skewed that an even interval would stop too low.
      meanActual: isSkewed
        ? ratioEstimate(weighted(actual), weights, clusters)
        : meanEstimate(actual, weights, clusters, actualRange),
      ...(actualRange[0] === 0 && {
        actualToExpected: ratioEstimate(weighted(actual), weighted(expected), clusters),
      }),
    };
  };
}

/**
 * Returns a function that gives the rates of some rows of `predictions`, or undefined if the model
 * has none. Rows that share a value of `groupBy` are not taken as independent.
 */
export function groupRatesOf(
  target: Target,
  predictions: Frame,
  { groupBy, weightCol }: { readonly groupBy?: string; readonly weightCol?: string },
): ((rows: readonly number[]) => GroupRates) | undefined {
  const ratesOf =
    target.task === "regression"
      ? amountRates(target, predictions)
      : decisionRates(target, predictions);
  if (!ratesOf) return undefined;
  const codes = groupBy && toCategory(predictions.scalar(groupBy)).codes;
  const weights = weightCol && weightsOf(predictions, weightCol);
  return (rows) =>
    ratesOf({
      rows,
      weights: weights ? pick(weights, rows) : new Float64Array(rows.length).fill(1),
      clusters: codes ? clustersOf(codes, rows) : undefined,
    });
}
