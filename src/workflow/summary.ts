import { fieldOf } from "../core/options.js";
import type { Weights } from "../core/stages/capabilities.js";
import type { Transformer } from "../core/stages/stage.js";
import type { Target } from "../core/stages/target.js";
import { scoringOf, taskOf } from "../core/tasks/tasks.js";
import { gainImportance } from "../evaluation/explanations/gain-importance.js";
import { areTrees, lastPart, partsOf } from "../evaluation/explanations/parts.js";
import type { FitSummary, TargetSummary } from "../report/summary.js";

const MAX_LISTED = 1000;
const MAX_WORDS = 100;

export function summariseTarget(target: Target): TargetSummary {
  const classification = target.task === "classification" ? target : undefined;
  return {
    task: taskOf(target).name,
    label: target.labelCol,
    classes: classification?.classes ?? null,
    positiveClass: classification?.positiveClass ?? null,
    threshold: classification?.threshold ?? null,
    ...scoringOf(target),
    ...(classification?.costs && { costs: classification.costs }),
  };
}

function summariseWeights(
  { table, influence, features, count, zeros }: Weights,
  text: readonly string[],
): FitSummary["weights"] {
  const rows = Uint32Array.from(influence.keys()).sort(
    (left, right) => influence[right]! - influence[left]! || left - right,
  );
  const largest = table.take(rows.subarray(0, MAX_LISTED)).toObjects();
  if (text.length === 0) return { count, zeros, largest };
  // A text's influence is spread over thousands of words, so none may rank among the other features.
  const isWord = (row: number) => text.some((name) => features[row]?.startsWith(`${name}:`));
  const words = table.take(rows.filter(isWord).subarray(0, MAX_WORDS)).toObjects();
  return { count, zeros, largest, words };
}

export function summariseFit(model: Transformer, text: readonly string[]): FitSummary {
  const parts = partsOf(model);
  const first = parts[0]!.model;
  const { unadjusted, description, target } = lastPart(model).model;
  const given = [first, lastPart(unadjusted).model].flatMap(({ state }) =>
    Object.entries(fieldOf(state, "options") ?? {}),
  );
  const described = parts.map((part) => part.model.description);
  const { leaderboard } = described[0]!;
  const blendScope = { count: parts.length, label: parts[0]!.recodings.join(", then ") };
  const weights = parts.length === 1 ? first.rankedWeights : undefined;
  return {
    options: Object.fromEntries(given.filter(([name]) => !/Cols?$|^transform$/.test(name))),
    converged:
      described[0]!.converged === undefined
        ? null
        : described.every((description) => description.converged),
    weights: weights ? summariseWeights(weights, text) : null,
    layers: described[0]!.layers ?? null,
    importances: areTrees(parts) ? gainImportance(model).head(MAX_LISTED).toObjects() : null,
    outOfBag: described[0]!.outOfBag ?? null,
    rounds: Math.max(...described.map(({ rounds = 0 }) => rounds)),
    ...(described[0]!.fitCount && { fitCount: described[0]!.fitCount }),
    ...(leaderboard && { blend: leaderboard }),
    ...(leaderboard && (blendScope.count > 1 || blendScope.label !== "") && { blendScope }),
    ...(description.calibration && { calibration: description.calibration }),
    ...(target?.task === "regression" && target.interval && { interval: target.interval.level }),
  };
}
