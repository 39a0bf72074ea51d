import type { Graph } from "../../onnx/graph.js";

// Numbers are averaged as they are. Probabilities are averaged as logarithms and then scaled to add
// up to 1, as their plain mean is less sure than it should be.

/** A forest gives some classes a probability of 0, which would overrule every other member. */
const LEAST_PROBABILITY = 1e-7;

export function logOfProbability(probability: number): number {
  return Math.log(Math.max(LEAST_PROBABILITY, probability));
}

/** The sum of a row's pooled probabilities before they are scaled. The floor keeps it above 0. */
export function totalOfRow(logs: Float64Array, row: number, width: number): number {
  let total = 0;
  for (let at = row * width; at < (row + 1) * width; at++) total += Math.exp(logs[at]!);
  return total;
}

export function poolInOnnx(
  graph: Graph,
  predictions: readonly string[],
  weights: readonly number[],
  hasClasses: boolean,
): string {
  const mean = predictions
    .map((values) =>
      hasClasses ? graph.apply("Log", [graph.apply("Max", [values, LEAST_PROBABILITY])]) : values,
    )
    .map((values, at) => graph.apply("Mul", [values, weights[at]!]))
    .reduce((total, values) => graph.apply("Add", [total, values]));
  return hasClasses ? graph.apply("Softmax", [mean], { axis: 1 }) : mean;
}
