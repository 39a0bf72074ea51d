import type { Matrix, Step } from "../../compute/algebra/steps.js";
import type { Architecture, Parameters } from "./architecture.js";

/** Returns steps that write each member's scores to an array of its own, which has room for every row. */
export function scoringSteps(
  architecture: Architecture,
  parameters: Parameters<Matrix>,
  scores: readonly Float64Array[],
): Step[] {
  return scores.map((values, member) => ({
    kind: "sweep",
    steps: [
      ...architecture.forward(parameters, { member }),
      { kind: "emit", source: architecture.scores, values },
    ],
  }));
}

/**
 * Adds `share` of a row's prediction to the `width` sums from `first`: its number, or the
 * probabilities of two or more classes.
 */
export function addPrediction(
  scores: Float64Array,
  row: number,
  width: number,
  share: number,
  sums: Float64Array,
  first: number,
): void {
  if (width === 1) {
    sums[first]! += share * scores[row]!;
  } else if (width === 2) {
    sums[first]! += share / (1 + Math.exp(scores[row]!));
    sums[first + 1]! += share / (1 + Math.exp(-scores[row]!));
  } else {
    let [highest, total] = [-Infinity, 0];
    for (let at = row * width; at < (row + 1) * width; at++)
      highest = Math.max(highest, scores[at]!);
    for (let at = row * width; at < (row + 1) * width; at++)
      total += Math.exp(scores[at]! - highest);
    for (let slot = 0; slot < width; slot++)
      sums[first + slot]! += (share * Math.exp(scores[row * width + slot]! - highest)) / total;
  }
}
