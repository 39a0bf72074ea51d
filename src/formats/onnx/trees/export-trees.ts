import type { Ensemble, Link } from "../../../compute/trees.js";
import type { TreeModel } from "../../../models/trees/tree-model.js";
import type { Graph } from "../graph.js";
import { predictedValues } from "../predictions.js";
import type { StageExporter, Value } from "../vectors.js";
import { FeatureMatrix } from "./feature-matrix.js";
import { setKey, treeOperator } from "./tree-operator.js";
import { TreeWalk } from "./tree-walk.js";

/** Look-up columns for one operator. They cost 8 bytes a row each, so trees go in groups. */
const GROUP_SETS = 64;
/** Trees whose leaves are all held at once, for each row. */
const GROUP_TREES = 32;
/** A tree with more distinct sets is walked, and so is one too deep for onnxruntime's recursion. */
const MOST_SETS = 256;
const MOST_DEPTH = 1000;

interface Group {
  readonly walked: boolean;
  readonly trees: number[];
  readonly sets: Map<string, number>;
  depth: number;
}

function depthOf({ treeStarts, feature, leftChild }: Ensemble, tree: number): number {
  const root = treeStarts[tree]!;
  const depths = new Int32Array(treeStarts[tree + 1]! - root);
  for (let node = root; node < root + depths.length; node++) {
    if (feature[node]! < 0) continue;
    const left = leftChild[node]! - root;
    depths[left] = depths[left + 1] = depths[node - root]! + 1;
  }
  return depths.reduce((deepest, depth) => Math.max(deepest, depth));
}

/** A node for each of the tree's distinct sets, or for more than MOST_SETS of them. */
function setsOf(matrix: FeatureMatrix, tree: number): Map<string, number> {
  const { treeStarts, feature } = matrix.state.ensemble;
  const sets = new Map<string, number>();
  for (
    let node = treeStarts[tree]!;
    node < treeStarts[tree + 1]! && sets.size <= MOST_SETS;
    node++
  ) {
    if (feature[node]! >= 0 && matrix.testOf(node).kind === "set")
      sets.set(setKey(matrix, node), node);
  }
  return sets;
}

function groupTrees(matrix: FeatureMatrix, treeCount: number, byVector: boolean): Group[] {
  const groups: Group[] = [];
  const open = new Map<boolean, Group>();
  for (let tree = 0; tree < treeCount; tree++) {
    const sets = setsOf(matrix, tree);
    const depth = depthOf(matrix.state.ensemble, tree);
    const walked = sets.size > MOST_SETS || depth > MOST_DEPTH;
    const group: Group = open.get(walked) ?? { walked, trees: [], sets: new Map(), depth };
    if (group.trees.push(tree) === 1) groups.push(group);
    group.depth = Math.max(group.depth, depth);
    for (const [key, node] of walked ? [] : sets) group.sets.set(key, node);
    // Each group copies the matrix, so a wide one may as well take more sets.
    const full =
      group.sets.size >= GROUP_SETS + matrix.width ||
      ((walked || byVector) && group.trees.length === GROUP_TREES);
    if (full) open.delete(walked);
    else open.set(walked, group);
  }
  return groups;
}

function rawScores(graph: Graph, model: TreeModel, inputs: readonly Value[]): string {
  const { baseScores, leafVectors } = model.state.ensemble;
  const outputs = baseScores.length;
  const matrix = new FeatureMatrix(graph, model.state, inputs);
  const vectors = leafVectors?.length
    ? graph.constant(leafVectors, [leafVectors.length / outputs, outputs])
    : undefined;
  let walk: TreeWalk | undefined;
  let scores = graph.constant(baseScores);
  for (const { walked, trees, sets, depth } of groupTrees(matrix, model.numTrees, !!vectors)) {
    const outputOf = (position: number) => trees[position]! % outputs;
    // The operator's leaves hold one number, so each tree of vectors gives its leaf's apart.
    const targets = vectors
      ? { count: trees.length, of: Number }
      : { count: outputs, of: outputOf };
    if (walked) walk ??= new TreeWalk(graph, matrix);
    let sums = walked
      ? walk!.leafValues(trees, depth)
      : treeOperator(graph, matrix, trees, sets, targets);
    if (vectors) {
      const added = graph.apply("Gather", [vectors, graph.cast(sums, "int64")]);
      sums = graph.apply("ReduceSum", [added, graph.integers([1])], { keepdims: 0 });
    } else if (walked && outputs === 1) {
      // Some runtimes would fold the division below into a product, as a float.
      sums = graph.apply("ReduceSum", [sums, graph.integers([1])]);
    } else if (walked) {
      const adds = new Float64Array(trees.length * outputs);
      for (const position of trees.keys()) adds[position * outputs + outputOf(position)] = 1;
      sums = graph.apply("MatMul", [sums, graph.constant(adds, [trees.length, outputs])]);
    }
    scores = graph.apply("Add", [scores, sums]);
  }
  return model.divisor === 1 ? scores : graph.apply("Div", [scores, model.divisor]);
}

/** The operator's own post-transforms differ between runtime versions, so none is used. */
function applyLink(graph: Graph, link: Link, scores: string): string {
  if (link === "identity") return scores;
  if (link === "exponential") return graph.apply("Exp", [scores]);
  if (link === "complement") return graph.concatenate([graph.apply("Sub", [1, scores]), scores]);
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
