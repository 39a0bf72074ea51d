import type { Link } from "../../compute/trees.js";
import type { Label } from "../../core/target.js";
import {
  type CategoryInput,
  levelIndices,
  type TreeInput,
} from "../../models/trees/tree-inputs.js";
import type { TreeModel } from "../../models/trees/tree-model.js";
import type { Graph, StageExporter } from "./graph.js";
import { TreeGroup } from "./tree-group.js";

/** Look-up columns for one operator. They cost 8 bytes a row each, so trees go in groups. */
const GROUP_WIDTH = 64;

/** Each row's level, of shape [N], and one past the last level where it is missing or unseen. */
function encodeLevels(graph: Graph, input: CategoryInput, strings: string): string {
  const known = levelIndices(input);
  const indices = graph.apply("LabelEncoder", [strings], {
    keys_strings: [...known.keys(), ""],
    values_int64s: [...known.values(), input.levels.length],
    default_int64: input.levels.length,
  });
  return graph.apply("Squeeze", [indices, graph.integers(1)]);
}

function rawScores(graph: Graph, model: TreeModel, inputs: readonly string[]): string {
  const { ensemble, features } = model.state;
  const values = new Map<TreeInput, string>();
  const featureValue = (feature: number) => {
    const input = features[feature]!;
    if (input.kind !== "category") return inputs[feature]!;
    if (!values.has(input)) values.set(input, encodeLevels(graph, input, inputs[feature]!));
    return values.get(input)!;
  };
  const zeros = () =>
    graph.apply("ConstantOfShape", [graph.apply("Shape", [inputs[0]!])], {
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

function likeliestLabel(graph: Graph, classes: readonly Label[], probabilities: string): string {
  const labels =
    typeof classes[0] === "string" ? classes.map(String) : Float64Array.from(classes, Number);
  return graph.apply("Gather", [
    graph.constant(labels),
    graph.apply("ArgMax", [probabilities], { axis: 1 }),
  ]);
}

export const exportTrees: StageExporter<TreeModel> = (graph, model, inputs) => {
  const { link, target } = model.state;
  const answers = applyLink(graph, link, rawScores(graph, model, inputs));
  return target.task === "regression"
    ? [answers]
    : [likeliestLabel(graph, target.classes, answers), answers];
};
