import { grouped } from "../../core/wording.js";
import { decisiveScores } from "../decisive-scores.js";
import { capNote, cellText, clip, isNumber, score } from "../format.js";
import { card, drawing, type Section, section, sentences, table, wideCard } from "../layout.js";
import { BLUE, DASHED, ROW_HEIGHT, XY } from "../marks.js";
import { mainMetrics, metricTitle } from "../metric-names.js";
import { independenceNote, weightNote } from "../rates.js";
import { largestOf } from "../samples.js";
import type { TrainSummary } from "../summary.js";
import { groupLabel, rateCards, rateTable } from "./group-rates.js";

const MAX_GROUPS = 25;
const MAX_METRICS = 4;

export function groupsSection(summary: TrainSummary): Section | undefined {
  const { groups, metric, metrics, positiveClass, weighted } = decisiveScores(summary);
  if (!groups || groups.scores.length === 0) return undefined;
  const sizes = groups.scores.map(({ rows }) => rows);
  const shown = largestOf(sizes, MAX_GROUPS)
    .sort((left, right) => left - right)
    .map((index) => decisiveScores(groups.scores[index]!));
  const names = mainMetrics(shown[0]!.metrics, summary).slice(0, MAX_METRICS);
  const data = shown
    .map((entry, y) => ({ x: entry.metrics[metric], y }))
    .filter(({ x }) => isNumber(x));
  const chart = drawing({
    height: (ROW_HEIGHT + 8) * shown.length,
    rows: shown.map(groupLabel),
    options: { x: { label: metricTitle(metric), inset: 10, nice: true }, y: { grid: true } },
    marks: [
      { kind: "ruleX", data: [metrics?.[metric]].filter(isNumber), options: DASHED },
      { kind: "dot", data, options: { ...XY, fill: BLUE, r: 4.5 } },
    ],
  });
  const rows = shown.map((entry) => [
    cellText(entry.group),
    grouped(entry.rows),
    ...names.map((name) => score(entry.metrics[name])),
  ]);
  const lead = sentences(
    `The test rows of each value of ${clip(groups.column)}, with their number in brackets.`,
    weightNote(weighted?.column),
    shown[0]!.rates && independenceNote(groups.groupBy && clip(groups.groupBy)),
    capNote(shown.length, sizes.length, "largest", "groups"),
  );
  return section("Scores by group", lead, [
    ...rateCards(shown, positiveClass),
    data.length > 0 &&
      card(metricTitle(metric), "The dashed line is the score of all rows.", chart),
    rateTable(shown),
    wideCard(
      "Each group's scores",
      "The score of a small group is mostly noise.",
      table(["Group", "Rows", ...names.map(metricTitle)], rows),
    ),
  ]);
}
