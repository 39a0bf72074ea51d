import type { Frame } from "../frames/frame.js";
import type { RunOptions } from "../running/run.js";
import type { Metrics } from "../scores/metrics.js";

// What a fitted stage may tell reports and commands about itself, so that none need know its class.

/** A learner's account of its fit. It leaves out what does not apply to it. */
export interface FitDescription {
  /** As `--model` names it. By default, the stage's type. */
  readonly family?: string;
  /** Its trees, boosting rounds or iterations. */
  readonly rounds?: number;
  /** How many fits those rounds came from, if the model is a mean of several. */
  readonly fitCount?: number;
  readonly converged?: boolean;
  /** The sizes of a network's layers, from the features on. */
  readonly layers?: readonly number[];
  readonly outOfBag?: { readonly rows: number; readonly metrics: Metrics };
  /** What a wrapper makes of the label, as `--transform` names it. */
  readonly transform?: string;
  /** The method by which its probabilities are calibrated. */
  readonly calibration?: string;
  readonly leaderboard?: Leaderboard;
}

/** How a blend's members did on training rows that they had not learnt from. A lower score is better. */
export interface Leaderboard {
  readonly metric: string;
  readonly rows: number;
  /** The blend's own. It flatters a little, as these rows chose the weights. */
  readonly score: number | null;
  /** In the order of their fits. A score is null if it is not finite. */
  readonly members: readonly {
    readonly name: string;
    readonly score: number | null;
    readonly weight: number;
  }[];
  /** The members for which there was no time. */
  readonly unfinished: readonly string[];
  /** The members that could not learn from the rows, if there are any. */
  readonly failed?: readonly { readonly name: string; readonly reason: string }[];
}

export interface Weights {
  /** A row for each weight and intercept. */
  readonly table: Frame;
  /** For each row, how much it moves a prediction, and its feature if it is no intercept. */
  readonly influence: Float64Array;
  readonly features: readonly (string | undefined)[];
  readonly count: number;
  readonly zeros: number;
}

/**
 * The source of a learning curve: the losses recorded in training, or truncated copies of the model
 * to score.
 */
export type Growth<Model> =
  | { readonly training: readonly number[]; readonly validation: readonly number[] }
  | {
      readonly unit: "trees" | "rounds";
      readonly rounds: number;
      after(rounds: number): Model;
    };

/** Where contributions go among the `width` values of one score of one row. The base has place 0. */
export interface Layout {
  /** Features that share a place are summed. */
  readonly placeOfFeature: Int32Array;
  readonly width: number;
}

/** Returns `width` values for each score of each row, which add up to that score. */
export type Splitter = (frame: Frame, run: RunOptions) => Promise<Float64Array>;

/** A model's raw scores, as a base plus what each feature adds in a row. Frames hold its inputs. */
export interface Contributions {
  /** One for each class, or else one: for a number, or for the positive one of two classes. */
  readonly scoreCount: number;
  /** Whether only the differences between a row's scores count, as under a softmax. */
  readonly areRelative: boolean;
  /** Set if it measures from the training rows' means, but was saved without them. */
  readonly lacksMeans?: boolean;
  /** `source` is the column that a feature was made from, if that is known. */
  features(
    frame: Frame,
    run: RunOptions,
  ): Promise<readonly { readonly name: string; readonly source?: string }[]>;
  scores(frame: Frame, run: RunOptions): Promise<Float64Array>;
  /** If it `lacksMeans`, `blank` is what the stages before it make of a row of missing values. */
  splitter(layout: Layout, blank: Frame | undefined, run: RunOptions): Promise<Splitter>;
}

/** A model within a wrapper. */
export interface InnerModel<Model> {
  readonly model: Model;
  /** What it predicts, if the wrapper has several. */
  readonly name: string;
  /** What the wrapper gave it as its label. It is empty if that is the label itself. */
  readonly label: string;
  /** Its weight in their mean. By default, all count equally. */
  readonly share?: number;
}

/** A model, with predictions for its training rows by parts of it that did not learn from them. */
export interface HeldOutFit<Model> {
  readonly model: Model;
  /** Each row's number or class probabilities, and NaN for a row that no part left out. */
  readonly heldOut: Float64Array;
}
