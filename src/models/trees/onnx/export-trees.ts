import type { Ensemble, Link } from "../../../compute/trees.js";
import { once } from "../../../core/once.js";
import type { Steps } from "../../../core/running/steps.js";
import type { Transformer } from "../../../core/stages/stage.js";
import type { Graph } from "../../../onnx/graph.js";
import { predictedValues, withOffsets } from "../../../onnx/predictions.js";
import type { Value } from "../../../onnx/vectors.js";
import { TreeModel } from "../tree-model.js";
import { FeatureMatrix, sideToList } from "./feature-matrix.js";
import { SetTrees } from "./set-trees.js";
import { treeOperator } from "./tree-operator.js";
import { walkTrees } from "./tree-walk.js";

/** Limits the trees whose leaf values are held in memory at once for each row. */
const MAX_HELD_TREES = 32;
/** onnxruntime's time to load an operator grows faster than its nodes, so larger models take several. */
const MAX_OPERATOR_NODES = 1 << 16;
/**
 * Limits the nodes and levels of one tree-walking loop, whose tables are allocated in one piece.
 */
const MAX_WALK_ENTRIES = 1 << 22;
/** onnxruntime loads a tree by recursion, so a deeper one is walked. */
const MAX_DEPTH = 1000;

/** In an operator, each level of a set is a node of some 40 bytes. A tree that lists more than this is walked. */
const MAX_LISTED_LEVELS = 1 << 16;

interface Group {
  readonly walked: boolean;
  readonly trees: number[];
  depth: number;
  nodes: number;
}

/** Whether any tree of the model has a categorical split with several levels on both sides. */
export function hasLevelSets(model: Transformer): boolean {
  return model.predictingSteps.some((step) => {
    if (!(step instanceof TreeModel)) return step.children.some(hasLevelSets);
    const { state }: TreeModel = step;
    const isCategory = state.features.map(({ kind }) => kind === "category");
    if (!isCategory.includes(true)) return false;
    return state.ensemble.feature.some(
      (feature, node) =>
        feature >= 0 && isCategory[feature] && sideToList(state, node).levels.length > 1,
    );
  });
}

/** `depths` is scratch space, with an entry for each node of the model. */
function depthOf({ treeStarts, feature, leftChild }: Ensemble, tree: number, depths: Int32Array) {
  let deepest = 0;
  for (let node = treeStarts[tree]!; node < treeStarts[tree + 1]!; node++) {
    if (feature[node]! < 0) continue;
    const left = leftChild[node]!;
    depths[left] = depths[left + 1] = depths[node]! + 1;
    deepest = Math.max(deepest, depths[left]!);
  }
  return deepest;
}

/** How many levels the tree's sets list in all. */
function listedLevels(matrix: FeatureMatrix, tree: number): number {
  const { treeStarts, feature } = matrix.state.ensemble;
  let count = 0;
  for (let node = treeStarts[tree]!; node < treeStarts[tree + 1]!; node++) {
    const test =
      feature[node]! >= 0 && matrix.isCategorical(node) ? matrix.testOf(node) : undefined;
    if (test?.kind === "set") count += test.levels.length;
  }
  return count;
}

/**
 * Groups the trees into operators and tree-walking loops. `isHeld` says whether an operator outputs
 * each tree's leaf separately, as a loop always does. A tree whose sets list over `maxListed`
 * levels goes to a loop.
 */
function* groupTrees(matrix: FeatureMatrix, isHeld: boolean, maxListed: number): Steps<Group[]> {
  const { ensemble } = matrix.state;
  const { treeStarts } = ensemble;
  const depths = new Int32Array(ensemble.feature.length);
  const groups: Group[] = [];
  const open = new Map<boolean, Group>();
  for (let tree = 0; tree + 1 < treeStarts.length; tree++) {
    const depth = depthOf(ensemble, tree, depths);
    const listed = listedLevels(matrix, tree);
    const walked = depth > MAX_DEPTH || listed > maxListed;
    const group: Group = open.get(walked) ?? { walked, trees: [], depth, nodes: 0 };
    if (group.trees.push(tree) === 1) groups.push(group);
    group.depth = Math.max(group.depth, depth);
    group.nodes += treeStarts[tree + 1]! - treeStarts[tree]! + listed;
    const isFull =
      ((walked || isHeld) && group.trees.length === MAX_HELD_TREES) ||
      group.nodes >= (walked ? MAX_WALK_ENTRIES : MAX_OPERATOR_NODES);
    if (isFull) open.delete(walked);
    else open.set(walked, group);
    yield;
  }
  return groups;
}

function* rawScores(graph: Graph, model: TreeModel, inputs: readonly Value[]): Steps<string> {
  const { baseScores, leafVectors } = model.state.ensemble;
  const outputs = baseScores.length;
  const matrix = new FeatureMatrix(graph, model.state, inputs);
  const setTrees = graph.mlVersion === 4 ? new SetTrees(graph, matrix) : undefined;
  const vectors = leafVectors?.length
    ? once(() => graph.constant(leafVectors, [leafVectors.length / outputs, outputs]))
    : undefined;
  let scores = graph.constant(baseScores);
  // onnxruntime drops an Add of a constant that is 0 as a float, but leaves a Sum alone.
  const add = baseScores.some((base) => base !== 0 && Math.fround(base) === 0) ? "Sum" : "Add";
  const groups = yield* groupTrees(
    matrix,
    Boolean(vectors && !setTrees),
    setTrees ? MAX_LISTED_LEVELS : 0,
  );
  for (const { walked, trees, depth } of groups) {
    if (setTrees && !walked) {
      scores = graph.apply(add, [scores, yield* setTrees.sum(trees)]);
      continue;
    }
    const outputOf = (position: number) => trees[position]! % outputs;
    // The operator's leaves hold one number, so a tree with vector leaves needs a target of its
    // own.
    const targets = vectors
      ? { count: trees.length, of: Number }
      : { count: outputs, of: outputOf };
    let sums = walked
      ? yield* walkTrees(graph, matrix, trees, depth)
      : yield* treeOperator(graph, matrix, trees, targets);
    if (vectors) {
      const added = graph.apply("Gather", [vectors(), graph.cast(sums, "int64")]);
      sums = graph.apply("ReduceSum", [added, graph.integers([1])], { keepdims: 0 });
    } else if (walked && outputs === 1) {
      // Some runtimes would fold the division below into a product, as a float.
      sums = graph.apply("ReduceSum", [sums, graph.integers([1])]);
    } else if (walked) {
      const adds = new Float64Array(trees.length * outputs);
      for (const position of trees.keys()) adds[position * outputs + outputOf(position)] = 1;
      sums = graph.apply("MatMul", [sums, graph.constant(adds, [trees.length, outputs])]);
    }
    scores = graph.apply(add, [scores, sums]);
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

export function* exportTrees(
  graph: Graph,
  model: TreeModel,
  inputs: readonly Value[],
): Steps<Value[]> {
  const { offset } = model.target;
  const sums = yield* rawScores(graph, model, offset ? inputs.slice(0, -1) : inputs);
  const scores = offset ? withOffsets(graph, sums, inputs.at(-1) as string, offset.column) : sums;
  return predictedValues(graph, model.target, applyLink(graph, model.state.link, scores));
}
