import { type CategoryColumn, toCategory } from "../frames/columns.js";
import type { Frame } from "../frames/frame.js";
import { optionText } from "../option-text.js";
import { defaulted, integer, oneOf } from "../options.js";
import type { Metrics } from "../scores/metrics.js";
import { ndcgOf } from "../scores/orders.js";
import { badValue, numericLabels, type Ranking, type RegressionTarget } from "../stages/target.js";
import { REGRESSION } from "./regression.js";
import type { Task } from "./task.js";

export const ndcgOptions = {
  ndcgAt: defaulted(integer(1), 10, "NDCG counts this many rows from the top of each query."),
  gain: defaulted(
    oneOf("exponential", "linear"),
    "exponential",
    "What a row is worth in NDCG: 2 to the power of its relevance, less 1, or the relevance itself.",
  ),
};

/** Beyond this, one row's exponential gain would drown all the others'. */
const MAX_GRADE = 31;

/** What each row is worth at the top of its query. With `gaps`, a missing label stays so. */
export function gainsOf(
  frame: Frame,
  labelCol: string,
  gain: Ranking["gain"],
  gaps = false,
): Float64Array {
  const labels = numericLabels(frame, labelCol, { gaps, nonNegative: "ranking" });
  if (gain === "linear") return labels;
  const row = labels.findIndex((label) => label > MAX_GRADE);
  if (row < 0) return labels.map((label) => 2 ** label - 1);
  const remedy = `a relevance is a grade of up to ${MAX_GRADE}, whose gain is 2 to its power; for counts or amounts, use ${optionText("set", "gain=linear")}`;
  throw badValue("label", labelCol, row, labels[row]!, remedy);
}

export function queriesOf(frame: Frame, groupCol: string): CategoryColumn {
  const column = toCategory(frame.scalar(groupCol));
  const row = column.codes.indexOf(-1);
  if (row < 0) return column;
  throw badValue("group", groupCol, row, Number.NaN, "ranking needs every row's query");
}

/** The rows of each query that has any. */
export function rowsOfQueries({ codes, levels }: CategoryColumn): Uint32Array[] {
  const ends = new Uint32Array(levels.length + 1);
  for (const code of codes) ends[code + 1]!++;
  for (let code = 1; code < ends.length; code++) ends[code]! += ends[code - 1]!;
  const rows = new Uint32Array(codes.length);
  for (let row = 0; row < codes.length; row++) rows[ends[codes[row]!]!++] = row;
  return levels
    .map((_, code) => rows.subarray(ends[code - 1] ?? 0, ends[code]))
    .filter(({ length }) => length > 0);
}

function measureOrder(
  { labelCol, ranking }: RegressionTarget,
  predicted: Frame,
  predictions: Float64Array | Float32Array,
): (weights?: Float64Array) => Metrics {
  const { groupCol, gain, ndcgAt } = ranking!;
  const queries = rowsOfQueries(queriesOf(predicted, groupCol));
  const scores = ndcgOf(queries, gainsOf(predicted, labelCol, gain), predictions, [
    ndcgAt,
    1,
    3,
    5,
  ]);
  return (weights) => {
    const [ndcg, ndcgAt1, ndcgAt3, ndcgAt5] = scores(weights);
    return { ndcg: ndcg!, ndcgAt1: ndcgAt1!, ndcgAt3: ndcgAt3!, ndcgAt5: ndcgAt5! };
  };
}

/** Predictions only order the rows of each query. The baseline is a random order. */
export const RANKING: Task<RegressionTarget> = {
  ...REGRESSION,
  name: "ranking",
  title: "ranking",
  lossMetric: () => "ndcg",
  charts: () => ({ title: "Ranking", names: ["positions"] }),
  metrics: () => ["ndcg"],
  headlineMetrics: () => ["ndcg"],
  scoringFields: ({ ranking }) => [{ name: ranking!.groupCol, kind: "category" }],
  measure: (target, predicted) =>
    measureOrder(target, predicted, predicted.numbers(target.predictionCol)),
  score: (target, predicted, { weights } = {}) => ({
    metrics: measureOrder(target, predicted, predicted.numbers(target.predictionCol))(weights),
    baseline: measureOrder(target, predicted, new Float64Array(predicted.rowCount))(weights),
  }),
};
