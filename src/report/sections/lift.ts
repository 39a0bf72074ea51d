import type { Frame } from "../../core/frames/frame.js";
import { classCodes, positiveIndex, type Target } from "../../core/stages/target.js";
import { sum } from "../../core/statistics.js";
import { probabilitiesIn } from "../../core/tasks/classification.js";
import { amountsOf } from "../amounts.js";
import { amount, cellText, clip, percent, tenthsPercent } from "../format.js";
import {
  card,
  drawing,
  folded,
  legend,
  type Section,
  section,
  sentences,
  table,
} from "../layout.js";
import { BLUE, DASHED, diagonal, line, ORANGE, XY } from "../marks.js";
import type { Markup } from "../markup.js";
import { isDrawable } from "../samples.js";
import { type RankedRows, type Tenth, tenthsOf } from "../tenths.js";

/** With fewer rows, a tenth would be one or two of them. */
const MIN_ROWS = 30;

/** The rows, and the words for what is counted in them. */
interface Subject extends RankedRows {
  /** Completes "the top tenth holds 38% of …". */
  readonly whole: string;
  readonly axis: string;
  readonly order: string;
  readonly tenth: string;
  readonly isShare: boolean;
}

function subjectOf(
  predictions: Frame,
  target: Target,
  label: string,
  sizes: Float64Array,
): Subject | undefined {
  if (target.task === "regression") {
    // The mean of the labels says nothing of a quantile, of a score within a list, or of censored times.
    if (target.loss?.metric === "pinball" || target.ranking || target.survival) return undefined;
    const isRate = target.offset?.link === "log";
    return {
      ...amountsOf(predictions, target, sizes),
      whole: `the total ${clip(label)}`,
      axis: isRate ? `${clip(label, 20)} per unit of exposure` : `Mean ${clip(label, 30)}`,
      order: isRate ? "predicted rate" : "prediction",
      tenth: isRate ? "tenth of the exposure" : "tenth",
      isShare: false,
    };
  }
  const positive = positiveIndex(target);
  if (positive === undefined) return undefined;
  const truth = classCodes(predictions, target.labelCol, target.classes);
  const probabilities = probabilitiesIn(predictions, target);
  const predicted = sizes.map((_, row) => probabilities[2 * row + positive]!);
  const name = `“${cellText(target.positiveClass, 24)}”`;
  return {
    scores: predicted,
    sizes,
    actual: sizes.map((size, row) => (truth[row] === positive ? size : 0)),
    predicted: sizes.map((size, row) => size * predicted[row]!),
    whole: `the rows where ${clip(label)} is ${name}`,
    axis: `Share that are ${name}`,
    order: "predicted chance",
    tenth: "tenth",
    isShare: true,
  };
}

/** For each tenth, the share of the actual total that it and those before it hold. */
function gainsOf(tenths: readonly Tenth[]): number[] {
  const amounts = tenths.map(({ actual }) => actual);
  return amounts.map((_, at) => sum(amounts.slice(0, at + 1)) / sum(amounts));
}

function tenthsCard(subject: Subject, tenths: readonly Tenth[], gains?: number[]): Markup {
  const text = subject.isShare ? tenthsPercent : amount;
  const average = sum(tenths.map(({ actual }) => actual)) / tenths.length;
  const bars = tenths.map(({ actual }, at) => ({ from: at + 0.62, to: at + 1.38, y: actual }));
  const points = tenths.map(({ predicted }, at) => ({ x: at + 1, y: predicted }));
  const chart = drawing({
    height: 250,
    options: {
      x: {
        label: "Tenth, highest predictions first",
        ticks: points.map(({ x }) => x),
        grid: false,
      },
      y: { label: subject.axis, nice: true, ...(subject.isShare && { tickFormat: "~%" }) },
    },
    marks: [
      { kind: "rectY", data: bars, options: { x1: "from", x2: "to", y: "y", fill: BLUE } },
      { kind: "ruleY", data: [average], options: DASHED },
      line(points, ORANGE),
      { kind: "dot", data: points, options: { ...XY, fill: ORANGE, r: 3.5 } },
    ],
  });
  const keys = legend([
    { name: "actual", colour: BLUE },
    { name: "predicted", colour: ORANGE },
  ]);
  const listing = table(
    ["Tenth", "Actual", "Predicted", ...(gains ? ["Lift", "Share so far"] : [])],
    tenths.map(({ actual, predicted }, at) => [
      String(at + 1),
      text(actual),
      text(predicted),
      ...(gains ? [`${(actual / average).toFixed(2)}×`, percent(gains[at]!)] : []),
    ]),
  );
  const note = `The actual average is ${text(tenths[0]!.actual)} in the top tenth and ${text(tenths.at(-1)!.actual)} in the bottom one. The dashed line is the average of all, ${text(average)}.`;
  return card("Actual and predicted, by tenth", note, [chart, keys, folded("As a table", listing)]);
}

function gainsCard({ whole }: Subject, gains: readonly number[]): Markup {
  const points = [0, ...gains].map((y, at) => ({ x: at / gains.length, y }));
  const share = { domain: [0, 1], tickFormat: "%" };
  const chart = drawing({
    height: 250,
    options: {
      x: { label: "Share taken, highest predictions first", ...share },
      y: { label: "Share found", ...share },
    },
    marks: [
      diagonal(0, 1),
      line(points, BLUE),
      { kind: "dot", data: points.slice(1), options: { ...XY, fill: BLUE, r: 3.5 } },
    ],
  });
  const note = `The share of ${whole} that is found by working down the list. Picking at random would follow the dashed line.`;
  return card("Cumulative gains", note, chart);
}

/** Shows what ordering the rows by their predictions is worth. `note` says which rows they are. */
export function liftSection(
  predictions: Frame,
  target: Target,
  weights: Float64Array,
  { label, note }: { readonly label: string; readonly note: string },
): Section | undefined {
  const subject = subjectOf(predictions, target, label, weights);
  if (!subject || predictions.rowCount < MIN_ROWS || !subject.scores.every(isDrawable))
    return undefined;
  const { actual, order, tenth, whole } = subject;
  if (actual.every((value) => value === actual[0]) || !(sum(subject.sizes) > 0)) return undefined;
  const tenths = tenthsOf(subject);
  // A share of a total means nothing if some of its parts are negative.
  const gains = actual.some((value) => value < 0) ? undefined : gainsOf(tenths);
  const lead = sentences(
    gains
      ? `With the rows in order of ${order}, the top ${tenth} holds ${percent(gains[0]!)} of ${whole}, which is ${(10 * gains[0]!).toFixed(1)} times its share. The top half holds ${percent(gains[4]!)}.`
      : `The rows are in order of ${order}, in ten equal parts.`,
    note,
  );
  return section(
    "Lift",
    lead,
    [tenthsCard(subject, tenths, gains), gains && gainsCard(subject, gains)],
    { size: "halves" },
  );
}
