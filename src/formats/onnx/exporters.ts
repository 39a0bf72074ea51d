import type { Transformer } from "../../core/stage.js";
import { quote } from "../../core/wording.js";
import { exportDateParts } from "./date-parts.js";
import { type Graph, refuseExport } from "./graph.js";
import {
  exportBucketizer,
  exportIndexToString,
  exportOneHot,
  exportStringIndexer,
} from "./indexers.js";
import { exportLinear } from "./linear.js";
import { exportRolling } from "./rolling-statistics.js";
import { exportTrees } from "./trees.js";
import { exportAssembler, exportImputer, exportPruner, exportScaler } from "./vector-stages.js";
import type { StageExporter, Value } from "./vectors.js";

const EXPORTERS: Readonly<Record<string, StageExporter<never, never>>> = {
  DateParts: exportDateParts,
  StringIndexerModel: exportStringIndexer,
  IndexToString: exportIndexToString,
  OneHotEncoderModel: exportOneHot,
  Bucketizer: exportBucketizer,
  VectorAssembler: exportAssembler,
  StandardScalerModel: exportScaler,
  MinMaxScalerModel: exportScaler,
  ImputerModel: exportImputer,
  FeaturePrunerModel: exportPruner,
  RollingStatistics: exportRolling,
  GBTClassificationModel: exportTrees,
  GBTRegressionModel: exportTrees,
  LogisticRegressionModel: exportLinear,
  LinearRegressionModel: exportLinear,
  LinearSVCModel: exportLinear,
  NaiveBayesModel: exportLinear,
};

export function exportStage(graph: Graph, stage: Transformer, inputs: readonly Value[]): Value[] {
  if (!Object.hasOwn(EXPORTERS, stage.type))
    throw refuseExport(`the stage ${quote(stage.type)} has no ONNX form`);
  return (EXPORTERS[stage.type] as StageExporter<Transformer>)(graph, stage, inputs);
}
