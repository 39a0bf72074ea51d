import type { Cluster } from "../cluster/cluster.js";
import type { Field } from "../frames/columns.js";
import type { Frame } from "../frames/frame.js";
import type { MetricName, MetricRows } from "../scores/metric-names.js";
import type { ClassMetrics, Metrics } from "../scores/metrics.js";
import type { Label, OwnLoss, Target } from "../stages/target.js";

export type TaskName = "regression" | "classification" | "ordinal" | "ranking" | "survival";

/** A model's metrics, beside those of the best constant prediction. */
export interface TaskScores {
  readonly metrics: Metrics;
  /** The same metrics for the best constant prediction that the training labels allowed; for an imported model, that these rows allow. */
  readonly baseline: Metrics;
  /** A row for each true class and a column for each predicted one, in the order of the model's classes. */
  readonly confusion?: number[][];
  readonly perClass?: (ClassMetrics & { readonly class: Label })[];
}

/** What decides which metrics suit a model, besides its task. */
export interface LabelTraits {
  /** 0 for a number. */
  readonly classCount: number;
  readonly loss?: OwnLoss;
}

export interface Scoring {
  /** Metrics that take long, and so are left out unless the loss calls for them, may be named here. */
  readonly asked?: readonly MetricName[];
  /** The rows' weights. The baseline is then the best constant by weight. */
  readonly weights?: Float64Array;
}

/** Computes the metrics of a bootstrap sample, given how many times each row was drawn, times its weight. */
export type Measure = (counts: Float64Array) => Metrics;

/** The charts of a report that compare predictions with labels. */
export type PredictionChart =
  "residuals" | "totals" | "quantile" | "curves" | "calibration" | "positions" | "survival";

/** All that differs between kinds of label. A `predicted` frame has the label and a model's outputs. */
export interface Task<Own extends Target = Target> {
  readonly name: TaskName;
  /** The task's name as it appears in a sentence. */
  readonly title: string;
  /** The `task` in the target of its models. An ordinal model is a classifier. */
  readonly kind: Own["task"];
  /** Whether the label holds classes, which splits and samples then keep in proportion. */
  readonly hasClasses: boolean;
  /** The metric that training improves, for learning curves and importances. */
  lossMetric(traits: LabelTraits): MetricName;
  charts(traits: LabelTraits): {
    readonly title: string;
    readonly names: readonly PredictionChart[];
  };

  /** The built-in metrics that a model can be judged by, the usual one first. */
  metrics(traits: LabelTraits): MetricName[];
  /** A model must beat the baseline by one of these. One that is fitted for the first may rightly trail on another. */
  headlineMetrics(traits: LabelTraits): MetricName[];
  /** Throws unless the column can be learnt. Gives its classes, if the task has any. */
  checkLabels(cluster: Cluster, frame: Frame, label: string): readonly Label[] | undefined;

  predictedFields(target: Own): Field[];
  /** The columns besides the label that scoring needs, and that the model does not read. */
  scoringFields?(target: Own): Field[];
  /** The column of a model's numbers or probabilities, and how many each row has. */
  numericOutput(target: Own): { readonly name: string; readonly width: number };
  score(target: Own, predicted: Frame, scoring?: Scoring): TaskScores;
  measure(target: Own, predicted: Frame, scoring?: Scoring): Measure;
  /** The rows as a defined metric takes them: as the model predicted them, and as the baseline would. */
  metricRows(target: Own, predicted: Frame): { model: MetricRows; baseline: MetricRows };
}
