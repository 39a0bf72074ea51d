import type { Cluster } from "../core/cluster/cluster.js";
import { inTurn } from "../core/cluster/pooled.js";
import { DataError, OptionError } from "../core/errors.js";
import type { Frame } from "../core/frames/frame.js";
import { rowsWhere } from "../core/frames/partition.js";
import { columnName, defaulted, list, number, optional, type Resolved } from "../core/options.js";
import { Estimator, type Transformer } from "../core/stages/stage.js";
import {
  type ClassificationTarget,
  choosePositive,
  codedLabels,
  findClasses,
  labelValue,
  numericLabels,
  offsetsOf,
  type RegressionTarget,
  type Target,
  weightsOf,
} from "../core/stages/target.js";
import { sum } from "../core/statistics.js";
import { centresOf } from "../core/tasks/centres.js";
import { counted, quote } from "../core/wording.js";

// What every learner of a label shares: its column options, and its checks of the training rows.

export const learnerOptions = {
  labelCol: defaulted(columnName, "label", "The column to predict."),
  featuresCol: optional(columnName, "The vector column to learn from; by default, `features`."),
  inputCols: optional(
    list(columnName),
    "Several columns to learn from, instead of `featuresCol`. Only trees take categories and gaps, and without a `features` vector they use every column that has no other role.",
  ),
  weightCol: optional(columnName, "Row weights. A row of weight 0 is left out."),
  predictionCol: defaulted(columnName, "prediction", "Where predictions go."),
};

export const classifierOptions = {
  ...learnerOptions,
  probabilityCol: defaulted(
    columnName,
    "probability",
    "Where the vector of class probabilities goes.",
  ),
  positiveClass: optional(
    labelValue,
    "The one of two classes that metrics call positive. By default, the later in sorted order.",
  ),
  threshold: optional(
    number({ min: 0, max: 1 }),
    "Of two classes, predicts the positive one when its probability is above this. By default, the likelier.",
  ),
};

export type LearnerOptions = Resolved<typeof learnerOptions>;

/** The rows that count, and what is to be predicted from them. */
export interface TrainingRows<Predicted extends Target> {
  /** Rows of weight 0 are removed, so that they affect no class, level or bin. */
  readonly frame: Frame;
  readonly weights: Float64Array | undefined;
  readonly target: Predicted;
}

function weightedRows(
  cluster: Cluster,
  frame: Frame,
  weightCol: string | undefined,
): Omit<TrainingRows<Target>, "target"> {
  const weights = weightCol ? weightsOf(frame, weightCol) : undefined;
  if (!weights || !cluster.allReduceAny(weights.includes(0))) return { frame, weights };
  const rows = rowsWhere(frame.rowCount, (row) => weights[row]! > 0);
  if (cluster.allReduceSum(rows.length) > 0)
    return { frame: frame.take(rows), weights: weights.filter((weight) => weight > 0) };
  throw new DataError(`the weight ${quote(weightCol)} is 0 in every row`, { column: weightCol });
}

export function checkTwoClasses({ classes }: Pick<ClassificationTarget, "classes">): void {
  if (classes.length === 2) return;
  throw new OptionError(
    "threshold",
    `a threshold takes two classes, but the label has ${counted(classes.length, "value")}`,
  );
}

export function weightedShares(
  cluster: Cluster,
  codes: Int32Array,
  classCount: number,
  weights: Float64Array | undefined,
): number[] {
  const sums = inTurn(cluster, new Array<number>(classCount).fill(0), (earlier) => {
    for (let row = 0; row < codes.length; row++) earlier[codes[row]!]! += weights?.[row] ?? 1;
    return earlier;
  });
  const total = sum(sums);
  return sums.map((own) => own / total);
}

export function classificationRows(
  cluster: Cluster,
  data: Frame,
  options: Resolved<typeof classifierOptions>,
): TrainingRows<ClassificationTarget> & { codes: Int32Array } {
  const { labelCol, predictionCol, probabilityCol, threshold } = options;
  const { frame, weights } = weightedRows(cluster, data, options.weightCol);
  // Checked on all the rows, so that an error names the caller's row.
  if (frame !== data) codedLabels(data, labelCol);
  const { classes, shares, codes } = findClasses(cluster, frame, labelCol);
  const positiveClass = choosePositive(classes, options.positiveClass);
  if (threshold !== undefined) checkTwoClasses({ classes });
  const label = frame.scalar(labelCol);
  const indexing = label.kind === "category" ? undefined : label.indexing;
  const target: ClassificationTarget = {
    task: "classification",
    labelCol,
    predictionCol,
    probabilityCol,
    classes,
    ...(positiveClass !== undefined && { positiveClass }),
    shares,
    ...(weights && {
      weighted: { shares: weightedShares(cluster, codes, classes.length, weights) },
    }),
    ...(threshold !== undefined && { threshold }),
    ...(indexing && { indexing }),
  };
  return { frame, weights, target, codes };
}

/** `judged` has the model's loss and offset, if any, which its baseline must suit. */
export function regressionRows(
  cluster: Cluster,
  data: Frame,
  { labelCol, predictionCol, weightCol }: LearnerOptions,
  { loss, offset }: Pick<RegressionTarget, "loss" | "offset"> = {},
): TrainingRows<RegressionTarget> & { labels: Float64Array } {
  const allLabels = numericLabels(data, labelCol);
  if (offset) offsetsOf(data, offset.column);
  const { frame, weights } = weightedRows(cluster, data, weightCol);
  const labels = frame === data ? allLabels : numericLabels(frame, labelCol);
  const target = {
    task: "regression",
    labelCol,
    predictionCol,
    ...centresOf(cluster, frame, { loss, offset }, labels, undefined),
    ...(weights && { weighted: centresOf(cluster, frame, { loss, offset }, labels, weights) }),
    ...(loss && { loss }),
    ...(offset && { offset }),
  } as const;
  return { frame, weights, target, labels };
}

function checkColumnOptions({ labelCol, featuresCol, inputCols }: LearnerOptions): void {
  if (featuresCol && inputCols)
    throw new OptionError("featuresCol", "a model takes featuresCol or inputCols, but not both");
  if (featuresCol === labelCol || inputCols?.includes(labelCol)) throw labelAsFeature(labelCol);
}

function labelAsFeature(labelCol: string): OptionError {
  return new OptionError(
    "inputCols",
    `the label ${quote(labelCol)} cannot also be one of inputCols`,
  );
}

/** Returns the feature columns that the options name, or else `otherwise`. */
export function featureColumns(
  { labelCol, featuresCol, inputCols }: LearnerOptions,
  otherwise: readonly string[],
  outputs: readonly string[],
): readonly string[] {
  const names = inputCols ?? (featuresCol ? [featuresCol] : otherwise);
  if (names.includes(labelCol)) throw labelAsFeature(labelCol);
  if (names.length === 0)
    throw new DataError(`there is no column to learn ${quote(labelCol)} from`);
  checkOutputs(outputs, [labelCol, ...names]);
  return names;
}

export function checkOutputs(outputs: readonly string[], taken: readonly string[]): void {
  const clash = outputs.find(
    (name, index) => taken.includes(name) || outputs.indexOf(name) < index,
  );
  if (clash === undefined) return;
  throw new OptionError(
    "predictionCol",
    `the output ${quote(clash)} has the name of another column; set predictionCol or probabilityCol`,
  );
}

/** An estimator that learns a label from feature columns. */
export abstract class Learner<Model extends Transformer> extends Estimator<Model> {
  abstract readonly options: LearnerOptions;

  /** @internal */
  override checkOptions(): void {
    checkColumnOptions(this.options);
  }
}
