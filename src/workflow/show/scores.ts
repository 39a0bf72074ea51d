import { type Cell, cellAt, textOf } from "../../core/frames/columns.js";
import type { Frame } from "../../core/frames/frame.js";
import type { Metrics } from "../../core/scores/metrics.js";
import { printable, tableLines } from "../../core/tables/text-table.js";
import { grouped } from "../../core/wording.js";
import type { Intervals } from "../../evaluation/intervals.js";
import type { Scores } from "../../evaluation/scores.js";
import { isIntercept } from "../../models/linear/weight-table.js";
import { accuracyNote, baselineClause, costNote } from "../../report/decisions.js";
import { shownMetrics } from "../../report/metric-names.js";
import type { FitSummary, TrainSummary } from "../../report/summary.js";

// Scores and weights as tables of text. JSON has the metrics that these leave out.

const MAX_CLASSES_SHOWN = 10;
const WEIGHTS_SHOWN = 12;
const IMPORTANCES_SHOWN = 8;

export function formatScore(value: number | undefined): string {
  if (value === undefined || Number.isNaN(value)) return "undefined";
  const size = Math.abs(value);
  if ((size > 0 && size < 1e-3) || size >= 1e12) return value.toExponential(2);
  // The first use of a locale takes 15 ms, so only a number that needs commas pays for it.
  if (size < 999) return value.toFixed(4);
  const digits = size >= 1000 ? 1 : 4;
  return value.toLocaleString("en-US", {
    minimumFractionDigits: digits,
    maximumFractionDigits: digits,
  });
}

/** Lays out a table of text. The first `texts` columns are aligned left. */
export function table(
  headings: readonly string[],
  rows: readonly (readonly string[])[],
  texts = 1,
): string[] {
  const columns = headings.map((heading, index) => ({
    cells: [heading, ...rows.map((row) => row[index]!)],
    align: index < texts ? ("left" as const) : ("right" as const),
  }));
  return tableLines(columns).map((line) => `  ${line}`);
}

export const cellText = (cell: Cell, width = 24) =>
  printable(cell === null ? "(missing)" : textOf(cell), width);

/** Puts sentences beneath a table, leaving out the empty ones. */
export function noteLines(...notes: (string | false | undefined)[]): string[] {
  const lines = notes.flatMap((note) => (note ? [`  ${note}`] : []));
  return lines.length > 0 ? ["", ...lines] : [];
}

/** One set of metrics, which is left out of a table if it has none. */
interface ScoreColumn {
  readonly title: string;
  readonly metrics?: Metrics | null;
  readonly intervals?: Intervals | null;
}

/** Lays out a column for each set of metrics, and one for its intervals. The first set decides the rows. */
function columnsTable(
  columns: readonly ScoreColumn[],
  judged: Parameters<typeof shownMetrics>[1],
): string[] {
  const given = columns.filter(({ metrics }) => metrics);
  const names = shownMetrics(given[0]?.metrics ?? {}, judged);
  if (names.length === 0) return [];
  const rows = names.map((name) => [
    name,
    ...given.flatMap(({ metrics, intervals }) => [
      name in metrics! ? formatScore(metrics![name]) : "",
      ...(intervals
        ? [(intervals[name] ?? []).filter(Number.isFinite).map(formatScore).join(" to ")]
        : []),
    ]),
  ]);
  const headings = given.flatMap(({ title, intervals }) => [
    title,
    ...(intervals ? ["95% interval"] : []),
  ]);
  return table(["", ...headings], rows);
}

type Scored = Parameters<typeof accuracyNote>[0] &
  Pick<TrainSummary, "intervals" | "loss" | "offset" | "ranking"> &
  Partial<Pick<TrainSummary, "metric" | "unordered" | "outOfBag">>;

/** Lays out a model's scores beside the baseline's, with what is needed to read them. */
export function scoreTable(scores: Scored): string[] {
  const { metrics, intervals, baseline, weighted, unordered, outOfBag, offset, ranking } = scores;
  const columns = [
    { title: "model", metrics, intervals },
    { title: "unordered", metrics: unordered },
    { title: "out of bag", metrics: outOfBag?.metrics },
    { title: "baseline", metrics: baseline },
    { title: "weighted", metrics: weighted?.metrics, intervals: weighted?.intervals },
    { title: "its baseline", metrics: weighted?.baseline },
  ];
  const notes = noteLines(
    weighted &&
      `The weighted scores count each row by its ${cellText(weighted.column)}, and the warnings go by them.`,
    Boolean(offset?.link ?? ranking) && `The baseline ${baselineClause(scores)}.`,
    metrics?.skill !== undefined &&
      "Skill is the share of the baseline's loss that the model removes, on the same rows.",
    costNote(scores),
    accuracyNote(scores),
  );
  return [...columnsTable(columns, scores), ...(metrics ? notes : [])];
}

/** A frame whose first column names its rows. The others hold numbers, or vectors of them. */
export function frameTable(frame: Frame): string[] {
  const [first, ...others] = frame.columnNames.map((name) => ({
    name,
    column: frame.column(name),
  }));
  const headings = others.flatMap(({ name, column }) =>
    column.kind === "vector" ? column.slots.map((slot) => cellText(slot.name, 12)) : name,
  );
  const rows = Array.from({ length: frame.rowCount }, (_, row) => [
    cellText(cellAt(first!.column, row), 40),
    ...others.flatMap(({ column }) => cellAt(column, row)).map((cell) => formatScore(Number(cell))),
  ]);
  return ["", ...table([first!.name, ...headings], rows)];
}

export function importanceTable(importances: FitSummary["importances"]): string[] {
  const rows = (importances ?? [])
    .filter(({ importance }) => importance !== 0)
    .slice(0, IMPORTANCES_SHOWN)
    .map(({ feature, importance }) => [
      cellText(feature!, 40),
      `${(100 * Number(importance)).toFixed(1)}%`,
    ]);
  return rows.length > 0 ? ["", ...table(["strongest columns", "gain"], rows)] : [];
}

export function confusionTable(
  confusion: Scores["confusion"] | null,
  perClass: Scores["perClass"] | null,
): string[] {
  if (!confusion || !perClass || perClass.length > MAX_CLASSES_SHOWN) return [];
  const rows = perClass.map((ofClass, index) => [
    cellText(ofClass.class),
    ...confusion[index]!.map(grouped),
    ...[ofClass.precision, ofClass.recall, ofClass.f1].map(formatScore),
  ]);
  return [
    "",
    ...table(
      [
        "true \\ predicted",
        ...perClass.map((ofClass) => cellText(ofClass.class, 12)),
        "precision",
        "recall",
        "f1",
      ],
      rows,
    ),
  ];
}

export function weightTable(
  weights: readonly Record<string, Cell>[] | undefined,
  title: string,
): string[] {
  const shown = weights
    ?.filter(({ feature, weight }) => weight !== 0 && !isIntercept(String(feature)))
    .slice(0, WEIGHTS_SHOWN);
  if (!shown?.length) return [];
  const names = Object.keys(shown[0]!).filter((name) => name !== "statistic");
  const texts = names.indexOf("feature") + 1;
  const rows = shown.map((row) =>
    names.map((name, index) =>
      index < texts
        ? cellText(row[name]!, 40)
        : row[name] === null
          ? "-"
          : formatScore(Number(row[name])),
    ),
  );
  return ["", ...table(names.with(texts - 1, title), rows, texts)];
}
