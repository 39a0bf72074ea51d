import type { Frame } from "../../core/frames/frame.js";
import { type ClassificationTarget, classCodes, positiveIndex } from "../../core/stages/target.js";
import { probabilitiesIn } from "../../core/tasks/classification.js";
import { wilson } from "../../evaluation/estimates.js";
import { card } from "../layout.js";
import { BLUE, diagonal, line, XY } from "../marks.js";
import type { Markup } from "../markup.js";
import { unitSquare } from "./curves.js";

const MAX_BINS = 10;
const MIN_BIN_ROWS = 20;

/**
 * Draws the reliability diagram of the positive class or, with more than two classes, of each row's
 * likeliest class.
 */
export function calibrationCard(predictions: Frame, target: ClassificationTarget): Markup {
  const width = target.classes.length;
  const truth = classCodes(predictions, target.labelCol, target.classes);
  const probabilities = probabilitiesIn(predictions, target);
  const positive = positiveIndex(target);
  const likeliest = (row: number) => {
    const ofRow = probabilities.subarray(row * width, (row + 1) * width);
    return ofRow.indexOf(Math.max(...ofRow));
  };
  const claimed = truth.map((_, row) => positive ?? likeliest(row));
  const claims = new Float64Array(truth.length).map(
    (_, row) => probabilities[row * width + claimed[row]!]!,
  );

  // Bins are cut by value, so that equal probabilities stay together.
  const count = Math.min(MAX_BINS, Math.ceil(truth.length / MIN_BIN_ROWS));
  const sorted = claims.toSorted();
  const bins = Array.from({ length: count }, (_, at) => ({
    from: sorted[Math.floor((at * sorted.length) / count)]!,
    rows: 0,
    hits: 0,
    total: 0,
  }));
  for (let row = 0; row < truth.length; row++) {
    const bin = bins.findLast(({ from }) => claims[row]! >= from) ?? bins[0]!;
    bin.rows++;
    bin.hits += Number(truth[row] === claimed[row]);
    bin.total += claims[row]!;
  }
  const data = bins
    .filter(({ rows }) => rows > 0)
    .map(({ rows, hits, total }) => {
      const { value, low, high } = wilson(hits / rows, rows);
      return { x: total / rows, y: value, low, high };
    });
  const [across, up] =
    positive === undefined
      ? ["Probability of the likeliest class", "Share right"]
      : ["Predicted probability", "Share positive"];
  const chart = unitSquare(across, up, [
    diagonal(0, 1),
    { kind: "ruleX", data, options: { x: "x", y1: "low", y2: "high", stroke: BLUE, opacity: 0.5 } },
    line(data, BLUE),
    { kind: "dot", data, options: { ...XY, fill: BLUE, r: 3.5 } },
  ]);
  return card(
    "Calibration",
    "Probabilities that can be taken at face value lie on the dashed line. Bars are 95% intervals.",
    chart,
  );
}
