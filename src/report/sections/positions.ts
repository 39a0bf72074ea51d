import type { Frame } from "../../core/frames/frame.js";
import { numbersOf, numericLabels, type RegressionTarget } from "../../core/stages/target.js";
import { sum } from "../../core/statistics.js";
import { queriesOf, rowsOfQueries } from "../../core/tasks/ranking.js";
import { counted } from "../../core/wording.js";
import type { Mark } from "../chart.js";
import { amount } from "../format.js";
import { card, drawing, legend } from "../layout.js";
import { BLUE, GREY, line, ORANGE, type Point, XY } from "../marks.js";
import type { Markup } from "../markup.js";

const MAX_POSITIONS = 10;

/** The relevance at each of a query's first positions. Rows that tie share their mean. */
function relevancesBy(
  rows: Uint32Array,
  relevances: Float64Array,
  scoreOf: (row: number) => number,
): number[] {
  const order = rows.toSorted((left, right) => scoreOf(right) - scoreOf(left));
  return Array.from(order.subarray(0, MAX_POSITIONS), (row) => {
    const tied = Array.from(order.filter((other) => scoreOf(other) === scoreOf(row)));
    return sum(tied.map((other) => relevances[other]!)) / tied.length;
  });
}

/** Draws the mean relevance at each position, between those of the best order and of a random one. */
export function positionsCard(
  predictions: Frame,
  target: RegressionTarget,
  weights: Float64Array,
): Markup {
  const queries = rowsOfQueries(queriesOf(predictions, target.ranking!.groupCol));
  const relevances = numericLabels(predictions, target.labelCol);
  const predicted = numbersOf(predictions, target.predictionCol);
  const curveBy = (scoreOf: (row: number) => number): Point[] => {
    const [totals, counts] = [new Float64Array(MAX_POSITIONS), new Float64Array(MAX_POSITIONS)];
    for (const rows of queries) {
      const weight = rows.reduce((total, row) => total + weights[row]!, 0) / rows.length;
      for (const [at, relevance] of relevancesBy(rows, relevances, scoreOf).entries()) {
        totals[at]! += weight * relevance;
        counts[at]! += weight;
      }
    }
    return Array.from(totals, (total, at) => ({ x: at + 1, y: total / counts[at]! })).filter(
      ({ y }) => Number.isFinite(y),
    );
  };
  const series = [
    { name: "the model's order", colour: BLUE, data: curveBy((row) => predicted[row]!) },
    { name: "the best order", colour: ORANGE, data: curveBy((row) => relevances[row]!) },
    { name: "a random order", colour: GREY, data: curveBy(() => 0) },
  ];
  const [own, best, random] = series.map(({ data }) => amount(data[0]?.y));
  const chart = drawing({
    height: 250,
    options: {
      x: { label: "Position in the list", ticks: series[0]!.data.map(({ x }) => x), inset: 8 },
      y: { label: "Mean relevance", zero: true, nice: true },
    },
    marks: series.flatMap(({ data, colour }): Mark[] => [
      line(data, colour),
      { kind: "dot", data, options: { ...XY, fill: colour, r: 3.5 } },
    ]),
  });
  return card(
    "Relevance by position",
    `Over ${counted(queries.length, "list")}, what the model puts first has a mean relevance of ${own}, against ${random} at random and ${best} at best.`,
    [chart, legend(series)],
  );
}
