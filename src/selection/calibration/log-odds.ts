import type { Graph } from "../../onnx/graph.js";

// Calibration works on each class's log-odds against all the others.

export const MIN_FLOOR = 1e-300;

/**
 * Chooses the least probability that counts, since 0 has no log-odds. If a model never gave 0, it is
 * well below all that it gave. Otherwise, as for a forest's votes, it is just below the next
 * smallest, so that the zeros are no outliers.
 */
export function floorOf(probabilities: Float64Array): number {
  const positive = probabilities.filter((value) => value > 0);
  if (positive.length === probabilities.length)
    return Math.max(MIN_FLOOR, positive.reduce((least, value) => Math.min(least, value)) / 100);
  return Math.max(MIN_FLOOR, positive.sort()[Math.floor(positive.length / 100)]! / 2);
}

/** No log-odds are as far from 0 as this. */
export function reachOf(floor: number): number {
  return 1 - Math.log(floor);
}

/** Turns rows of `width` probabilities into log-odds. The others are summed, as 1 - p loses digits. */
export function logOddsOf(probabilities: Float64Array, width: number, floor: number): Float64Array {
  const result = new Float64Array(probabilities.length);
  for (let first = 0; first < result.length; first += width) {
    for (let at = first, before = 0; at < first + width; before += probabilities[at++]!)
      result[at] = before;
    for (let at = first + width - 1, after = 0; at >= first; after += probabilities[at--]!) {
      const others = Math.max(floor, result[at]! + after);
      result[at] = Math.log(Math.max(floor, probabilities[at]!) / others);
    }
  }
  return result;
}

export function logOddsInOnnx(graph: Graph, probabilities: string, floor: number): string {
  const axis = graph.constant(BigInt64Array.of(1n), []);
  const sides = [0, 1].map((reverse) =>
    graph.apply("CumSum", [probabilities, axis], { exclusive: 1, reverse }),
  );
  const floored = [probabilities, graph.apply("Add", sides)].map((values) =>
    graph.apply("Max", [values, floor]),
  );
  return graph.apply("Log", [graph.apply("Div", floored)]);
}
