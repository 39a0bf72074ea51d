import type { Cluster } from "../core/cluster/cluster.js";
import { pooledLevels } from "../core/cluster/pooled.js";
import type { Frame } from "../core/frames/frame.js";
import { offsetsOf, weightsOf } from "../core/stages/target.js";
import { gainsOf, queriesOf } from "../core/tasks/ranking.js";
import { eventsOf, timesOf } from "../core/tasks/survival.js";
import type { Warning } from "../core/warning.js";
import { counted, grouped, quote } from "../core/wording.js";
import { distributionOf } from "../models/linear/distributions.js";
import { checkLabels } from "../models/linear/generalized-rows.js";
import { familyOptions } from "../models/linear/linear-options.js";
import { findLoss, labelsFor } from "../models/trees/losses.js";
import { logLabels } from "../models/wrappers/transformed-target.js";
import { checkExtremeLabel } from "./labelled-rows.js";
import { Plan } from "./plan/plan.js";
import { TWEEDIE_POWER } from "./plan/preparations.js";
import type { Settings } from "./train-options.js";
import { unloggedOffset } from "./unlogged-offset.js";

// The learners check these columns too, but only here do the rows have the numbers that the file
// gave them.

function checkQueries(
  cluster: Cluster,
  frame: Frame,
  { label, group, set, grid }: Settings,
  warnings: Warning[],
): void {
  gainsOf(frame, label, set.gain === "linear" || grid?.gain ? "linear" : "exponential", true);
  const column = queriesOf(frame, group!);
  const { levels, counts } = pooledLevels(cluster, column);
  const lone = new Set(levels.filter((_, code) => counts[code] === 1));
  const row = column.codes.findIndex((code) => lone.has(column.levels[code]!));
  if (row < 0) return;
  warnings.push({
    code: "lone-query",
    column: group!,
    message: `${quote(group)} has ${grouped(lone.size)} ${lone.size === 1 ? "query" : "queries"} of one row, first in row ${row + 1}. Such a query teaches nothing, and any model scores 1 on it, as does the baseline.`,
  });
}

function checkTimes(frame: Frame, { label, event }: Settings, warnings: Warning[]): void {
  const times = timesOf(frame, label, true);
  // A row without a time is left out, and so needs no event.
  const events = frame.scalar(event!);
  const values =
    events.kind === "category"
      ? undefined
      : events.values.map((value, row) => (Number.isNaN(times[row]) ? 0 : value));
  eventsOf(values ? frame.withColumn(event!, { kind: "number", values }) : frame, event!);
  const zeros = times.filter((time) => time === 0).length;
  if (zeros === 0) return;
  warnings.push({
    code: "zero-time",
    column: label,
    message: `the time ${quote(label)} is 0 in ${counted(zeros, "row")}, from row ${times.indexOf(0) + 1}. Such a row counts as having half the shortest other time.`,
  });
}

function checkFamilyLabels(whole: Frame, settings: Settings): void {
  const { model, label: labelCol, weight: weightCol, grid = {}, transform } = settings;
  if (model !== "linear" || transform) return;
  const { family, variancePower } = new Plan(settings).modelOptions;
  const given = (name: string, value: unknown) => grid[name] ?? [value];
  for (const name of given("family", family).filter(familyOptions.family.type.accepts)) {
    for (const power of given("variancePower", variancePower ?? TWEEDIE_POWER)) {
      const choice = { family: name, variancePower: name === "tweedie" ? Number(power) : 0 };
      checkLabels(whole, { labelCol, weightCol, family: name }, distributionOf(choice));
    }
  }
}

/** Checks that a numeric label suits the loss. */
export function checkAmounts(
  cluster: Cluster,
  frame: Frame,
  settings: Settings,
  warnings: Warning[],
): void {
  const { label, weight, offset, transform, set } = settings;
  const { ownLoss: loss, modelOptions } = new Plan(settings);
  const labels = labelsFor(
    frame,
    { labelCol: label, weightCol: weight },
    findLoss(set.lossType),
    true,
  );
  for (const name of transform ? [] : (settings.grid?.lossType ?? []))
    labelsFor(frame, { labelCol: label, weightCol: weight }, findLoss(name), true);
  checkFamilyLabels(frame, settings);
  if (transform === "log") logLabels(frame, label, Number(modelOptions.shift ?? 0));
  if ((set.lossType ?? "squared") === "squared" && !loss && !transform)
    checkExtremeLabel(cluster, label, labels, warnings);
  const { link = "log", linkPower = 0 } = modelOptions;
  if (offset && loss?.metric === "deviance" && link === "log" && linkPower === 0)
    warnings.push(...unloggedOffset(cluster, offset, offsetsOf(frame, offset), labels));
}

/** Checks the weights, offsets, queries and times that training and scoring both read. */
export function checkRoleColumns(
  cluster: Cluster,
  frame: Frame,
  settings: Settings,
  warnings: Warning[],
): void {
  const { weight, offset } = settings;
  if (weight && frame.has(weight)) weightsOf(frame, weight);
  if (offset) offsetsOf(frame, offset);
  if (settings.task === "ranking") checkQueries(cluster, frame, settings, warnings);
  else if (settings.task === "survival") checkTimes(frame, settings, warnings);
}
