import type { Transformer } from "../core/stage.js";
import type { Target } from "../core/target.js";
import { gainImportance } from "../evaluation/explanations/gain-importance.js";
import { areTrees, lastPart, partsOf } from "../evaluation/explanations/parts.js";
import { LinearModel } from "../models/linear/linear-model.js";
import { NetworkModel } from "../models/neural/network-model.js";
import type { FitSummary, TargetSummary } from "../report/summary.js";

const MOST_LISTED = 1000;
const MOST_WORDS = 100;

export function summariseTarget(target: Target): TargetSummary {
  const classification = target.task === "classification" ? target : undefined;
  return {
    task: classification?.ordinal ? "ordinal" : target.task,
    label: target.labelCol,
    classes: classification?.classes ?? null,
    positiveClass: classification?.positiveClass ?? null,
    threshold: classification?.threshold ?? null,
  };
}

/**
 * A linear model's weights are ranked by their effect over one standard deviation. Naive Bayes
 * has none that stands alone, so its are ranked by how far they favour their class over the others.
 */
function largestWeights(
  model: LinearModel,
  text: readonly string[],
): Pick<NonNullable<FitSummary["weights"]>, "largest" | "words"> {
  const table = model.weights();
  const { form, deviations } = model.state;
  const width = model.featureNames.length;
  const stride = table.rowCount / form.intercepts.length;
  const centres = new Float64Array(width);
  form.coefficients.forEach((weight, at) => {
    centres[at % width]! += weight / form.intercepts.length;
  });
  const influence = Float64Array.from({ length: table.rowCount }, (_, row) => {
    const slot = row % stride;
    if (slot === width) return Number.MAX_VALUE;
    const weight = form.coefficients[Math.floor(row / stride) * width + slot]!;
    return deviations ? Math.abs(weight * deviations[slot]!) : weight - centres[slot]!;
  });
  const rows = Uint32Array.from(influence.keys()).sort(
    (left, right) => influence[right]! - influence[left]! || left - right,
  );
  const largest = table.take(rows.subarray(0, MOST_LISTED)).toObjects();
  if (text.length === 0) return { largest };
  // A text's influence is spread over thousands of words, so none may rank among the other features.
  const isWord = (row: number) =>
    text.some((name) => model.featureNames[row % stride]?.startsWith(`${name}:`));
  return { largest, words: table.take(rows.filter(isWord).subarray(0, MOST_WORDS)).toObjects() };
}

function summariseWeights(model: LinearModel, text: readonly string[]): FitSummary["weights"] {
  const { coefficients } = model.state.form;
  const zeros = coefficients.filter((weight) => weight === 0).length;
  return { count: coefficients.length, zeros, ...largestWeights(model, text) };
}

export function summariseFit(model: Transformer, text: readonly string[]): FitSummary {
  const parts = partsOf(model);
  const outer = lastPart(model).model;
  const given = [parts[0]!.model, outer].flatMap(({ state }) =>
    Object.entries(Object(Object(state).options)),
  );
  const options = Object.fromEntries(given.filter(([name]) => !/Cols?$|^transform$/.test(name)));
  const nothing = {
    options,
    converged: null,
    weights: null,
    layers: null,
    importances: null,
    outOfBag: null,
  };
  const linear = parts.flatMap((part): LinearModel[] =>
    part.model instanceof LinearModel ? [part.model] : [],
  );
  const networks = parts.flatMap((part): NetworkModel[] =>
    part.model instanceof NetworkModel ? [part.model] : [],
  );
  if (areTrees(parts)) {
    return {
      ...nothing,
      rounds: Math.max(...parts.map((part) => part.model.rounds)),
      importances: gainImportance(model).head(MOST_LISTED).toObjects(),
      outOfBag: parts[0]!.model.state.outOfBag ?? null,
    };
  }
  const solved = [...linear, ...networks];
  return {
    ...nothing,
    rounds: Math.max(...solved.map(({ convergence }) => convergence.iterations)),
    converged: solved.every(({ converged }) => converged),
    weights: linear.length === 1 ? summariseWeights(linear[0]!, text) : null,
    layers: networks[0]?.layers ?? null,
  };
}
