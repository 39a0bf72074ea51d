import type { Cell, ColumnKind } from "../core/columns.js";
import type { Transformer } from "../core/stage.js";
import type { Label, Target } from "../core/target.js";
import type { Warning } from "../core/warning.js";
import type { Scores } from "../evaluation/evaluate.js";
import type { Metrics } from "../evaluation/metrics.js";
import type { OnnxCheck } from "../formats/onnx/verify.js";
import { LinearModel } from "../models/linear/linear-model.js";

import { TreeModel } from "../models/trees/tree-model.js";
import { predictorIn } from "./model-checks.js";

const LISTED_WEIGHTS = 1000;

export interface TargetSummary {
  readonly task: Target["task"];
  readonly label: string;
  readonly classes: readonly Label[] | null;
  readonly positiveClass: Label | null;
  /** Null when the likeliest class is predicted. */
  readonly threshold: number | null;
}

export interface FitSummary {
  /** The learner's options, with defaults filled in and without those that name columns. */
  readonly options: Readonly<Record<string, unknown>>;
  /** Boosting rounds in the model, which early stopping may have made fewer than `maxIter`, or a solver's iterations. */
  readonly rounds: number;
  /** Null for trees. */
  readonly converged: boolean | null;
  /** Null for trees. `largest` has up to 1,000 rows of the model's `weights()`, the most influential first. */
  readonly weights: {
    readonly count: number;
    readonly zeros: number;
    readonly largest: readonly Record<string, Cell>[];
  } | null;
}

/** What `metrics.json` holds. */
export interface TrainSummary extends TargetSummary, FitSummary {
  readonly model: string;
  readonly device: string;
  readonly rows: { readonly train: number; readonly test: number };
  readonly features: readonly { readonly name: string; readonly type: ColumnKind }[];
  /** Null when no rows were held out. */
  readonly metrics: Metrics | null;
  readonly baseline: Metrics | null;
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
    task: target.task,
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
  return table.take(rows.subarray(0, LISTED_WEIGHTS)).toObjects();
}

export function summariseFit(model: Transformer): FitSummary {
  const predictor = predictorIn(model);

  const options = Object.fromEntries(
    Object.entries(Object(predictor?.state.options)).filter(([name]) => !/Cols?$/.test(name)),
  );
  if (!(predictor instanceof LinearModel)) {
    const rounds =
      predictor instanceof TreeModel
        ? predictor.numTrees / predictor.state.ensemble.baseScores.length
        : 0;
    return { options, rounds, converged: null, weights: null };
  }
  const { coefficients } = predictor.state.form;
  const zeros = coefficients.filter((weight) => weight === 0).length;
  return {
    options,
    rounds: predictor.convergence.iterations,
    converged: predictor.converged,
    weights: { count: coefficients.length, zeros, largest: largestWeights(predictor) },
  };
}
