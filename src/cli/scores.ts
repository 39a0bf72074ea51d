import { type Cell, textOf } from "../core/columns.js";
import { printable, tableLines } from "../core/tables/text-table.js";
import type { Scores } from "../evaluation/evaluate.js";
import type { Metrics } from "../evaluation/metrics.js";
import type { FitSummary } from "../workflow/summary.js";

// Scores and weights as tables of text. JSON has the metrics that these leave out.

const LEFT_TO_JSON: readonly string[] = [
  "weightedPrecision",
  "weightedRecall",
  "macroPrecision",
  "macroRecall",
  "mse",
  "explainedVariance",
];
const BY_GROUP = [
  "areaUnderROC",
  "accuracy",
  "macroPrecision",
  "macroRecall",
  "macroF1",
  "rmse",
  "mae",
  "r2",
] as const;
const MOST_CLASSES_SHOWN = 10;
const WEIGHTS_SHOWN = 12;

export function formatScore(value: number | undefined): string {
  if (value === undefined || Number.isNaN(value)) return "undefined";
  const size = Math.abs(value);
  if ((size > 0 && size < 1e-3) || size >= 1e12) return value.toExponential(2);
  const digits = size >= 1000 ? 1 : 4;
  return value.toLocaleString("en-US", {
    minimumFractionDigits: digits,
    maximumFractionDigits: digits,
  });
}

/** The first `texts` columns are aligned left. */
function table(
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

const cellText = (cell: Cell, width = 24) =>
  printable(cell === null ? "(missing)" : textOf(cell), width);
const whole = (count: number) => count.toLocaleString("en-US");

export function scoreTable({ metrics, baseline }: Pick<Scores, "metrics" | "baseline">): string[] {
  const line = (name: string, ...cells: string[]) =>
    `  ${name.padEnd(13)}${cells.map((cell) => ` ${cell.padStart(11)}`).join("")}`;
  const names = Object.keys(metrics).filter(
    (name) => !LEFT_TO_JSON.includes(name),
  ) as (keyof Metrics)[];
  return [
    line("", "model", "baseline"),
    ...names.map((name) => line(name, formatScore(metrics[name]), formatScore(baseline[name]))),
  ];
}

export function confusionTable(
  confusion: Scores["confusion"] | null,
  perClass: Scores["perClass"] | null,
): string[] {
  if (!confusion || !perClass || perClass.length > MOST_CLASSES_SHOWN) return [];
  const rows = perClass.map((own, index) => [
    cellText(own.class),
    ...confusion[index]!.map(whole),
    ...[own.precision, own.recall, own.f1].map(formatScore),
  ]);
  return [
    "",
    ...table(
      [
        "true \\ predicted",
        ...perClass.map((own) => cellText(own.class, 12)),
        "precision",
        "recall",
        "f1",
      ],
      rows,
    ),
  ];
}

export function groupTable(by: string | undefined, { groups, metrics }: Scores): string[] {
  if (!by || !groups) return [];
  const names = BY_GROUP.filter((name) => name in metrics);
  const rows = groups.map((own) => [
    cellText(own.group),
    whole(own.rows),
    ...names.map((name) => formatScore(own.metrics[name])),
  ]);
  return ["", ...table([cellText(by), "rows", ...names], rows)];
}

export function weightTable(weights: FitSummary["weights"]): string[] {
  const shown = weights?.largest
    .filter(({ feature, weight }) => weight !== 0 && feature !== "(intercept)")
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
  return ["", ...table(names.with(texts - 1, "strongest features"), rows, texts)];
}
