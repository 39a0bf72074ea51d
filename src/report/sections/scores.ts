import { counted } from "../../core/wording.js";
import { baselineClause, costNote } from "../decisions.js";
import { clip, score, UNDEFINED } from "../format.js";
import { card, type Section, section, sentences, table } from "../layout.js";
import type { Markup } from "../markup.js";
import { metricTitle, shownMetrics } from "../metric-names.js";
import type { TrainSummary } from "../summary.js";
import { classCard, confusionCard } from "./confusion.js";
import { intervalText } from "./verdict.js";

function scoreTable(summary: TrainSummary): Markup {
  const { metrics, baseline, unordered } = summary;
  return table(
    ["Metric", "Model", "95% interval", "Baseline", ...(unordered ? ["Unordered"] : [])],
    shownMetrics(metrics!, summary).map((name) => [
      metricTitle(name),
      score(metrics![name]),
      intervalText(summary, name) || UNDEFINED,
      score(baseline?.[name]),
      ...(unordered ? [score(unordered[name])] : []),
    ]),
  );
}

export function scoresSection(summary: TrainSummary): Section | undefined {
  const { metrics, weighted, unordered, rows, positiveClass } = summary;
  if (!metrics) return undefined;
  const note = sentences(
    `The baseline ${baselineClause(summary)}.`,
    positiveClass !== null && "Precision, recall and F1 are of the positive class.",
    costNote(summary),
    unordered !== null && "Unordered is the same learner, ignoring the classes' order.",
  );
  return section(
    "Scores",
    `From ${counted(rows.test, "test row")}, which the model did not learn from. An interval shows how far a score could move on other rows like them.`,
    [
      weighted &&
        card(
          `Weighted by ${clip(weighted.column)}`,
          "Each row counts by its weight. The verdict goes by these.",
          scoreTable({ ...summary, ...weighted, unordered: null }),
        ),
      card(weighted ? "With every row counting once" : "All the scores", note, scoreTable(summary)),
      confusionCard(summary),
      classCard(summary),
    ],
    { size: "halves" },
  );
}
