import type { Frame } from "../../core/frames/frame.js";
import type { RegressionTarget } from "../../core/stages/target.js";
import { counted, grouped } from "../../core/wording.js";
import type { Mark } from "../chart.js";
import { binOf, binsFor } from "../histogram.js";
import { card, drawing, sentences } from "../layout.js";
import { BLUE, DASHED, diagonal, type Point, XY } from "../marks.js";
import type { Markup } from "../markup.js";
import { isDrawable, sampleOf, sortedDrawable } from "../samples.js";

const MAX_POINTS = 1500;
const HEIGHT = 250;

function pairsIn(predictions: Frame, { labelCol, predictionCol }: RegressionTarget): Point[] {
  const truth = predictions.numbers(labelCol);
  return Array.from(predictions.numbers(predictionCol), (x, row) => ({ x, y: truth[row]! })).filter(
    ({ x, y }) => isDrawable(x) && isDrawable(y),
  );
}

function scatter(data: readonly Point[], up: string, guide: Mark): Markup {
  const fillOpacity = data.length > 300 ? 0.3 : 0.6;
  return drawing({
    height: HEIGHT,
    options: { x: { label: "Predicted" }, y: { label: up } },
    marks: [{ kind: "dot", data, options: { ...XY, r: 2.2, fill: BLUE, fillOpacity } }, guide],
  });
}

function spreadCard(pairs: readonly Point[]): Markup {
  const residuals = sortedDrawable(Float64Array.from(pairs, ({ x, y }) => y - x));
  const bins = binsFor(residuals);
  const data = Array.from({ length: bins.count }, (_, at) => {
    const from = bins.start + at * bins.step;
    return { from, to: from + bins.step, rows: 0 };
  });
  let beyond = 0;
  for (const residual of residuals) {
    const bin = data[binOf(bins, residual)];
    if (bin) bin.rows++;
    else beyond++;
  }
  const chart = drawing({
    height: HEIGHT,
    options: { x: { label: "Actual less predicted" }, y: { label: "Rows" } },
    marks: [
      {
        kind: "rectY",
        data,
        options: { x1: "from", x2: "to", y: "rows", fill: BLUE, insetLeft: 1 },
      },
      { kind: "ruleX", data: [0], options: DASHED },
    ],
  });
  const note = sentences(
    "They centre on zero, unless the model runs high or low.",
    beyond > 0 && `The tails leave out ${counted(beyond, "row")}.`,
  );
  return card("Spread of the errors", note, chart);
}

export function residualCards(predictions: Frame, target: RegressionTarget): Markup[] {
  const all = pairsIn(predictions, target);
  const points = pairsIn(sampleOf(predictions, MAX_POINTS, 1), target);
  if (points.length === 0) return [card("Errors", "No prediction is finite.", "")];
  const xs = points.map(({ x }) => x);
  const perfect = diagonal(Math.min(...xs), Math.max(...xs));
  const residuals = points.map(({ x, y }) => ({ x, y: y - x }));
  const cap = points.length < all.length && `A sample of ${grouped(points.length)} is drawn.`;
  return [
    card(
      "Actual against predicted",
      sentences("Exact predictions lie on the dashed line.", cap),
      scatter(points, "Actual", perfect),
    ),
    card(
      "Errors (residuals)",
      sentences("A curve is a pattern that the model misses.", cap),
      scatter(residuals, "Actual less predicted", { kind: "ruleY", data: [0], options: DASHED }),
    ),
    spreadCard(all),
  ];
}
