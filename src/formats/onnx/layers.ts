import type { Layer } from "../../compute/algebra/layers.js";
import type { PCAModel } from "../../features/pca/pca-model.js";
import type { NetworkModel } from "../../models/neural/network-model.js";
import type { Graph } from "./graph.js";
import { finiteOrFail, linearScores } from "./linear.js";
import { predictedValues } from "./predictions.js";
import type { StageExporter, Value } from "./vectors.js";

const OPERATORS = { identity: "Identity", sigmoid: "Sigmoid", tanh: "Tanh", relu: "Relu" };

/** A layer is a linear model, so its one-hot inputs are looked up and never written out. */
function applyLayer(graph: Graph, { weights, biases }: Layer, inputs: readonly Value[]): string {
  const width = weights.length / biases.length;
  const coefficients = weights.map(
    (_, at) => weights[(at % width) * biases.length + Math.floor(at / width)]!,
  );
  return linearScores(graph, { coefficients, intercepts: biases }, inputs);
}

export const exportPca: StageExporter<PCAModel> = (graph, model, inputs) => {
  const tensor = finiteOrFail(graph, applyLayer(graph, model.layer, inputs), model.type);
  return [[{ tensor, width: model.k }]];
};

export const exportNetwork: StageExporter<NetworkModel> = (graph, model, inputs) => {
  const { layers, activation, target } = model.state;
  // Checked before an activation can turn an infinite sum into an ordinary number.
  let sums = finiteOrFail(graph, applyLayer(graph, layers[0]!, inputs), model.type);
  for (const [index, layer] of layers.slice(1).entries()) {
    const tensor = graph.apply(OPERATORS[activation], [sums]);
    sums = applyLayer(graph, layer, [[{ tensor, width: layers[index]!.biases.length }]]);
  }
  if (target.task === "regression") return [sums];
  const scores =
    layers.at(-1)!.biases.length === 1
      ? graph.apply("Mul", [sums, graph.constant(Float64Array.of(-0.5, 0.5))])
      : sums;
  return [
    ...predictedValues(graph, target, graph.apply("Softmax", [scores], { axis: 1 })),
    [{ tensor: scores, width: target.classes.length }],
  ];
};
