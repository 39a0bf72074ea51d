import type { Cell, ColumnKind } from "../core/frames/columns.js";
import type { Costs } from "../core/scores/costs.js";
import type { MetricName } from "../core/scores/metric-names.js";
import type { Metrics } from "../core/scores/metrics.js";
import type { Leaderboard } from "../core/stages/capabilities.js";
import type { Label, Offset, OwnLoss, Ranking, Survival } from "../core/stages/target.js";
import type { TaskName } from "../core/tasks/task.js";
import type { Warning } from "../core/warning.js";
import type { Evaluation } from "../evaluation/evaluate.js";
import type { GroupRates } from "../evaluation/group-rates.js";
import type { Intervals } from "../evaluation/intervals.js";
import type { Scores } from "../evaluation/scores.js";
import type { OnnxCheck } from "../formats/onnx/verify.js";
import type { OutOfBag } from "../models/trees/out-of-bag.js";

// What a run has to report. The terminal, metrics.json and report.html all show this.

export interface TargetSummary {
  readonly task: TaskName;
  readonly label: string;
  readonly classes: readonly Label[] | null;
  readonly positiveClass: Label | null;
  /** Null when the likeliest class is predicted. */
  readonly threshold: number | null;
  /** These four are set as in the model's target. */
  readonly loss?: OwnLoss;
  readonly offset?: Offset;
  readonly ranking?: Ranking;
  readonly survival?: Survival;
  /** Set if the threshold was chosen by costs. */
  readonly costs?: Costs;
}

export interface FitSummary {
  /** The learner's options, with defaults filled in and without those that name columns. */
  readonly options: Readonly<Record<string, unknown>>;
  /** A forest's trees, a solver's iterations, or boosting rounds, which may be fewer than `maxIter`. Of several models, the most, and 0 for a blend. */
  readonly rounds: number;
  /** Null for trees, blends and tabular networks. */
  readonly converged: boolean | null;
  /**
   * Set only for a single linear model. `largest` has up to 1,000 rows of the model's `weights()`,
   * the most influential first.
   */
  readonly weights: {
    readonly count: number;
    readonly zeros: number;
    readonly largest: readonly Record<string, Cell>[];
    /** With columns of text: the same for their words alone, up to 100. */
    readonly words?: readonly Record<string, Cell>[];
  } | null;
  /**
   * The sizes of a network's layers, from the features to the classes or 1. Null for other models.
   */
  readonly layers: readonly number[] | null;
  /** Up to 1,000 rows of `gainImportance`. Null for models other than trees. */
  readonly importances: readonly Record<string, Cell>[] | null;
  /** For bagged boosting, how many fits `rounds` came from; for a tabular network, how many it averages. */
  readonly fitCount?: number;
  /** Set if the probabilities are calibrated: "sigmoid" or "isotonic". */
  readonly calibration?: string;
  /** Set if the model is a blend. */
  readonly blend?: Leaderboard;
  /** Set if a wrapper holds `count` blends, of which `blend` is the first, or gave that another `label`. */
  readonly blendScope?: { readonly count: number; readonly label: string };
  /** Set if the model gives an interval: the share of labels that it should hold. */
  readonly interval?: number;
  /** Null unless a forest was asked for it. */
  readonly outOfBag: OutOfBag | null;
}

/** One family with one choice of options, as cross-validation scored it. */
export interface CandidateSummary {
  readonly model: string;
  /** Only the options that the search set. */
  readonly options: Readonly<Record<string, unknown>>;
  /** The mean score over the folds. It is NaN, or null in JSON, if some fold was not scored. */
  readonly mean: number;
  readonly deviation: number;
  /** The ends of the mean's 95% interval. NaN, or null, from a single fold. */
  readonly low: number;
  readonly high: number;
  readonly scores: readonly number[];
  readonly seconds: number;
  /**
   * The share of each fold's training rows that it was fitted on: under 1 if successive halving
   * dropped it early, and 0 if time ran out.
   */
  readonly share: number;
  /** Whether the folds cannot tell it from the winner. */
  readonly tied: boolean;
}

export interface SearchSummary {
  /** From `report`, as the search's evaluator names it. */
  readonly metric: string;
  readonly isLargerBetter: boolean;
  /** The number of folds, including repeats. */
  readonly folds: number;
  /** The search's time, not counting the winner's final fit. */
  readonly seconds: number;
  /** The winner first, and then the others in order. */
  readonly candidates: readonly CandidateSummary[];
  /** For `compare`, each family's best candidate in that order, with the whole family's seconds. */
  readonly leaderboard: readonly CandidateSummary[] | null;
}

/** The score of the model's first trees or rounds, on samples of the rows. */
export interface LearningCurve {
  readonly metric: string;
  readonly unit: "trees" | "rounds" | "epochs";
  readonly steps: readonly number[];
  /** At least one of these is set. Validation rows are those that early stopping watched. */
  readonly training: readonly number[] | null;
  readonly validation: readonly number[] | null;
  readonly test: readonly number[] | null;
}

/** What `metrics.json` holds. */
export interface TrainSummary extends TargetSummary, FitSummary {
  readonly model: string;
  readonly transform: string | null;
  readonly device: "cpu" | "gpu";
  /** Set by `train`. */
  readonly effort?: string;
  readonly rows: {
    readonly train: number;
    /** Set if early stopping watched some rows. They are not among `train`. */
    readonly validation?: number;
    readonly test: number;
    /** Set if the model that was kept was fitted again, on so many rows. The scores are of the first. */
    readonly refit?: number;
  };
  readonly features: readonly { readonly name: string; readonly type: ColumnKind | "text" }[];
  /** Null when no rows were held out. */
  readonly metrics: Metrics | null;
  readonly baseline: Metrics | null;
  /** The 95% bootstrap interval of each of `metrics`. */
  readonly intervals: Intervals | null;
  /** Set if the test rows have weights: the same three, with each row counting by its weight. The verdict goes by these. */
  readonly weighted?: Evaluation["weighted"];
  /** For a model with a threshold: the accuracy of predicting the likelier class instead, by weight if there are weights. */
  readonly unthresholdedAccuracy?: number;
  /** The metric that the verdict rests on. */
  readonly metric: MetricName;
  /** Null unless options were tuned, or the model was cross-validated. */
  readonly search: SearchSummary | null;
  readonly learningCurve: LearningCurve | null;
  /** The test rows' scores for each value of a column, if one was named. */
  readonly groups: {
    readonly column: string;
    /** Set if the intervals allow for rows that share a value of this column. */
    readonly groupBy?: string;
    readonly scores: readonly {
      readonly group: Cell;
      readonly rows: number;
      readonly metrics: Metrics;
      readonly weighted?: Scores["weighted"];
      readonly rates?: GroupRates;
    }[];
  } | null;
  /** For an ordinal task, the metrics of the same learner when it ignores the order. */
  readonly unordered: Metrics | null;
  /** Null for regression too. */
  readonly confusion: NonNullable<Scores["confusion"]> | null;
  readonly perClass: NonNullable<Scores["perClass"]> | null;
  /** Null when nothing was exported, or onnxruntime is not installed. */
  readonly onnx: OnnxCheck | null;
  readonly warnings: readonly Warning[];
  /** `read` includes choosing columns and splitting; `fit` includes encoding and binning, but no search. Both are null from `report`. */
  readonly seconds: {
    readonly read: number | null;
    readonly fit: number | null;
    readonly total: number;
  };
}
