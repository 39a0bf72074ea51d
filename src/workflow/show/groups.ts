import { grouped } from "../../core/wording.js";
import { decisiveScores } from "../../report/decisive-scores.js";
import { capNote } from "../../report/format.js";
import { shownMetrics } from "../../report/metric-names.js";
import { independenceNote, RATES, rateNames, rateText, weightNote } from "../../report/rates.js";
import { largestOf } from "../../report/samples.js";
import type { TrainSummary } from "../../report/summary.js";
import { cellText, formatScore, noteLines, table } from "./scores.js";

const OF_CLASSES = ["cost", "areaUnderROC", "accuracy", "macroPrecision", "macroRecall", "macroF1"];

/** Lays out the scores of the largest groups, and then their rates. */
export function groupTables(
  { groups, loss }: Pick<TrainSummary, "groups" | "loss">,
  maxGroups = Infinity,
): string[] {
  if (!groups?.scores[0]) return [];
  const { column, groupBy, scores } = groups;
  const shown = largestOf(
    scores.map(({ rows }) => rows),
    maxGroups,
  )
    .sort((left, right) => left - right)
    .map((index) => decisiveScores(scores[index]!));
  const tableOf = (headings: string[], cellsOf: (entry: (typeof scores)[number]) => string[]) => [
    "",
    ...table(
      [cellText(column), ...headings],
      shown.map((entry) => [cellText(entry.group), ...cellsOf(entry)]),
    ),
  ];
  const { metrics, rates, weighted } = shown[0]!;
  const names =
    "accuracy" in metrics
      ? [...OF_CLASSES, "mae"].filter((name) => name in metrics)
      : shownMetrics(metrics, { loss });
  return [
    ...tableOf(["rows", ...names], (entry) => [
      grouped(entry.rows),
      ...names.map((name) => formatScore(entry.metrics[name])),
    ]),
    ...rateNames(rates)
      .filter((part) => part.length > 0)
      .flatMap((part) =>
        tableOf(
          part.map((name) => RATES[name].title),
          (entry) => part.map((name) => rateText(name, entry.rates![name]!)),
        ),
      ),
    ...noteLines(
      weightNote(weighted?.column),
      rates && independenceNote(groupBy && cellText(groupBy)),
      capNote(shown.length, scores.length, "largest", "groups"),
    ),
  ];
}
