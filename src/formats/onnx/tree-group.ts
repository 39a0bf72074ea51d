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
    const roots: number[] = [];
    const branches: {
      column: number;
      split: number;
      missingLeft: number;
      left: number;
      right: number;
    }[] = [];
    const leaves: { output: number; weight: number }[] = [];
    // The operator numbers branches and leaves apart.
    const numbers = new Map<number, number>();
    for (const tree of this.#trees) {
      const root = treeStarts[tree]!;
      roots.push(branches.length);
      for (let node = root; node < treeStarts[tree + 1]!; node++) {
        numbers.set(node, feature[node]! < 0 ? leaves.length : branches.length);
        if (feature[node]! < 0) {
          leaves.push({ output: tree % baseScores.length, weight: value[node]! });
          continue;
        }
        const split = this.features[feature[node]!]!.kind === "category" ? 0.5 : threshold[node]!;
        const left = leftChild[node]!;
        branches.push({
          column: columnOf(node),
          split,
          missingLeft: missingLeft[node] ? 1 : 0,
          left,
          right: left + 1,
        });
      }
      // A tree must begin with a branch, so a lone leaf gets one that leads to it either way.
      if (feature[root]! < 0)
        branches.push({ column: 0, split: 0, missingLeft: 0, left: root, right: root });
    }
    const isLeaf = (node: number) => Number(feature[node]! < 0);
    return {
      n_targets: baseScores.length,
      tree_roots: roots,
      nodes_modes: new Uint8Array(branches.length).fill(BRANCH_AT_MOST),
      nodes_featureids: branches.map(({ column }) => column),
      nodes_splits: Float64Array.from(branches, ({ split }) => split),
      nodes_missing_value_tracks_true: branches.map((branch) => branch.missingLeft),
      nodes_truenodeids: branches.map(({ left }) => numbers.get(left)!),
      nodes_trueleafs: branches.map(({ left }) => isLeaf(left)),
      nodes_falsenodeids: branches.map(({ right }) => numbers.get(right)!),
      nodes_falseleafs: branches.map(({ right }) => isLeaf(right)),
      leaf_targetids: leaves.map(({ output }) => output),
      leaf_weights: Float64Array.from(leaves, ({ weight }) => weight),
    };
  }
}
