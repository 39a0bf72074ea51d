import type { OptionSpecs } from "../../core/options.js";
import type { PipelineModel } from "../../core/stages/pipeline.js";
import type { Estimator, Stage } from "../../core/stages/stage.js";
import type { Target } from "../../core/stages/target.js";
import type { LearnerTask } from "../families.js";
import type { Settings } from "../train-options.js";

/** A fact about a run, by which the parts of a plan say what they need and what they cannot go with. */
export type Trait =
  | "numbers"
  | "classes"
  | "orderedClasses"
  | "split"
  | "testRows"
  | "search"
  | "timed"
  | "folds"
  | "threshold"
  | "copiedRows"
  | "recodedLabel"
  | "ranking"
  | "survival"
  | "events"
  | "calibrated"
  | "dividedRows";

/** The estimator, as the parts build it up. */
export interface Draft {
  /** Stages between the encoding and the learner. */
  readonly stages: Stage[];
  /** Options of the learner. They override its family's defaults, and `set` overrides them. */
  readonly options: Record<string, unknown>;
  /** What goes around the learner, and then around the whole pipeline; the innermost first. */
  readonly aroundLearner: ((learner: Estimator) => Estimator)[];
  readonly aroundPipeline: ((pipeline: Estimator<PipelineModel>) => Estimator<PipelineModel>)[];
}

/** What one option of `train` adds to its plan. */
export interface PlanPart {
  /** The option that an error is about, and how a message names the part. */
  readonly option: string;
  readonly flag: string;
  isAsked(settings: Settings): boolean;
  readonly traits?: readonly Trait[];
  /** It has no effect unless another part has this trait. */
  readonly needs?: Trait;
  /**
   * Maps each incompatible trait to a function that makes the error message from the other part's
   * `flag`.
   */
  readonly refuses?: Partial<Record<Trait, (flag: string) => string>>;
  /** The task that this part implies, if the user stated none. */
  implies?(settings: Settings): Target["task"] | undefined;
  /** The task of its learner, if that is more than to predict a number or a class. */
  readonly learnerTask?: LearnerTask;
  /** An option that the family's learner must have. */
  readonly learnerOption?: string;
  /** For a wrapper: the task of the learner within, and its own options, which `set` gives too. */
  readonly innerTask?: Target["task"];
  readonly specs?: OptionSpecs;
  /** Adds the part to the draft. `partOptions` are its options from `set`. */
  build?(draft: Draft, settings: Settings, partOptions: Readonly<Record<string, unknown>>): void;
}
