import {
  defaulted,
  either,
  flag,
  type Given,
  integer,
  number,
  oneOf,
  optional,
  parseNumber,
  type Resolved,
  satisfying,
} from "../../core/options.js";
import { classifierOptions, learnerOptions } from "../supervised.js";

const STRATEGIES = ["all", "sqrt", "log2", "onethird"] as const;
const asNumber = either(number({ above: 0, max: 1 }), integer(2));
/** Spark's strategy is always a string, in which "1" is one feature and "1.0" is all. */
const asText = satisfying<`${number}`>(
  "such a number as a string",
  (value) => typeof value === "string" && asNumber.accepts(parseNumber(value)),
);
const shareOrCount = either(asNumber, asText);

/** These options apply to every tree model. */
export const treeOptions = {
  maxDepth: optional(
    integer(0),
    "The maximum number of splits from the root to a leaf. By default, no limit.",
  ),
  maxBins: defaulted(
    integer(2, 65_535),
    255,
    "The maximum number of bins that a numeric column is cut into. Above 255, training is slower.",
  ),
  featureSubsetStrategy: defaulted(
    either(oneOf(...STRATEGIES), shareOrCount),
    "all",
    'How many features, or what share of them, each node may choose from; rounded up. As in Spark, the string `"1"` is one feature.',
  ),
  seed: defaulted(integer(0), 0, "Decides all sampling."),
};

/** These options apply to trees that are grown on labels, not on gradients. */
export const growthOptions = {
  ...treeOptions,
  minInstancesPerNode: defaulted(
    integer(1),
    1,
    "The fewest rows in a leaf, whatever their weights and however often they were drawn.",
  ),
  minInfoGain: defaulted(
    number({ min: 0 }),
    0,
    "The minimum decrease in impurity that a split must bring.",
  ),
  ccpAlpha: defaulted(
    number({ min: 0 }),
    0,
    "Cost-complexity pruning: keeps the subtree with the lowest mean impurity plus this for each leaf.",
  ),
};

const classImpurity = defaulted(
  oneOf("gini", "entropy"),
  "gini",
  "What a classifier's splits lower. Entropy is in bits.",
);
const numberImpurity = defaulted(oneOf("variance"), "variance", "What a regressor's splits lower.");

export const forestOptions = {
  numTrees: defaulted(integer(1, 1_000_000), 100, "The trees to average."),
  featureSubsetStrategy: defaulted(
    either(oneOf("auto", ...STRATEGIES), shareOrCount),
    "auto",
    "As above. `auto` is `sqrt` for classes, `onethird` for numbers, and `all` for a single tree.",
  ),
  randomCuts: optional(
    integer(1, 65_535),
    "A node tries only this many thresholds of each number, at random. 1 gives extremely randomised trees. By default, it tries all.",
  ),
  bootstrap: defaulted(flag, true, "Whether a tree may draw a row more than once."),
  subsamplingRate: defaulted(
    number({ above: 0, max: 1 }),
    1,
    "How often a tree draws each row, on average.",
  ),
  outOfBag: defaulted(
    flag,
    false,
    "Scores each training row by the trees that did not draw it, into the model's `outOfBag`.",
  ),
};

export const adaBoostOnlyOptions = {
  algorithm: defaulted(
    oneOf("samme", "real"),
    "samme",
    "Trees cast weighted votes (SAMME, which for two classes is M1), or add log probabilities (Real AdaBoost, or SAMME.R).",
  ),
  maxIter: defaulted(integer(1, 1_000_000), 200, "The maximum number of trees."),
  stepSize: optional(
    number({ above: 0, max: 1 }),
    "The learning rate. By default, 0.5 for `samme` and 0.1 for `real`.",
  ),
  maxDepth: defaulted(
    integer(1),
    3,
    "The maximum number of splits from the root to a leaf. 1 gives stumps.",
  ),
};

export const treeClassifierOptions = {
  ...classifierOptions,
  impurity: classImpurity,
  ...growthOptions,
};
export const treeRegressorOptions = {
  ...learnerOptions,
  impurity: numberImpurity,
  ...growthOptions,
};
export const forestClassifierOptions = { ...treeClassifierOptions, ...forestOptions };
export const forestRegressorOptions = { ...treeRegressorOptions, ...forestOptions };
export const adaBoostOptions = { ...treeClassifierOptions, ...adaBoostOnlyOptions };

export type DecisionTreeClassifierOptions = Given<typeof treeClassifierOptions>;
export type DecisionTreeRegressorOptions = Given<typeof treeRegressorOptions>;
export type RandomForestClassifierOptions = Given<typeof forestClassifierOptions>;
export type RandomForestRegressorOptions = Given<typeof forestRegressorOptions>;
export type AdaBoostClassifierOptions = Given<typeof adaBoostOptions>;

export type GrowthOptions = Resolved<typeof learnerOptions & typeof growthOptions> & {
  readonly impurity: "gini" | "entropy" | "variance";
};
