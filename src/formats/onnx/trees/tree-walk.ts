import type { Graph } from "../graph.js";
import type { FeatureMatrix } from "./feature-matrix.js";

// Trees as tables, which a loop takes every row down, one level in each turn. That is slower than
// the tree operator, but costs a row nothing for the sets that are not on its way.

interface Tables {
  readonly column: Int32Array;
  /** A value outside these takes the node's second way, and a missing one its third. */
  readonly low: Float64Array;
  readonly high: Float64Array;
  /** A level whose bit is set takes the second way too. Nodes without a set share an empty one. */
  readonly setStart: Int32Array;
  readonly sets: Uint8Array;
  /** Three for each node. A leaf's all lead to itself. */
  readonly ways: Int32Array;
  readonly values: Float64Array;
  readonly roots: Int32Array;
}

function tablesOf(matrix: FeatureMatrix, trees: readonly number[], emptyBytes: number): Tables {
  const { treeStarts, feature, leftChild, value, setStart, sets } = matrix.state.ensemble;
  const count = trees.reduce((sum, tree) => sum + treeStarts[tree + 1]! - treeStarts[tree]!, 0);
  const tables = {
    column: new Int32Array(count),
    low: new Float64Array(count).fill(-Infinity),
    high: new Float64Array(count).fill(Infinity),
    setStart: new Int32Array(count),
    ways: new Int32Array(3 * count),
    values: new Float64Array(count),
    roots: new Int32Array(trees.length),
  };
  const setNodes: [node: number, start: number][] = [];
  let [own, setBytes] = [0, emptyBytes];
  for (const [position, tree] of trees.entries()) {
    tables.roots[position] = own;
    for (let node = treeStarts[tree]!; node < treeStarts[tree + 1]!; node++, own++) {
      if (feature[node]! < 0) {
        tables.ways.fill(own, 3 * own, 3 * own + 3);
        tables.values[own] = value[node]!;
        continue;
      }
      const left = own + leftChild[node]! - node;
      const test = matrix.testOf(node);
      tables.column[own] = matrix.placeOf(node).column;
      const firstLeft = test.kind === "atMost" || (test.kind === "is" && test.left);
      tables.ways[3 * own] = firstLeft ? left : left + 1;
      tables.ways[3 * own + 1] = firstLeft ? left + 1 : left;
      tables.ways[3 * own + 2] = test.kind === "atMost" && test.missingLeft ? left : left + 1;
      if (test.kind === "is") tables.low[own] = test.value;
      if (test.kind !== "set") tables.high[own] = test.value;
      else {
        tables.setStart[own] = setBytes;
        setNodes.push([node, setBytes]);
        setBytes += (matrix.levelCountOf(node) >> 3) + 1;
      }
    }
  }
  const bits = new Uint8Array(setBytes);
  for (const [node, start] of setNodes) {
    const missing = matrix.levelCountOf(node);
    bits.set(sets.subarray(setStart[node], setStart[node]! + Math.ceil(missing / 8)), start);
    bits[start + (missing >> 3)]! &= ~(1 << (missing & 7));
    bits[start + (missing >> 3)]! |= Number(matrix.sendsLeft(node, missing)) << (missing & 7);
  }
  return { ...tables, sets: bits };
}

export class TreeWalk {
  /** For each column of the matrix, a level's byte in a set and its bit. Numbers have zeros. */
  readonly #bytes: string;
  readonly #bits: string;
  readonly #widestSet: number;

  constructor(
    private readonly graph: Graph,
    private readonly matrix: FeatureMatrix,
  ) {
    const isLevel = new Uint8Array(matrix.width);
    let mostLevels = 0;
    for (const [feature, { column }] of matrix.places) {
      const input = matrix.state.features[feature]!;
      if (input.kind !== "category") continue;
      isLevel[column] = 1;
      mostLevels = Math.max(mostLevels, input.levels.length);
    }
    this.#widestSet = (mostLevels >> 3) + 1;
    const mask = graph.cast(graph.constant(isLevel), "bool");
    const levels = graph.cast(graph.apply("Where", [mask, matrix.tensor, 0]), "int32");
    const eight = graph.constant(Int32Array.of(8), []);
    this.#bytes = graph.apply("Div", [levels, eight]);
    const singleBits = graph.constant(Uint8Array.from({ length: 8 }, (_, bit) => 1 << bit));
    this.#bits = graph.apply("Gather", [singleBits, graph.apply("Mod", [levels, eight])]);
  }

  /** The value of each row's leaf in each tree, of shape [N, trees]. */
  leafValues(trees: readonly number[], depth: number): string {
    const { graph, matrix } = this;
    const tables = tablesOf(matrix, trees, this.#widestSet);
    const [flat, byTree] = [graph.integers([-1]), graph.integers([-1, trees.length])];
    // On single numbers, GatherElements is several times as fast as Gather.
    const pick = (table: Tables[keyof Tables], indices: string) =>
      graph.apply("GatherElements", [graph.constant(table), indices]);
    const whole = (value: number) => graph.constant(Int32Array.of(value), []);

    const rowCount = graph.apply("Shape", [matrix.tensor], { end: 1 });
    const roots = graph.apply("Tile", [graph.constant(tables.roots), rowCount]);
    const leaves = graph.repeat(depth, roots, "int32", (nodes) => {
      const columns = graph.apply("Reshape", [pick(tables.column, nodes), byTree]);
      const read = (source: string) =>
        graph.apply("Reshape", [
          graph.apply("GatherElements", [source, columns], { axis: 1 }),
          flat,
        ]);
      const given = read(matrix.tensor);
      const outside = graph.apply("Or", [
        graph.apply("Less", [given, pick(tables.low, nodes)]),
        graph.apply("Greater", [given, pick(tables.high, nodes)]),
      ]);
      const byte = pick(
        tables.sets,
        graph.apply("Add", [pick(tables.setStart, nodes), read(this.#bytes)]),
      );
      const inSet = graph.cast(graph.apply("BitwiseAnd", [byte, read(this.#bits)]), "bool");
      const way = graph.apply("Add", [
        graph.cast(graph.apply("Or", [outside, inSet]), "int32"),
        graph.apply("Mul", [graph.cast(graph.apply("IsNaN", [given]), "int32"), whole(2)]),
      ]);
      return pick(tables.ways, graph.apply("Add", [graph.apply("Mul", [nodes, whole(3)]), way]));
    });
    return graph.apply("Reshape", [pick(tables.values, leaves), byTree]);
  }
}
