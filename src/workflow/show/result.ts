import { OptionError } from "../../core/errors.js";
import { isRecord } from "../../core/options.js";
import { TASKS } from "../../core/tasks/tasks.js";
import { warningLine } from "../../core/warning.js";
import { counted, grouped, listOf, quote } from "../../core/wording.js";
import { blendText } from "../../report/blend.js";
import { modelName } from "../../report/model-names.js";
import type { TrainSummary } from "../../report/summary.js";
import { familyName } from "../families.js";
import type { TrainResult } from "../train.js";
import { blendTable } from "./blend-table.js";
import { groupTables } from "./groups.js";
import { confusionTable, formatScore, importanceTable, scoreTable, weightTable } from "./scores.js";
import { searchTable } from "./search-tables.js";

const GROUPS_SHOWN = 25;
const DEVIANCES = new Map([
  [0, "normal"],
  [1, "Poisson"],
  [2, "gamma"],
  [3, "inverse Gaussian"],
]);

function describeTask(
  { task, label, classes, positiveClass, offset, ranking, survival }: TrainSummary,
  inferred: boolean,
): string {
  const how = inferred ? " (inferred; --task overrides)" : "";
  const among = classes ? ` into ${listOf(classes)}` : "";
  const positive = positiveClass === null ? "" : `, with ${quote(positiveClass)} positive`;
  const roles = [
    ranking && ` within each ${quote(ranking.groupCol)}`,
    survival && `, with the event ${quote(survival.eventCol)}`,
    offset && `, with the offset ${quote(offset.column)}`,
  ].join("");
  return `${TASKS[task].title} of ${quote(label)}${among}${positive}${roles}${how}`;
}

function describeModel({
  model,
  blend,
  transform,
  options,
  rounds,
  fitCount,
  converged,
  weights,
  layers,
  threshold,
  loss,
  survival,
  calibration,
  interval,
}: TrainSummary): string {
  const isBuiltIn = familyName.accepts(model);
  const parts = [blend ? blendText(blend) : modelName(model)];
  if (model === "linear" && options.family) {
    const power = options.family === "tweedie" ? ` of power ${options.variancePower}` : "";
    parts.push(
      `${options.family} family${power}`,
      ...(options.link ? [`${options.link} link`] : []),
    );
  }
  if (options.boostingType === "dart") parts.push("DART");
  if (model === "forest") {
    const minLeafRows = Number(options.minInstancesPerNode);
    parts.push(
      counted(rounds, "tree"),
      ...(minLeafRows > 1 ? [`at least ${minLeafRows} rows a leaf`] : []),
    );
  } else if (layers && fitCount) {
    const members = Number(options.numMembers ?? 1);
    parts.push(
      `layers ${layers.join("-")} after embeddings`,
      ...(fitCount > 1 ? [`the mean of ${counted(fitCount, "fit")}`] : []),
      ...(members > 1 ? [`${members} members that share weights`] : []),
      `${fitCount > 1 ? "up to " : ""}${counted(rounds, "epoch")}`,
    );
  } else if (fitCount && fitCount > 1)
    parts.push(`the mean of ${counted(fitCount, "fit")}`, `${counted(rounds, "round")} in all`);
  else if (converged === null)
    parts.push(...(model === "tree" || !isBuiltIn ? [] : [counted(rounds, "round")]));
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
      `${counted(weights.count, "weight")}${weights.zeros > 0 ? ` (${grouped(weights.zeros)} zero)` : ""}`,
      `${converged ? "converged in" : "not converged after"} ${counted(rounds, "iteration")}`,
    );
  }
  if (loss?.metric === "deviance")
    parts.push(`${DEVIANCES.get(loss.power) ?? `Tweedie (power ${loss.power})`} deviance`);
  if (loss?.metric === "pinball") parts.push(`the ${loss.quantile} quantile`);
  if (survival) parts.push(`${survival.distribution} times`);
  if (transform === "log")
    parts.push(`on the log of the label${options.shift ? ` plus ${options.shift}` : ""}`);
  if (transform === "buckets")
    parts.push(`the ${options.statistic} over up to ${options.numBuckets} buckets`);
  if (calibration) parts.push(`${calibration} calibration`);
  if (interval) parts.push(`with ${Number((100 * interval).toPrecision(12))}% intervals`);
  if (threshold === 1 || threshold === -1)
    parts.push(`${threshold > 0 ? "never" : "always"} positive`);
  else if (threshold !== null) parts.push(`positive above probability ${formatScore(threshold)}`);
  return parts.join(", ");
}

function timeLines({ seconds: { read, fit, total }, search, device }: TrainSummary): string[] {
  if (read === null || fit === null) return [];
  const searched = search ? `search ${search.seconds.toFixed(2)} s, ` : "";
  return [
    `Time     read ${read.toFixed(2)} s, ${searched}fit ${fit.toFixed(2)} s on the ${device.toUpperCase()}, total ${total.toFixed(2)} s`,
  ];
}

/**
 * Returns the lines that describe a run. Only the command passes `flags`, which adds advice on
 * overriding its guesses.
 */
export function resultLines(
  { summary, files }: TrainResult,
  flags?: { readonly isTaskInferred: boolean; readonly isEffortInferred: boolean },
): string[] {
  const { rows, features, metrics, outOfBag, onnx, groups } = summary;
  const kinds = [...new Set(features.map(({ type }) => type))].map(
    (kind) => `${features.filter(({ type }) => type === kind).length} ${kind}`,
  );
  const text = features.filter(({ type }) => type === "text").map(({ name }) => name);
  const scores = [
    ...(metrics
      ? []
      : [`  No rows were held out, so there are no ${outOfBag ? "test " : ""}scores.`]),
    ...scoreTable(summary),
    ...confusionTable(summary.confusion, summary.perClass),
    // Groups that are scored only because they were held out together are left to the files.
    ...(groups?.column === groups?.groupBy ? [] : groupTables(summary, GROUPS_SHOWN)),
  ];
  const checked =
    onnx &&
    `ONNX     agrees with the engine on ${counted(onnx.rows, "row")} in onnxruntime ${onnx.runtime} (largest difference ${onnx.largestDifference.toExponential(0)})`;
  return [
    `Task     ${describeTask(summary, flags?.isTaskInferred ?? false)}`,
    `Data     ${counted(rows.train, "row")} to train, ${rows.validation ? `${grouped(rows.validation)} to watch for early stopping, ` : ""}${grouped(rows.test)} to test; ${counted(features.length, "column")} (${kinds.join(", ")})`,
    ...(text.length > 0
      ? [`Text     ${listOf(text)}${flags ? " (--text and --categorical override)" : ""}`]
      : []),
    ...searchTable(summary.search),
    `Model    ${describeModel(summary)}`,
    ...(flags?.isEffortInferred && summary.model === "gbt" && summary.effort === "quick"
      ? ["Effort   quick, as --model, --set or --grid was given (--effort good overrides)"]
      : []),
    ...blendTable(summary),
    "",
    ...scores,
    ...weightTable(summary.weights?.largest, "strongest features"),
    ...weightTable(summary.weights?.words, "strongest words"),
    ...importanceTable(summary.importances),
    "",
    ...(rows.refit
      ? [
          `Refit    on all ${counted(rows.refit, "row")}; the scores are of the fit that held some out`,
        ]
      : []),
    ...timeLines(summary),
    ...(checked ? [checked] : []),
    ...files.map((path, index) => `${index === 0 ? "Wrote" : "     "}    ${path}`),
  ];
}

/** The text that the command prints of a run, with its warnings first. */
export function showResult(result: TrainResult): string {
  if (!isRecord(result) || !isRecord(result.summary) || !Array.isArray(result.files))
    throw new OptionError(
      "result",
      "showResult takes the whole result of train, compare or report",
    );
  return [...result.summary.warnings.map(warningLine), ...resultLines(result)].join("\n").trimEnd();
}
