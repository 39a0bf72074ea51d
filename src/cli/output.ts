import { CONTROL_CODES } from "../core/tables/text-table.js";
import type { Warning } from "../core/warning.js";
import { counted, listOf, quote } from "../core/wording.js";
import type { TrainSummary } from "../report/summary.js";
import { type FamilyName, familyOf } from "../workflow/families.js";
import type { TrainResult } from "../workflow/train.js";
import { confusionTable, formatScore, importanceTable, scoreTable, weightTable } from "./scores.js";
import { searchTable } from "./search-tables.js";

export function printJson(value: unknown): void {
  process.stdout.write(`${JSON.stringify(value, null, 2)}\n`);
}

/** JSON escapes only some of the codes that a terminal acts on. */
export function jsonLines(value: object): string[] {
  const escaped = (code: string) => `\\u${code.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(value, null, 2)
    .split("\n")
    .map((line) => line.replace(CONTROL_CODES, escaped));
}

export function printWarnings(warnings: readonly Warning[]): void {
  for (const { code, message } of warnings) process.stderr.write(`warning [${code}]: ${message}\n`);
}

function describeTask(
  { task, label, classes, positiveClass }: TrainSummary,
  inferred: boolean,
): string {
  const how = inferred ? " (inferred; --task overrides)" : "";
  const among = classes ? ` into ${listOf(classes)}` : "";
  const positive = positiveClass === null ? "" : `, with ${quote(positiveClass)} positive`;
  return `${task === "ordinal" ? "ordinal classification" : task} of ${quote(label)}${among}${positive}${how}`;
}

function describeModel({
  model,
  transform,
  options,
  rounds,
  converged,
  weights,
  layers,
  threshold,
}: TrainSummary): string {
  const parts = [familyOf(model as FamilyName).title];
  if (options.boostingType === "dart") parts.push("DART");
  if (model === "forest") {
    const least = Number(options.minInstancesPerNode);
    parts.push(counted(rounds, "tree"), ...(least > 1 ? [`at least ${least} rows a leaf`] : []));
  } else if (converged === null)
    parts.push(...(model === "tree" ? [] : [counted(rounds, "round")]));
  else if (layers) {
    parts.push(
      `layers ${layers.join("-")}`,
      `${options.activation}`,
      `${options.solver === "adam" ? counted(rounds, "epoch") : counted(rounds, "iteration")} of ${options.solver === "adam" ? "Adam" : "L-BFGS"}`,
    );
  } else if (!weights) parts.push(converged ? "converged" : "not converged");
  else if (options.modelType)
    parts.push(String(options.modelType), counted(weights.count, "weight"));
  else {
    parts.push(
      `regParam ${Number(Number(options.regParam).toPrecision(3))}`,
      `${counted(weights.count, "weight")}${weights.zeros > 0 ? ` (${weights.zeros.toLocaleString("en-US")} zero)` : ""}`,
      `${converged ? "converged in" : "not converged after"} ${counted(rounds, "iteration")}`,
    );
  }
  if (transform === "log")
    parts.push(`on the log of the label${options.shift ? ` plus ${options.shift}` : ""}`);
  if (transform === "buckets")
    parts.push(`the ${options.statistic} over up to ${options.numBuckets} buckets`);
  if (threshold !== null) parts.push(`positive above probability ${formatScore(threshold)}`);
  return parts.join(", ");
}

export function trainingLines({ summary, files }: TrainResult, taskInferred: boolean): string[] {
  const { rows, features, metrics, baseline, unordered, outOfBag, onnx, seconds } = summary;
  const kinds = [...new Set(features.map(({ type }) => type))].map(
    (kind) => `${features.filter(({ type }) => type === kind).length} ${kind}`,
  );
  const text = features.filter(({ type }) => type === "text").map(({ name }) => name);
  const scores = [
    ...(metrics
      ? []
      : [`  No rows were held out, so there are no ${outOfBag ? "test " : ""}scores.`]),
    ...scoreTable(
      { model: metrics, unordered, "out of bag": outOfBag?.metrics, baseline },
      summary.intervals,
    ),
    ...confusionTable(summary.confusion, summary.perClass),
  ];
  const checked =
    onnx &&
    `ONNX     agrees with the engine on ${counted(onnx.rows, "row")} in onnxruntime ${onnx.runtime} (largest difference ${onnx.largestDifference.toExponential(0)})`;
  return [
    `Task     ${describeTask(summary, taskInferred)}`,
    `Data     ${counted(rows.train, "row")} to train, ${rows.test.toLocaleString("en-US")} to test; ${counted(features.length, "column")} (${kinds.join(", ")})`,
    ...(text.length > 0 ? [`Text     ${listOf(text)} (--text and --categorical override)`] : []),
    ...searchTable(summary.search),
    `Model    ${describeModel(summary)}`,
    "",
    ...scores,
    ...weightTable(summary.weights?.largest, "strongest features"),
    ...weightTable(summary.weights?.words, "strongest words"),
    ...importanceTable(summary.importances),
    "",
    `Time     read ${seconds.read.toFixed(2)} s, ${summary.search ? `search ${summary.search.seconds.toFixed(2)} s, ` : ""}fit ${seconds.fit.toFixed(2)} s on the ${summary.device.toUpperCase()}, total ${seconds.total.toFixed(2)} s`,
    ...(checked ? [checked] : []),
    ...files.map((path, index) => `${index === 0 ? "Wrote" : "     "}    ${path}`),
  ];
}

export function printLines(lines: readonly string[]): void {
  process.stdout.write(`${lines.join("\n")}\n`);
}
