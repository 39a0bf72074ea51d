import { DataError, OptionError } from "../core/errors.js";
import { countLevels } from "../core/frames/columns.js";
import type { Frame } from "../core/frames/frame.js";
import type { VectorColumn } from "../core/frames/vectors.js";
import {
  columnName,
  defaulted,
  type Given,
  oneOf,
  optional,
  type Resolved,
  required,
  resolveOptions,
} from "../core/options.js";
import {
  brierScores,
  type ClassMetrics,
  classMetricsOf,
  logLossOf,
  tallyMetrics,
  tallyOf,
  weightedMean,
} from "../core/scores/metrics.js";
import { areasOf, rank } from "../core/scores/ranking.js";
import {
  ascending,
  choosePositive,
  classCodes,
  codedLabels,
  type Label,
  labelValue,
  MAX_CLASSES,
} from "../core/stages/target.js";
import { counted, listOf, quote } from "../core/wording.js";
import { Evaluator, evaluatorOptions } from "./evaluator.js";

/** Returns the distinct values that occur in the column, in sorted order. */
function classesIn(frame: Frame, name: string): Label[] {
  const { column, labels } = codedLabels(frame, name);
  const counts = countLevels(column);
  const classes = labels.filter((_, code) => counts[code]! > 0).sort(ascending);
  if (classes.length <= MAX_CLASSES) return classes;
  throw new DataError(
    `column ${quote(name)} has ${counted(classes.length, "distinct value")}, too many to be classes`,
    { column: name },
  );
}

/**
 * Returns the class of each slot of a score vector. A model names its slots; plain arrays follow
 * the labels' order.
 */
function classesOfSlots(
  frame: Frame,
  labelCol: string,
  name: string,
  { slots, storage }: VectorColumn,
): readonly Label[] {
  const names = slots.map((slot) => slot.name);
  const present = classesIn(frame, labelCol);
  const numbered =
    names.every((slot, index) => slot === String(index)) && present.length === names.length;
  if (storage !== "sparse" && present.every((label) => names.includes(String(label)))) return names;
  if (storage !== "sparse" && numbered) return present;
  throw new DataError(
    `column ${quote(name)} has scores for ${listOf(names)}, but the label ${quote(labelCol)} has ${listOf(present)}`,
    { column: name },
  );
}

export const binaryEvaluatorOptions = {
  metricName: required(
    oneOf("areaUnderROC", "areaUnderPR", "gini"),
    "All are exact. The second is average precision, and the third is twice the first, less 1.",
  ),
  ...evaluatorOptions,
  rawPredictionCol: defaulted(
    columnName,
    "probability",
    "A vector of two scores, or a number that is larger for the positive class.",
  ),
  positiveClass: optional(
    labelValue,
    "By default, the model's own, or else the later class in sorted order.",
  ),
};

export type BinaryClassificationEvaluatorOptions = Given<typeof binaryEvaluatorOptions>;

/** Evaluates a binary classifier by how well its scores rank or fit the rows. */
export class BinaryClassificationEvaluator extends Evaluator<
  Resolved<typeof binaryEvaluatorOptions>
> {
  constructor(given: BinaryClassificationEvaluatorOptions) {
    const options = resolveOptions(
      "BinaryClassificationEvaluator",
      binaryEvaluatorOptions,
      given ?? {},
    );
    super("BinaryClassificationEvaluator", options, options.rawPredictionCol);
  }

  protected measure(frame: Frame, weights: Float64Array | undefined): number {
    const { metricName, labelCol, rawPredictionCol: name, positiveClass } = this.options;
    const column = frame.column(name);
    const classes =
      column.kind === "vector"
        ? classesOfSlots(frame, labelCol, name, column)
        : classesIn(frame, labelCol);
    if (classes.length > 2) {
      throw new DataError(
        `${this.type} takes two classes, but ${quote(labelCol)} has ${listOf(classes)}`,
        { column: labelCol },
      );
    }
    const values = column.kind === "vector" ? column.values : frame.numbers(name);
    const width = values.length / frame.rowCount;
    this.checkPredictions(name, values, width, true);
    if (classes.length < 2) return Number.NaN;
    const marked =
      column.kind === "vector" ? column.slots.find((slot) => slot.positive)?.name : undefined;
    const positive = classes.indexOf(choosePositive(classes, positiveClass ?? marked)!);
    const scoreOf = (row: number) => values[width === 1 ? row : 2 * row + positive]!;
    return areasOf(rank(classCodes(frame, labelCol, classes), positive, scoreOf, weights))[
      metricName
    ];
  }
}

const BY_LABEL = {
  precisionByLabel: ({ precision }: ClassMetrics) => precision,
  recallByLabel: ({ recall }: ClassMetrics) => recall,
  truePositiveRateByLabel: ({ recall }: ClassMetrics) => recall,
  specificityByLabel: ({ specificity }: ClassMetrics) => specificity,
  falsePositiveRateByLabel: ({ specificity }: ClassMetrics) => 1 - specificity,
  fMeasureByLabel: ({ f1 }: ClassMetrics) => f1,
};
const isByLabel = (name: string): name is keyof typeof BY_LABEL => Object.hasOwn(BY_LABEL, name);

export const multiclassEvaluatorOptions = {
  metricName: required(
    oneOf(
      "accuracy",
      "hammingLoss",
      "logLoss",
      "brier",
      "weightedPrecision",
      "weightedRecall",
      "weightedF1",
      "weightedFMeasure",
      "f1",
      "macroPrecision",
      "macroRecall",
      "macroF1",
      ...(Object.keys(BY_LABEL) as (keyof typeof BY_LABEL)[]),
    ),
    "As in Spark, `f1` here is the weighted F1, and one class's is `fMeasureByLabel`.",
  ),
  ...evaluatorOptions,
  predictionCol: defaulted(columnName, "prediction", "The predicted classes."),
  probabilityCol: defaulted(
    columnName,
    "probability",
    "The class probabilities, for `logLoss` and `brier`.",
  ),
  metricLabel: optional(
    labelValue,
    "The class that a `ByLabel` metric is about. Those metrics need it.",
  ),
};

export type MulticlassClassificationEvaluatorOptions = Given<typeof multiclassEvaluatorOptions>;

/** Evaluates a classifier of two or more classes. */
export class MulticlassClassificationEvaluator extends Evaluator<
  Resolved<typeof multiclassEvaluatorOptions>
> {
  constructor(given: MulticlassClassificationEvaluatorOptions) {
    const type = "MulticlassClassificationEvaluator";
    const options = resolveOptions(type, multiclassEvaluatorOptions, given ?? {});
    super(type, options, options.predictionCol);
    if (isByLabel(options.metricName) === (options.metricLabel !== undefined)) return;
    throw new OptionError(
      "metricLabel",
      `${type} takes metricLabel with, and only with, a metric whose name ends in ByLabel`,
    );
  }

  #probabilityLoss(frame: Frame, weights: Float64Array | undefined): number {
    const { labelCol, probabilityCol: name } = this.options;
    const column = frame.column(name);
    if (column.kind !== "vector")
      throw new DataError(`column ${quote(name)} must hold a vector of probabilities`, {
        column: name,
      });
    const classes = classesOfSlots(frame, labelCol, name, column);
    this.checkPredictions(name, column.values, classes.length);
    const truth = classCodes(frame, labelCol, classes);
    const probabilities = { values: column.values, stride: classes.length };
    return this.options.metricName === "brier"
      ? weightedMean(brierScores(truth, probabilities, classes.length), weights)
      : logLossOf(truth, probabilities, weights);
  }

  protected measure(frame: Frame, weights: Float64Array | undefined): number {
    const { metricName, labelCol, predictionCol, metricLabel } = this.options;
    if (metricName === "logLoss" || metricName === "brier")
      return this.#probabilityLoss(frame, weights);
    const [actual, claimed] = [classesIn(frame, labelCol), classesIn(frame, predictionCol)];
    const classes = [...new Set([...actual, ...claimed].map(String))];
    if (
      typeof actual[0] !== typeof claimed[0] &&
      classes.length === actual.length + claimed.length
    ) {
      throw new DataError(
        `the label ${quote(labelCol)} has ${listOf(actual)}, but ${quote(predictionCol)} has ${listOf(claimed)}; name the label that the model was fitted on`,
        { column: labelCol },
      );
    }
    const predicted = { values: classCodes(frame, predictionCol, classes), stride: 1 };
    const tally = tallyOf(classCodes(frame, labelCol, classes), predicted, classes.length, weights);
    if (isByLabel(metricName)) {
      const ofClass = classMetricsOf(tally)[classes.indexOf(String(metricLabel))];
      return ofClass ? BY_LABEL[metricName](ofClass) : Number.NaN;
    }
    const metrics = tallyMetrics(tally, undefined);
    if (metricName === "hammingLoss") return 1 - metrics.accuracy!;
    return metrics[
      metricName === "f1" || metricName === "weightedFMeasure" ? "weightedF1" : metricName
    ]!;
  }
}
