import { ALONE } from "../cluster/cluster.js";
import type { Frame } from "../frames/frame.js";
import { coverageBaseline, coverageMeasure } from "../scores/coverage.js";
import { type Metrics, regressionMetrics, weightedMean } from "../scores/metrics.js";
import { giniOf } from "../scores/orders.js";
import { lossesOf } from "../scores/own-losses.js";
import type { Centres, RegressionTarget } from "../stages/target.js";
import { numericLabels } from "../stages/target.js";
import { baselineFrom, centresOf, exposuresIn } from "./centres.js";
import type { Scoring, Task } from "./task.js";

/** What the baseline predicts for each row, to suit each metric. */
function baselinesOf(
  target: RegressionTarget,
  predicted: Frame,
  truth: Float64Array,
  weights?: Float64Array,
) {
  const { loss } = target;
  const known: Partial<Centres> = (weights ? target.weighted : target) ?? {};
  const isKnown =
    known.mean !== undefined && (loss?.metric !== "pinball" || known.quantile !== undefined);
  const { mean, median, quantile } = isKnown
    ? known
    : centresOf(ALONE, predicted, target, truth, weights);
  const from = (centre: number | undefined) => baselineFrom(predicted, target, centre!);
  const [forSquares, forMae] = [from(mean), from(median)];
  const forLoss =
    loss?.metric === "pinball" ? from(quantile) : loss?.metric === "mae" ? forMae : forSquares;
  return { forSquares, forMae, forLoss };
}

/** Returns the metrics that follow from the model's loss, as a function of the rows' weights. */
function ownMetrics(
  target: RegressionTarget,
  predicted: Frame,
  values: Float64Array | Float32Array,
  baseline: () => Float64Array,
  { asked = [] }: Scoring,
): (weights?: Float64Array) => Metrics {
  const { loss } = target;
  const truth = numericLabels(predicted, target.labelCol);
  const [losses, baselineLosses] = loss
    ? [values, baseline()].map((own) => lossesOf(loss, truth, own))
    : [];
  const gini =
    (loss?.metric === "deviance" || asked.includes("gini")) &&
    giniOf(truth, values, exposuresIn(predicted, target));
  const below =
    loss?.metric === "pinball" && truth.map((label, row) => Number(label <= values[row]!));
  return (weights) => {
    const own = losses && weightedMean(losses, weights);
    return {
      ...(loss && {
        [loss.metric]: own!,
        skill: 1 - own! / weightedMean(baselineLosses!, weights),
      }),
      ...(below && { shareBelow: weightedMean(below, weights) }),
      ...(gini && { gini: gini(weights) }),
    };
  };
}

export const REGRESSION: Task<RegressionTarget> = {
  name: "regression",
  title: "regression",
  kind: "regression",
  hasClasses: false,
  lossMetric: ({ loss }) => loss?.metric ?? "rmse",
  // The residuals of a count or a quantile are lopsided even when the model is right.
  charts: ({ loss }) => ({
    title: "Errors",
    names: [
      loss?.metric === "deviance" && loss.power > 0
        ? "totals"
        : loss?.metric === "pinball"
          ? "quantile"
          : "residuals",
    ],
  }),
  metrics: ({ loss }) => [...new Set([loss?.metric ?? "rmse", "rmse", "mse", "mae", "r2", "gini"])],
  // Skill compares the two losses on the same rows, which a few huge labels cannot hide.
  headlineMetrics: ({ loss }) => (loss ? ["skill"] : ["r2", "mae"]),

  checkLabels(_cluster, frame, label) {
    numericLabels(frame, label);
    return undefined;
  },

  predictedFields: ({ predictionCol }) => [{ name: predictionCol, kind: "number" }],
  numericOutput: ({ predictionCol }) => ({ name: predictionCol, width: 1 }),

  score(target, predicted, scoring = {}) {
    const { weights } = scoring;
    const truth = numericLabels(predicted, target.labelCol);
    const { forSquares, forMae, forLoss } = baselinesOf(target, predicted, truth, weights);
    const plain = (values: ArrayLike<number>) =>
      regressionMetrics(truth, { values, stride: 1 }, weights);
    const own = (values: Float64Array | Float32Array) =>
      ownMetrics(target, predicted, values, () => forLoss, scoring)(weights);
    const values = predicted.numbers(target.predictionCol);
    return {
      metrics: { ...own(values), ...plain(values), ...coverageMeasure(target, predicted)(weights) },
      baseline: {
        ...own(forLoss),
        ...plain(forSquares),
        mae: plain(forMae).mae!,
        ...coverageBaseline(target, truth),
      },
    };
  },

  measure(target, predicted, scoring = {}) {
    const truth = numericLabels(predicted, target.labelCol);
    const values = predicted.numbers(target.predictionCol);
    const coverage = coverageMeasure(target, predicted);
    const baseline = () => baselinesOf(target, predicted, truth, scoring.weights).forLoss;
    const own = ownMetrics(target, predicted, values, baseline, scoring);
    return (counts) => ({
      ...own(counts),
      ...regressionMetrics(truth, { values, stride: 1 }, counts),
      ...coverage(counts),
    });
  },

  metricRows(target, predicted) {
    const labels = numericLabels(predicted, target.labelCol);
    const rows = { labels, probabilities: new Float64Array(), classCount: 0 };
    return {
      model: { ...rows, predictions: Float64Array.from(predicted.numbers(target.predictionCol)) },
      baseline: { ...rows, predictions: baselinesOf(target, predicted, labels).forLoss },
    };
  },
};
