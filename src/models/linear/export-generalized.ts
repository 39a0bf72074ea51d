import type { Distribution, LinearForm } from "../../compute/linear.js";
import type { RegressionTarget } from "../../core/stages/target.js";
import { finiteOrFail, linearScores } from "../../features/onnx-products.js";
import type { Graph } from "../../onnx/graph.js";
import { withOffsets } from "../../onnx/predictions.js";
import type { Value } from "../../onnx/vectors.js";
import { LEAST_MEAN, needsPositiveScores } from "./distributions.js";

/** On its side of this distance, each form of the normal tail is exact to 1e-13 with these terms. */
const TAIL_DISTANCE = 2.5;
const SERIES_TERMS = 28;
const FRACTION_TERMS = 56;

/** The normal distribution function. onnxruntime has `Erf` only for floats, and none for the tails. */
function normalDistribution(graph: Graph, scores: string): string {
  const distance = graph.apply("Abs", [scores]);
  const square = graph.apply("Mul", [distance, distance]);
  const density = graph.apply("Div", [
    graph.apply("Exp", [graph.apply("Mul", [square, -0.5])]),
    Math.sqrt(2 * Math.PI),
  ]);
  let series = distance;
  for (let odd = 2 * SERIES_TERMS + 1; odd > 1; odd -= 2) {
    const term = graph.apply("Div", [graph.apply("Mul", [series, square]), odd]);
    series = graph.apply("Add", [distance, term]);
  }
  let fraction = distance;
  for (let depth = FRACTION_TERMS; depth > 0; depth--)
    fraction = graph.apply("Add", [distance, graph.apply("Div", [depth, fraction])]);
  const tail = graph.apply("Where", [
    graph.apply("Less", [distance, TAIL_DISTANCE]),
    graph.apply("Sub", [0.5, graph.apply("Mul", [density, series])]),
    graph.apply("Div", [density, fraction]),
  ]);
  return graph.apply("Where", [
    graph.apply("Less", [scores, 0]),
    tail,
    graph.apply("Sub", [1, tail]),
  ]);
}

function complementaryLogLog(graph: Graph, scores: string): string {
  const hazard = graph.apply("Exp", [scores]);
  // The subtraction from 1 would lose the digits of a small chance, which its series keeps.
  return graph.apply("Where", [
    graph.apply("Less", [hazard, 1e-5]),
    graph.apply("Mul", [hazard, graph.apply("Sub", [1, graph.apply("Div", [hazard, 2])])]),
    graph.apply("Sub", [1, graph.apply("Exp", [graph.apply("Neg", [hazard])])]),
  ]);
}

function meansOf(graph: Graph, distribution: Distribution, scores: string): string {
  switch (distribution.link) {
    case "logit": {
      const odds = graph.apply("Exp", [graph.apply("Neg", [scores])]);
      return graph.apply("Div", [1, graph.apply("Add", [1, odds])]);
    }
    case "probit":
      return normalDistribution(graph, scores);
    case "cloglog":
      return complementaryLogLog(graph, scores);
    case "power": {
      const { linkPower } = distribution;
      if (linkPower === 0) return graph.apply("Exp", [scores]);
      const means = linkPower === 1 ? scores : graph.apply("Pow", [scores, 1 / linkPower]);
      if (!needsPositiveScores(distribution)) return means;
      const beyond = linkPower > 0 ? LEAST_MEAN : Number.NaN;
      return graph.apply("Where", [graph.apply("Greater", [scores, 0]), means, beyond]);
    }
  }
}

interface Exported {
  readonly type: string;
  readonly state: {
    readonly form: LinearForm;
    readonly distribution: Distribution;
    readonly target: RegressionTarget;
    readonly linkPredictionCol?: string;
  };
}

/** The offset, if there is one, is the last of the inputs. */
export function exportGeneralized(
  graph: Graph,
  { type: owner, state: { form, distribution, target, linkPredictionCol } }: Exported,
  inputs: readonly Value[],
): Value[] {
  const { offset } = target;
  const products = linearScores(graph, form, offset ? inputs.slice(0, -1) : inputs);
  const sums = offset
    ? withOffsets(graph, products, inputs.at(-1) as string, offset.column)
    : products;
  const scores = finiteOrFail(graph, sums, owner);
  const means = finiteOrFail(
    graph,
    meansOf(graph, distribution, scores),
    owner,
    "a linear predictor that has a finite mean",
  );
  return linkPredictionCol ? [means, scores] : [means];
}
