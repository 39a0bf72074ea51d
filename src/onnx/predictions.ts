import { type ClassificationTarget, positiveIndex, type Target } from "../core/stages/target.js";
import { quote } from "../core/wording.js";
import type { Graph } from "./graph.js";
import type { Value } from "./vectors.js";

function chosenClass(graph: Graph, target: ClassificationTarget, probabilities: string): string {
  const positive = positiveIndex(target);
  if (target.threshold === undefined || positive === undefined)
    return graph.apply("ArgMax", [probabilities], { axis: 1 });
  const chance = graph.apply("Gather", [probabilities, graph.integers([positive])], { axis: 1 });
  const above = graph.cast(graph.apply("Greater", [chance, target.threshold]), "int64");
  return graph.apply("Gather", [graph.integers([1 - positive, positive]), above]);
}

/** Adds the offsets to the scores. The run fails where one is missing or infinite. */
export function withOffsets(graph: Graph, scores: string, offsets: string, column: string): string {
  const isSound = graph.apply("Less", [graph.apply("Abs", [offsets]), Infinity]);
  const cause = `the offset ${quote(column)} is missing or infinite`;
  return graph.apply("Add", [
    scores,
    graph.failWhere(graph.apply("Not", [isSound]), offsets, cause),
  ]);
}

/** A predictor's outputs, from each row's number or class probabilities. */
export function predictedValues(graph: Graph, target: Target, predictions: string): Value[] {
  if (target.task === "regression") return [predictions];
  const { classes } = target;
  const labels =
    typeof classes[0] === "string" ? classes.map(String) : Float64Array.from(classes, Number);
  return [
    graph.apply("Gather", [graph.constant(labels), chosenClass(graph, target, predictions)]),
    [{ tensor: predictions, width: classes.length }],
  ];
}
