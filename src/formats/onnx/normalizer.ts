import type { Normalizer } from "../../features/normalizer.js";
import type { Graph } from "./graph.js";
import { combineByRow } from "./sparse.js";
import {
  type Block,
  type DenseBlock,
  denseTensor,
  joinValues,
  type SparseBlock,
  type StageExporter,
} from "./vectors.js";

/** Each row gets its own factor, which the tables of a block cannot hold. */
function scalable(graph: Graph, block: Block): DenseBlock | SparseBlock {
  const { width } = block;
  if ("tensor" in block || block.off.some((value) => value !== 0))
    return { width, tensor: denseTensor(graph, [block]) };
  if ("rows" in block) return block;
  const isSet = graph.apply("Less", [block.index, graph.integers([width])]);
  const slots = graph.compress(block.index, isSet);
  return {
    width,
    off: block.off,
    rowCount: graph.apply("Shape", [block.index]),
    rows: graph.line(graph.apply("NonZero", [isSet])),
    slots,
    values: graph.apply("Gather", [graph.constant(block.on), slots]),
  };
}

export const exportNormalizer: StageExporter<Normalizer> = (graph, { options: { p } }, inputs) => {
  const blocks = joinValues(graph, inputs).map((block) => scalable(graph, block));
  const combined = (term: (values: string) => string, largest: boolean) =>
    graph.apply(
      largest ? "Max" : "Sum",
      blocks.map((block) =>
        "tensor" in block
          ? graph.apply(largest ? "ReduceMax" : "ReduceSum", [
              term(block.tensor),
              graph.integers([1]),
            ])
          : combineByRow(
              graph,
              block,
              graph.column(term(block.values)),
              1,
              largest ? "max" : "add",
            ),
      ),
    );
  const sizes = (values: string) => graph.apply("Abs", [values]);
  // Runtimes differ on the largest of numbers with a NaN, but a sum always shows it.
  const norms =
    p === Infinity
      ? graph.apply("Where", [
          graph.apply("IsNaN", [combined(sizes, false)]),
          0,
          combined(sizes, true),
        ])
      : graph.apply("Pow", [
          combined((values) => graph.apply("Pow", [sizes(values), p]), false),
          1 / p,
        ]);
  const divisors = graph.apply("Where", [graph.apply("Greater", [norms, 0]), norms, 1]);
  const divided = (block: DenseBlock | SparseBlock): Block =>
    "tensor" in block
      ? { ...block, tensor: graph.apply("Div", [block.tensor, divisors]) }
      : {
          ...block,
          values: graph.apply("Div", [
            block.values,
            graph.apply("Gather", [graph.line(divisors), block.rows]),
          ]),
        };
  return [blocks.map(divided)];
};
