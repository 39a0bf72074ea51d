import type { Transformer } from "../../core/stage.js";
import { quote } from "../../core/wording.js";
import type { Bucketizer } from "../../features/bucketizer.js";
import type { IndexToString } from "../../features/index-to-string.js";
import type { InvalidPolicy } from "../../features/indices.js";
import type { OneHotEncoderModel } from "../../features/one-hot-encoder.js";
import type { StringIndexerModel } from "../../features/string-indexer.js";
import { type Graph, refuseExport } from "./graph.js";
import { encodeIndices, encodeLevels } from "./levels.js";
import type { OneHotBlock, StageExporter } from "./vectors.js";

export function refuseSkipping(stage: Transformer): Error {
  return refuseExport(
    `the stage ${quote(stage.type)} drops rows, which an ONNX model cannot; set its handleInvalid to something other than "skip"`,
  );
}

/** `index` is a double, and `count` where the value was invalid. */
function settleInvalid(
  graph: Graph,
  stage: Transformer,
  policy: InvalidPolicy,
  name: string,
  index: string,
  count: number,
): string {
  if (policy === "skip") throw refuseSkipping(stage);
  if (policy === "keep") return index;
  const invalid = graph.apply("Equal", [index, count]);
  return policy === "missing"
    ? graph.apply("Where", [invalid, Number.NaN, index])
    : graph.failWhere(invalid, index, `${quote(name)} is missing or unseen`);
}

export const exportStringIndexer: StageExporter<StringIndexerModel, string> = (
  graph,
  stage,
  inputs,
) =>
  stage.state.columns.map((column, position) => {
    const index = graph.cast(encodeLevels(graph, column, column.kind, inputs[position]!), "double");
    return settleInvalid(
      graph,
      stage,
      stage.state.handleInvalid,
      column.name,
      index,
      column.levels.length,
    );
  });

export const exportIndexToString: StageExporter<IndexToString, string> = (
  graph,
  stage,
  [input],
) => {
  const { labels, inputCol } = stage.state;
  if (!labels)
    throw refuseExport(
      'the stage "IndexToString" needs its labels option, or to be fitted in a Pipeline',
    );
  const index = graph.cast(encodeIndices(graph, labels.length, input!), "double");
  const stray = graph.apply("And", [
    graph.apply("Equal", [index, labels.length]),
    graph.apply("Equal", [input!, input!]),
  ]);
  const checked = graph.failWhere(stray, index, `${quote(inputCol)} is not the index of a label`);
  return [graph.apply("Gather", [graph.constant([...labels, ""]), graph.cast(checked, "int64")])];
};

export const exportOneHot: StageExporter<OneHotEncoderModel, string> = (graph, stage, inputs) => {
  let position = 0;
  return stage.state.vectors.map(({ columns }) =>
    columns.flatMap((layout): OneHotBlock[] => {
      const { name, kind, levels, width } = layout;
      const input = inputs[position++]!;
      if (width === 0) return [];
      let level =
        kind === "number"
          ? encodeIndices(graph, levels.length, input)
          : encodeLevels(graph, layout, kind, input);
      if (stage.state.handleInvalid === "error") {
        level = graph.cast(
          settleInvalid(graph, stage, "error", name, graph.cast(level, "double"), levels.length),
          "int64",
        );
      }
      const slots = [...layout.slotOfLevel, layout.missingSlot].map((slot) =>
        slot < 0 ? width : slot,
      );
      const index = graph.apply("Gather", [graph.integers(slots), graph.flatten(level)]);
      return [{ width, index, on: new Float64Array(width).fill(1), off: new Float64Array(width) }];
    }),
  );
};

export const exportBucketizer: StageExporter<Bucketizer, string> = (graph, stage, inputs) =>
  stage.state.columns.map(({ name, splits }, position) => {
    const value = inputs[position]!;
    const count = splits.length - 1;
    // A binary search, unrolled.
    const edges = graph.constant(splits);
    let low = graph.integers([0]);
    for (let left = count; left > 1; left -= left >> 1) {
      const middle = graph.apply("Add", [low, graph.integers([left >> 1])]);
      low = graph.apply("Where", [
        graph.apply("LessOrEqual", [graph.apply("Gather", [edges, middle]), value]),
        middle,
        low,
      ]);
    }
    const bucket = graph.apply("Where", [
      graph.apply("IsNaN", [value]),
      count,
      graph.cast(low, "double"),
    ]);
    const outside = graph.apply("Or", [
      graph.apply("Less", [value, splits[0]!]),
      graph.apply("Greater", [value, splits[count]!]),
    ]);
    const checked = graph.failWhere(outside, bucket, `${quote(name)} is outside the splits`);
    return settleInvalid(graph, stage, stage.state.handleInvalid, name, checked, count);
  });
