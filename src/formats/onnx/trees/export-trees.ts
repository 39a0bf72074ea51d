import type { Link } from "../../compute/trees.js";
import { plainFeatures } from "../../models/trees/tree-inputs.js";
import type { TreeModel } from "../../models/trees/tree-model.js";
import type { Graph } from "./graph.js";
import { encodeLevels } from "./levels.js";
import { predictedValues } from "./predictions.js";
import { TreeGroup } from "./tree-group.js";
import {
  denseTensor,
  joinValues,
  type StageExporter,
  selectBlocks,
  type Value,
} from "./vectors.js";

/** Look-up columns for one operator. They cost 8 bytes a row each, so trees go in groups. */
const GROUP_WIDTH = 64;

function rawScores(graph: Graph, model: TreeModel, inputs: readonly Value[]): string {
  const { ensemble, features } = model.state;
  const plainCount = plainFeatures(model.state).length;
  const blocks = joinValues(graph, inputs.slice(plainCount));
  const tensorOf = (feature: number) =>
    feature < plainCount
      ? (inputs[feature] as string)
      : denseTensor(graph, selectBlocks(graph, blocks, [feature - plainCount]));
  const values = new Map<number, string>();
  const featureValue = (feature: number) => {
    if (values.has(feature)) return values.get(feature)!;
    const input = features[feature]!;
    const tensor = tensorOf(feature);
    const kind = feature < plainCount ? "category" : "number";
    const value =
      input.kind === "category" ? graph.flatten(encodeLevels(graph, input, kind, tensor)) : tensor;
    values.set(feature, value);
    return value;
  };
  const zeros = () =>
    graph.apply("ConstantOfShape", [graph.apply("Shape", [tensorOf(0)])], {
      value: Float64Array.of(0),
    });

  let scores = graph.constant(ensemble.baseScores);
  let group = new TreeGroup(ensemble, features);
  for (let tree = 0; tree < model.numTrees; tree++) {
    group.add(tree);
    if (group.width < features.length + GROUP_WIDTH && tree + 1 < model.numTrees) continue;
    scores = graph.apply("Add", [scores, group.build(graph, featureValue, zeros)]);
    group = new TreeGroup(ensemble, features);
  }
  return scores;
}

/** The operator's own post-transforms differ between runtime versions, so none is used. */
function applyLink(graph: Graph, link: Link, scores: string): string {
  if (link === "identity") return scores;
  if (link === "exponential") return graph.apply("Exp", [scores]);
  // A softmax over 0 and the score is the logistic function, with tiny probabilities kept.
  const logits =
    link === "logistic"
      ? graph.apply("Mul", [scores, graph.constant(Float64Array.of(0, 1))])
      : scores;
  return graph.apply("Softmax", [logits], { axis: 1 });
}

export const exportTrees: StageExporter<TreeModel> = (graph, model, inputs) =>
  predictedValues(
    graph,
    model.target,
    applyLink(graph, model.state.link, rawScores(graph, model, inputs)),
  );
