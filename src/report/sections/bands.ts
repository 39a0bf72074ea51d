import type { Frame } from "../../core/frames/frame.js";
import { numbersOf, numericLabels, type RegressionTarget } from "../../core/stages/target.js";
import { sum } from "../../core/statistics.js";
import { type Estimate, ratioEstimate, shareEstimate } from "../../evaluation/estimates.js";
import { amountsOf } from "../amounts.js";
import { amount, isNumber, percent } from "../format.js";
import { card, drawing } from "../layout.js";
import { BLUE, DASHED, XY } from "../marks.js";
import type { Markup } from "../markup.js";
import { bandsOf } from "../tenths.js";

// These charts take the place of residuals, for losses whose errors mean something only in bulk.

const MAX_BANDS = 10;
const MIN_BAND_ROWS = 30;
/** A band's total is mostly noise unless it has about this many labels that are not 0. */
const MIN_BAND_AMOUNTS = 15;

const bandCount = (wanted: number) => Math.max(1, Math.min(MAX_BANDS, Math.floor(wanted)));
const pick = (values: Float64Array, rows: readonly number[]) =>
  Float64Array.from(rows, (row) => values[row]!);

function bandChart(
  estimates: readonly Estimate[],
  goal: number,
  axis: { label: string; tickFormat?: string },
): Markup {
  const data = estimates
    .map(({ value: y, low, high }, at) => ({ x: at + 1, y, low, high }))
    .filter(({ y }) => isNumber(y));
  return drawing({
    height: 220,
    options: {
      x: {
        label: "Band, highest predictions first",
        ticks: data.map(({ x }) => x),
        domain: [0.5, estimates.length + 0.5],
        grid: false,
      },
      y: { ...axis, nice: true },
    },
    marks: [
      { kind: "ruleY", data: [goal], options: DASHED },
      { kind: "ruleX", data, options: { x: "x", y1: "low", y2: "high", stroke: BLUE } },
      { kind: "dot", data, options: { ...XY, fill: BLUE, r: 4.5 } },
    ],
  });
}

export function totalsCard(
  predictions: Frame,
  target: RegressionTarget,
  weights: Float64Array,
): Markup {
  const { scores, actual, predicted } = amountsOf(predictions, target, weights);
  const present = actual.filter((value) => value !== 0).length;
  const count = bandCount(Math.min(actual.length / MIN_BAND_ROWS, present / MIN_BAND_AMOUNTS));
  // Bands of equal expected total are about equally precise.
  const ratios = bandsOf(scores, predicted, count).map((rows) =>
    ratioEstimate(pick(actual, rows), pick(predicted, rows)),
  );
  return card(
    "Actual to expected",
    `The actual total is ${amount(sum(actual))}, and the model expects ${amount(sum(predicted))}. Each band holds an equal part of what it expects. Above the dashed line it predicts too little, and below it too much. Bars are 95% intervals.`,
    bandChart(ratios, 1, { label: "Actual ÷ expected" }),
  );
}

export function quantileCard(
  predictions: Frame,
  target: RegressionTarget,
  weights: Float64Array,
): Markup | undefined {
  if (target.loss?.metric !== "pinball") return undefined;
  const truth = numericLabels(predictions, target.labelCol);
  const predicted = numbersOf(predictions, target.predictionCol);
  const shares = bandsOf(predicted, weights, bandCount(truth.length / MIN_BAND_ROWS)).map((rows) =>
    shareEstimate((at) => truth[rows[at]!]! <= predicted[rows[at]!]!, pick(weights, rows)),
  );
  const { quantile } = target.loss;
  return card(
    "Actual values at or below the prediction",
    `The model aims for ${percent(quantile)} (dashed), whether it predicts high or low. Bars are 95% intervals.`,
    bandChart(shares, quantile, { label: "Share at or below", tickFormat: "~%" }),
  );
}
