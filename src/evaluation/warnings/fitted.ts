import type { Transformer } from "../../core/stage.js";
import { type Warning, warning } from "../../core/warning.js";
import { counted } from "../../core/wording.js";
import { PCAModel } from "../../features/pca/pca-model.js";
import { LinearModel } from "../../models/linear/linear-model.js";
import { NetworkModel } from "../../models/neural/network-model.js";
import { TreeModel } from "../../models/trees/tree-model.js";
import { partsOf } from "../explanations/parts.js";

/** What the fitted model shows to be amiss, without any rows to score. */
export function fitWarnings(model: Transformer): Warning[] {
  const found = partsOf(model).map((part) => warningsOf(part.model));
  // One of several models may well be constant, as when it parts a few rows from the rest.
  const counts = ({ code }: Warning) =>
    code !== "constant-prediction" || found.every(([own]) => own?.code === code);
  const steps = partsOf(model).flatMap((part) => [...part.before, part.model]);
  const problem = steps.map(({ state }) => Object(state).gpuProblem).find(Boolean);
  const unsettled = steps.some((step) => step instanceof PCAModel && !step.converged);
  return [
    ...found.flat().filter(counts).slice(0, 1),
    ...(unsettled
      ? warning("not-converged", "PCA's variances had not settled. Raise its maxIter.")
      : []),
    ...(problem ? warning("gpu-not-used", `the CPU was used, as Firesteel ${problem}.`) : []),
  ];
}

function splitAdvice({ ccpAlpha, minInstancesPerNode }: Record<string, number>): string {
  if (ccpAlpha) return "Try a lower ccpAlpha.";
  return minInstancesPerNode! > 2
    ? "In a small table, try --set minInstancesPerNode=2."
    : "No single column tells the labels apart.";
}

function warningsOf(predictor: Transformer): Warning[] {
  if (
    predictor instanceof TreeModel &&
    !predictor.state.ensemble.feature.some((index) => index >= 0)
  ) {
    return warning(
      "constant-prediction",
      `no tree found a split, so every row gets the same answer. ${splitAdvice(Object(predictor.state.options))}`,
    );
  }
  if (predictor instanceof NetworkModel && !predictor.converged) {
    return warning(
      "not-converged",
      `the network was still learning after ${counted(predictor.objectiveHistory.length, "round")}. Raise maxIter with --set, and see whether the scores improve.`,
    );
  }
  if (!(predictor instanceof LinearModel)) return [];
  const { converged, separable, iterations } = predictor.convergence;
  if (separable) {
    return warning(
      "not-converged",
      "the features separate the classes perfectly, so the weights grow without end. Look for a column that gives the label away, or set regParam above 0.",
    );
  }
  if (!converged) {
    return warning(
      "not-converged",
      `the fit had not converged after ${counted(iterations, "iteration")}. Raise maxIter or regParam with --set.`,
    );
  }
  const { state }: LinearModel = predictor;
  return state.form.coefficients.some((weight) => weight !== 0)
    ? []
    : warning(
        "constant-prediction",
        "every weight is 0, so every row gets the same answer. Either no column varies, or regParam is too high.",
      );
}
