import type { Warning } from "../core/warning.js";
import { counted, listOf, quote } from "../core/wording.js";
import type { Scores } from "../evaluation/evaluate.js";
import type { Metrics } from "../evaluation/metrics.js";
import type { TrainResult, TrainSummary } from "../workflow/train.js";

export function printJson(value: unknown): void {
  process.stdout.write(`${JSON.stringify(value, null, 2)}\n`);
}

export function printWarnings(warnings: readonly Warning[]): void {
  for (const { code, message } of warnings) process.stderr.write(`warning [${code}]: ${message}\n`);
}

function formatScore(value: number | undefined): string {
  if (value === undefined || Number.isNaN(value)) return "undefined";
  const size = Math.abs(value);
  if (size > 0 && size < 1e-3) return value.toExponential(2);
  const digits = size >= 1000 ? 1 : 4;
  return value.toLocaleString("en-US", {
    minimumFractionDigits: digits,
    maximumFractionDigits: digits,
  });
}

export function scoreTable({ metrics, baseline }: Omit<Scores, "rows">): string[] {
  const line = (name: string, ...cells: string[]) =>
    `  ${name.padEnd(13)}${cells.map((cell) => ` ${cell.padStart(11)}`).join("")}`;
  const names = Object.keys(metrics) as (keyof Metrics)[];
  return [
    line("", "model", "baseline"),
    ...names.map((name) => line(name, formatScore(metrics[name]), formatScore(baseline[name]))),
  ];
}

function describeTask(
  { task, label, classes, positiveClass }: TrainSummary,
  inferred: boolean,
): string {
  const how = inferred ? " (inferred; --task overrides)" : "";
  const among = classes ? ` into ${listOf(classes)}` : "";
  const positive = positiveClass === null ? "" : `, with ${quote(positiveClass)} positive`;
  return `${task} of ${quote(label)}${among}${positive}${how}`;
}

export function trainingReport({ summary, files }: TrainResult, taskInferred: boolean): string[] {
  const { rows, features, metrics, baseline, onnx, seconds } = summary;
  const kinds = [...new Set(features.map(({ type }) => type))].map(
    (kind) => `${features.filter(({ type }) => type === kind).length} ${kind}`,
  );
  const scores =
    metrics && baseline
      ? scoreTable({ metrics, baseline })
      : ["  No rows were held out, so there are no scores."];
  const checked =
    onnx &&
    `ONNX     agrees with the engine on ${counted(onnx.rows, "row")} in onnxruntime ${onnx.runtime} (largest difference ${onnx.largestDifference.toExponential(0)})`;
  return [
    `Task     ${describeTask(summary, taskInferred)}`,
    `Data     ${counted(rows.train, "row")} to train, ${rows.test.toLocaleString("en-US")} to test; ${counted(features.length, "column")} (${kinds.join(", ")})`,
    `Model    boosted trees, ${counted(summary.rounds, "round")}`,
    "",
    ...scores,
    "",
    `Time     read ${seconds.read.toFixed(2)} s, fit ${seconds.fit.toFixed(2)} s, total ${seconds.total.toFixed(2)} s`,
    ...(checked ? [checked] : []),
    ...files.map((path, index) => `${index === 0 ? "Wrote" : "     "}    ${path}`),
  ];
}

export function printLines(lines: readonly string[]): void {
  process.stdout.write(`${lines.join("\n")}\n`);
}
