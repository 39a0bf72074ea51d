export type { ColumnSource } from "./core/column-from.js";
export type {
  CategoryColumn,
  Cell,
  Column,
  ColumnKind,
  Field,
  NumericColumn,
} from "./core/columns.js";
export { type CorrelationOptions, correlation } from "./core/correlation.js";
export {
  type ColumnDescription,
  type DescribeOptions,
  type Description,
  describe,
  summary,
} from "./core/describe.js";
export {
  DataError,
  type ErrorCode,
  FileError,
  FiresteelError,
  ModelFileError,
  OptionError,
} from "./core/errors.js";
export { Frame, type SplitOptions } from "./core/frame.js";
export type { DropMissingOptions } from "./core/missing.js";
export { Pipeline, PipelineModel } from "./core/pipeline.js";
export type { Row } from "./core/row.js";
export type { Progress, RunOptions } from "./core/run.js";
export type { SampleOptions } from "./core/sampling.js";
export type { ShowOptions } from "./core/show.js";
export type { SortKey } from "./core/sorting.js";
export type { Estimator, Stage, Transformer } from "./core/stage.js";
export type { Label, Target } from "./core/target.js";
export type { Slot, VectorColumn } from "./core/vectors.js";
export type { Warning } from "./core/warning.js";
export { fromArrow } from "./data/from-arrow.js";
export { type ReadOptions, read } from "./data/read.js";
export { sql } from "./data/sql.js";
export { toArrow } from "./data/to-arrow.js";
export { type WriteOptions, write } from "./data/write.js";
export { evaluate, type Scores } from "./evaluation/evaluate.js";
export type { Metrics } from "./evaluation/metrics.js";
export { DateParts, type DatePartsOptions } from "./features/date-parts.js";
export { load, save } from "./formats/model-file.js";
export { exportOnnx } from "./formats/onnx/export.js";
export type { GBTClassifierOptions, GBTRegressorOptions } from "./models/trees/boosting-options.js";
export { GBTClassificationModel, GBTClassifier } from "./models/trees/gbt-classifier.js";
export { GBTRegressionModel, GBTRegressor } from "./models/trees/gbt-regressor.js";
export { type TrainResult, type TrainSummary, train } from "./workflow/train.js";
export type { TrainOptions } from "./workflow/train-options.js";
