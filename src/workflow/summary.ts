import type { Cell, ColumnKind } from "../core/columns.js";
import type { Metrics } from "../core/scores/metrics.js";
import type { Transformer } from "../core/stage.js";
import type { Label, Target } from "../core/target.js";
import type { Warning } from "../core/warning.js";
import type { Scores } from "../evaluation/evaluate.js";
import { gainImportance } from "../evaluation/explanations/gain-importance.js";
import { areTrees, lastPart, partsOf } from "../evaluation/explanations/parts.js";
import type { OnnxCheck } from "../formats/onnx/verify.js";
import { LinearModel } from "../models/linear/linear-model.js";
import { NetworkModel } from "../models/neural/network-model.js";
import type { OutOfBag } from "../models/trees/out-of-bag.js";

const MOST_LISTED = 1000;

export interface TargetSummary {
  readonly task: Target["task"] | "ordinal";
  readonly label: string;
  readonly classes: readonly Label[] | null;
  readonly positiveClass: Label | null;
  /** Null when the likeliest class is predicted. */
  readonly threshold: number | null;
}

export interface FitSummary {
  /** The learner's options, with defaults filled in and without those that name columns. */
  readonly options: Readonly<Record<string, unknown>>;
  /** A forest's trees, a solver's iterations, or boosting rounds, which may be fewer than `maxIter`. Of several models, the most. */
  readonly rounds: number;
  /** Null for trees. */
  readonly converged: boolean | null;
  /** Null but for a single linear model. `largest` has up to 1,000 rows of the model's `weights()`, the most influential first. */
  readonly weights: {
    readonly count: number;
    readonly zeros: number;
    readonly largest: readonly Record<string, Cell>[];
  } | null;
  /** Null but for a network. Its layers' sizes, from the features to the classes or 1. */
  readonly layers: readonly number[] | null;
  /** Null but for trees. Up to 1,000 rows of `gainImportance`. */
  readonly importances: readonly Record<string, Cell>[] | null;
  /** Null unless a forest was asked for it. */
  readonly outOfBag: OutOfBag | null;
}

/** What `metrics.json` holds. */
export interface TrainSummary extends TargetSummary, FitSummary {
  readonly model: string;
  readonly transform: string | null;
  readonly device: "cpu" | "gpu";
  readonly rows: { readonly train: number; readonly test: number };
  readonly features: readonly { readonly name: string; readonly type: ColumnKind }[];
  /** Null when no rows were held out. */
  readonly metrics: Metrics | null;
  readonly baseline: Metrics | null;
  /** For an ordinal task, the metrics of the same learner when it ignores the order. */
  readonly unordered: Metrics | null;
  /** Null for regression too. */
  readonly confusion: NonNullable<Scores["confusion"]> | null;
  readonly perClass: NonNullable<Scores["perClass"]> | null;
  /** Null when nothing was exported, or onnxruntime is not installed. */
  readonly onnx: OnnxCheck | null;
  readonly warnings: readonly Warning[];
  /** `read` includes choosing columns and splitting; `fit` includes encoding and binning. */
  readonly seconds: { readonly read: number; readonly fit: number; readonly total: number };
}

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
function largestWeights(model: LinearModel): Record<string, Cell>[] {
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
  return table.take(rows.subarray(0, MOST_LISTED)).toObjects();
}

function summariseWeights(model: LinearModel): FitSummary["weights"] {
  const { coefficients } = model.state.form;
  const zeros = coefficients.filter((weight) => weight === 0).length;
  return { count: coefficients.length, zeros, largest: largestWeights(model) };
}

export function summariseFit(model: Transformer): FitSummary {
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
    const rounds = parts.map(({ model: { numTrees, state } }) =>
      state.ensemble.leafVectors?.length ? numTrees : numTrees / state.ensemble.baseScores.length,
    );
    return {
      ...nothing,
      rounds: Math.max(...rounds),
      importances: gainImportance(model).head(MOST_LISTED).toObjects(),
      outOfBag: parts[0]!.model.state.outOfBag ?? null,
    };
  }
  const solved = [...linear, ...networks];
  return {
    ...nothing,
    rounds: Math.max(...solved.map(({ convergence }) => convergence.iterations)),
    converged: solved.every(({ converged }) => converged),
    weights: linear.length === 1 ? summariseWeights(linear[0]!) : null,
    layers: networks[0]?.layers ?? null,
  };
}
