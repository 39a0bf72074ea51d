import { quote } from "../../core/wording.js";
import type { FeaturePrunerModel } from "../../features/feature-pruner.js";
import type { ImputerModel } from "../../features/imputer.js";
import type { ScalerModel } from "../../features/scaler-model.js";
import type { VectorAssembler } from "../../features/vector-assembler.js";
import { refuseSkipping } from "./indexers.js";
import { joinValues, type StageExporter, scaleBlocks, selectBlocks } from "./vectors.js";

export const exportAssembler: StageExporter<VectorAssembler> = (graph, stage, inputs) => {
  const { handleInvalid, inputCols } = stage.state.options;
  if (handleInvalid === "skip") throw refuseSkipping(stage);
  const checked = inputs.map((value, position) =>
    handleInvalid === "error" && typeof value === "string"
      ? graph.failWhere(
          graph.apply("IsNaN", [value]),
          value,
          `${quote(inputCols[position])} is missing`,
        )
      : value,
  );
  return [joinValues(graph, checked)];
};

export const exportScaler: StageExporter<ScalerModel> = (graph, stage, inputs) => [
  scaleBlocks(graph, joinValues(graph, inputs), stage.scaling),
];

export const exportPruner: StageExporter<FeaturePrunerModel> = (graph, stage, inputs) => [
  selectBlocks(graph, joinValues(graph, inputs), stage.selectedFeatures),
];

export const exportImputer: StageExporter<ImputerModel, string> = (graph, stage, inputs) => {
  const { columns, joined, missingValue } = stage.state;
  const gaps = inputs.map((value) => {
    const absent = graph.apply("IsNaN", [value]);
    return missingValue === undefined
      ? absent
      : graph.apply("Or", [absent, graph.apply("Equal", [value, missingValue])]);
  });
  const filled = columns.map(({ surrogate }, position) =>
    graph.apply("Where", [gaps[position]!, surrogate, inputs[position]!]),
  );
  const indicators = gaps
    .filter((_, position) => columns[position]!.indicated)
    .map((gap) => graph.cast(gap, "double"));
  return joined ? [joinValues(graph, [...filled, ...indicators])] : filled;
};
