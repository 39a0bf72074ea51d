import type { NativeLoss } from "../../compute/trees.js";
import { OptionError } from "../../core/errors.js";
import type { Frame } from "../../core/frames/frame.js";
import { fieldOf, satisfying } from "../../core/options.js";
import type { MetricDefinition, MetricName } from "../../core/scores/metric-names.js";
import { badValue, numericLabels, type OwnLoss } from "../../core/stages/target.js";
import { listOf, quote } from "../../core/wording.js";

/** All the training rows, as a loss sees them. */
export interface LossRows {
  /** The numeric labels or, for two classes, 0 and 1 in the order of the model's classes. */
  readonly labels: Float64Array;
  /** The raw scores of the trees so far, before the link function. */
  readonly scores: Float64Array;
}

/** The options of a regressor that only one loss reads. */
interface LossParameters {
  readonly huberDelta?: number;
  readonly quantile: number;
  readonly variancePower: number;
}

/** Describes a loss for boosting. Built-in and user-defined losses both have such a definition. */
export interface LossDefinition {
  readonly name: string;
  /** What turns a score into a prediction. With `logistic` the loss is for two classes, and otherwise for numbers. */
  readonly link: "identity" | "exponential" | "logistic";
  /** What `train` judges the model by, unless it is told otherwise. */
  readonly metric?: MetricName | MetricDefinition;
  /** Fills in the first and second derivatives of each row's loss by its score. Row weights are applied afterwards. */
  derivatives?(rows: LossRows, gradients: Float64Array, hessians: Float64Array): void;
  /** Fills in each row's loss. Only early stopping needs it. */
  losses?(rows: LossRows, losses: Float64Array): void;
  /** The score that boosting starts from. By default, the one whose prediction is the mean label. */
  start?(labels: Float64Array, weights: Float64Array | undefined): number;
  /**
   * @internal Replaces the three functions above with the addon's own formula, which also runs on a
   * GPU and in a cluster.
   */
  native?(parameters: LossParameters): NativeLoss;
  /** @internal The option that only this loss reads. */
  readonly option?: keyof LossParameters;
  /** @internal What its models are judged by, unless that is the squared error. */
  judgedBy?(parameters: LossParameters): OwnLoss;
}

function tweedie(powerOf: (parameters: LossParameters) => number): Omit<LossDefinition, "name"> {
  return {
    link: "exponential",
    native: (parameters) => ({ loss: "tweedie", parameter: powerOf(parameters) }),
    judgedBy: (parameters) => ({ metric: "deviance", power: powerOf(parameters) }),
  };
}

const BUILT_IN = {
  squared: { link: "identity", native: () => ({ loss: "squared", parameter: 0 }) },
  absolute: {
    link: "identity",
    native: () => ({ loss: "quantile", parameter: 0.5 }),
    judgedBy: () => ({ metric: "mae" }),
  },
  huber: {
    link: "identity",
    option: "huberDelta",
    native: ({ huberDelta = 0 }) => ({ loss: "huber", parameter: huberDelta }),
    judgedBy: () => ({ metric: "mae" }),
  },
  quantile: {
    link: "identity",
    option: "quantile",
    native: ({ quantile }) => ({ loss: "quantile", parameter: quantile }),
    judgedBy: ({ quantile }) => ({ metric: "pinball", quantile }),
  },
  poisson: tweedie(() => 1),
  tweedie: { ...tweedie(({ variancePower }) => variancePower), option: "variancePower" },
  gamma: tweedie(() => 2),
} satisfies Record<string, Omit<LossDefinition, "name">>;

const definitions = new Map<string, LossDefinition>(
  Object.entries(BUILT_IN).map(([name, definition]) => [name, { name, ...definition }]),
);

export const BUILT_IN_LOSSES: readonly LossDefinition[] = [...definitions.values()];

/** A built-in loss's name, or that of one that `defineLoss` made. */
export type LossName =
  | "squared"
  | "absolute"
  | "huber"
  | "quantile"
  | "poisson"
  | "tweedie"
  | "gamma"
  | (string & Record<never, never>);

/** A user's loss may take the place of any other built-in one, so that a new one breaks no program. */
const RESERVED = ["squared", "absolute", "huber", "quantile", "poisson", "tweedie"];

export function registerLoss(definition: LossDefinition): void {
  if (RESERVED.includes(definition.name))
    throw new OptionError(
      "name",
      `${quote(definition.name)} is a built-in loss; choose another name`,
    );
  definitions.set(definition.name, definition);
}

/** The loss that a value names or is, if any. */
export function findLoss(value: unknown): LossDefinition | undefined {
  if (typeof value === "string") return definitions.get(value);
  const isDefined =
    definitions.has(String(fieldOf(value, "name"))) && fieldOf(value, "derivatives");
  return isDefined ? (value as LossDefinition) : undefined;
}

/** The options that ask for the built-in loss by which a model is judged. */
export function optionsOfLoss(loss: OwnLoss): { lossType: LossName } & Partial<LossParameters> {
  if (loss.metric === "mae") return { lossType: "absolute" };
  if (loss.metric === "pinball") return { lossType: "quantile", quantile: loss.quantile };
  if (loss.power === 1 || loss.power === 2)
    return { lossType: loss.power === 1 ? "poisson" : "gamma" };
  return { lossType: "tweedie", variancePower: loss.power };
}

export const regressionLoss = satisfying<LossName | LossDefinition>(
  `one of ${listOf(Object.keys(BUILT_IN))}, or a defined loss for numbers`,
  (value) => (findLoss(value)?.link ?? "logistic") !== "logistic",
);

export const classificationLoss = satisfying<string | LossDefinition>(
  "a defined loss for two classes",
  (value) => findLoss(value)?.link === "logistic",
);

/**
 * Throws unless the labels suit the loss. One that predicts the logarithm of a mean takes no negative
 * label, and gamma takes 0 only in a row of weight 0.
 */
export function labelsFor(
  frame: Frame,
  { labelCol, weightCol }: { readonly labelCol: string; readonly weightCol?: string },
  loss: LossDefinition | undefined,
  gaps = false,
): Float64Array {
  const nonNegative = loss?.link === "exponential" ? `the ${loss.name} loss` : undefined;
  const labels = numericLabels(frame, labelCol, { gaps, nonNegative });
  if (loss?.name !== "gamma") return labels;
  const weights = weightCol ? frame.numbers(weightCol) : undefined;
  const row = labels.findIndex((label, at) => label === 0 && weights?.[at] !== 0);
  if (row < 0) return labels;
  throw badValue(
    "label",
    labelCol,
    row,
    0,
    "the gamma loss takes only labels above 0; drop such rows, or use the Tweedie loss",
  );
}
