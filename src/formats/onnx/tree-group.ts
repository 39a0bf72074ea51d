import type { Ensemble } from "../../compute/trees.js";
import type { CategoryInput, TreeInput } from "../../models/trees/tree-inputs.js";
import type { Graph } from "./graph.js";

const BRANCH_AT_MOST = 0;

/**
 * Some trees, as one TreeEnsemble operator.
 *
 * onnxruntime expands a test for membership of a set into a chain of equality tests, which for
 * large sets is slow to load and to run. Instead, each distinct set becomes a column of a table,
 * 0 for the levels that go left. One Gather looks up a row's level in all of a feature's sets at
 * once, and the node is then a plain threshold.
 */
export class TreeGroup {
  readonly #trees: number[] = [];
  /** For each feature used, the nodes of its distinct tests. A numeric feature has one entry. */
  readonly #tests = new Map<number, Map<string, { node: number; position: number }>>();
  /** The columns that the operator reads. */
  width = 0;

  constructor(
    private readonly ensemble: Ensemble,
    private readonly features: readonly TreeInput[],
  ) {}

  add(tree: number): void {
    this.#trees.push(tree);
    const { treeStarts, feature } = this.ensemble;
    for (let node = treeStarts[tree]!; node < treeStarts[tree + 1]!; node++) {
      if (feature[node]! < 0) continue;
      const tests = this.#tests.get(feature[node]!) ?? new Map();
      this.#tests.set(feature[node]!, tests);
      const key = this.#keyOf(node);
      if (tests.has(key)) continue;
      tests.set(key, { node, position: tests.size });
      this.width++;
    }
  }

  /** The trees' summed scores. `featureValue` gives a feature's numbers [N, 1] or level indices [N]. */
  build(graph: Graph, featureValue: (feature: number) => string, zeros: () => string): string {
    const firstColumn = new Map<number, number>();
    const blocks: string[] = [];
    let column = 0;
    for (const [feature, tests] of this.#tests) {
      firstColumn.set(feature, column);
      column += tests.size;
      const input = this.features[feature]!;
      const nodes = [...tests.values()].map(({ node }) => node);
      blocks.push(
        input.kind === "category"
          ? this.#lookUp(graph, input, nodes, featureValue(feature))
          : featureValue(feature),
      );
    }
    const matrix = blocks.length > 0 ? graph.apply("Concat", blocks, { axis: 1 }) : zeros();
    const columnOf = (node: number) => {
      const feature = this.ensemble.feature[node]!;
      return firstColumn.get(feature)! + this.#tests.get(feature)!.get(this.#keyOf(node))!.position;
    };
    return graph.apply("TreeEnsemble", [matrix], this.#attributes(columnOf));
  }

  #keyOf(node: number): string {
    const { feature, setStart, sets, missingLeft } = this.ensemble;
    const input = this.features[feature[node]!]!;
    if (input.kind !== "category") return "";
    const set = Buffer.from(
      sets.buffer,
      sets.byteOffset + setStart[node]!,
      Math.ceil(input.levels.length / 8),
    );
    return missingLeft[node] + set.toString("latin1");
  }

  /** The table's last row is for missing and unseen values. */
  #lookUp(
    graph: Graph,
    { levels }: CategoryInput,
    nodes: readonly number[],
    indices: string,
  ): string {
    const { setStart, sets, missingLeft } = this.ensemble;
    graph.checkRoomFor((levels.length + 1) * nodes.length);
    const table = new Uint8Array((levels.length + 1) * nodes.length);
    nodes.forEach((node, position) => {
      const start = setStart[node]!;
      for (let level = 0; level < levels.length; level++) {
        table[level * nodes.length + position] = ~(sets[start + (level >> 3)]! >> (level & 7)) & 1;
      }
      table[levels.length * nodes.length + position] = missingLeft[node] ? 0 : 1;
    });
    const rows = graph.apply("Gather", [
      graph.constant(table, [levels.length + 1, nodes.length]),
      indices,
    ]);
    return graph.cast(rows, "double");
  }

  #attributes(columnOf: (node: number) => number) {
    const { treeStarts, feature, leftChild, missingLeft, threshold, value, baseScores } =
      this.ensemble;
    const isLeaf = (node: number) => feature[node]! < 0;
    const roots: number[] = [];
    const branches: { node: number; output: number }[] = [];
    for (const tree of this.#trees) {
      roots.push(branches.length);
      for (let node = treeStarts[tree]!; node < treeStarts[tree + 1]!; node++) {
        // A tree must begin with a branch, so a lone leaf gets one that leads to it either way.
        if (!isLeaf(node) || node === treeStarts[tree])
          branches.push({ node, output: tree % baseScores.length });
      }
    }
    const branchIds = new Map(branches.map(({ node }, id) => [node, id]));

    // Leaves are numbered apart from branches. onnxruntime before 1.24 takes a root for a leaf if
    // its two children have the same number, so a leaf that would is written a second time.
    const leaves: { output: number; weight: number }[] = [];
    const sides = branches.map(({ node, output }) => {
      const children = isLeaf(node) ? [node, node] : [leftChild[node]!, leftChild[node]! + 1];
      return children.map((child, side) => {
        if (!isLeaf(child)) return { id: branchIds.get(child)!, leaf: 0 };
        const leaf = { output, weight: value[child]! };
        if (leaves.length === branchIds.get(children[1 - side]!)) leaves.push(leaf);
        return { id: leaves.push(leaf) - 1, leaf: 1 };
      });
    });
    const isSetTest = (node: number) => this.features[feature[node]!]?.kind === "category";
    return {
      n_targets: baseScores.length,
      tree_roots: roots,
      nodes_modes: new Uint8Array(branches.length).fill(BRANCH_AT_MOST),
      nodes_featureids: branches.map(({ node }) => (isLeaf(node) ? 0 : columnOf(node))),
      nodes_splits: Float64Array.from(branches, ({ node }) =>
        isSetTest(node) ? 0.5 : threshold[node]!,
      ),
      nodes_missing_value_tracks_true: branches.map(({ node }) => (missingLeft[node] ? 1 : 0)),
      nodes_truenodeids: sides.map(([left]) => left!.id),
      nodes_trueleafs: sides.map(([left]) => left!.leaf),
      nodes_falsenodeids: sides.map(([, right]) => right!.id),
      nodes_falseleafs: sides.map(([, right]) => right!.leaf),
      leaf_targetids: leaves.map(({ output }) => output),
      leaf_weights: Float64Array.from(leaves, ({ weight }) => weight),
    };
  }
}
