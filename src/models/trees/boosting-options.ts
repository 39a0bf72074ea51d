import {
  columnName,
  defaulted,
  type Given,
  integer,
  isRecord,
  list,
  number,
  oneOf,
  optional,
  type Resolved,
  required,
  satisfying,
} from "../../core/options.js";
import { LIFETIMES, type LifetimeName } from "../../core/scores/lifetimes.js";
import { ndcgOptions } from "../../core/tasks/ranking.js";
import { classWeight } from "../class-weights.js";
import { earlyStoppingOptions } from "../early-stopping.js";
import { classifierOptions, learnerOptions } from "../supervised.js";
import { initialModel } from "./initial-model.js";
import { interactionSets } from "./interactions.js";
import { classificationLoss, regressionLoss } from "./losses.js";
import { directions } from "./monotone.js";
import { treeOptions } from "./tree-options.js";

const fitOptions = {
  maxIter: defaulted(
    integer(1, 1_000_000),
    100,
    "Boosting rounds. Each adds one tree, or one for each class if there are more than two.",
  ),
  stepSize: defaulted(number({ above: 0, max: 1 }), 0.1, "The learning rate."),
  numLeaves: defaulted(
    integer(2, 65_536),
    31,
    "The maximum number of leaves in a tree. Trees grow leaf-wise: the leaf with the best split is split first.",
  ),
  ...treeOptions,
  minInstancesPerNode: defaulted(
    integer(1),
    20,
    "The fewest rows in a leaf, whatever their weights.",
  ),
  minInfoGain: defaulted(
    number({ min: 0 }),
    0,
    "The minimum gain of a split, per unit of hessian. For squared loss, that is the fall in variance.",
  ),
  regParam: defaulted(
    number({ min: 0 }),
    0,
    "The penalty on leaf values, against the summed (not the mean) loss.",
  ),
  elasticNetParam: defaulted(
    number({ min: 0, max: 1 }),
    0,
    "The share of `regParam` that is L1. The rest is L2.",
  ),
  subsamplingRate: defaulted(
    number({ above: 0, max: 1 }),
    1,
    "The chance that a row is used in a round.",
  ),
  randomCuts: optional(
    integer(1, 65_535),
    "A node tries only this many thresholds of each number, at random, which gives a smoother model. By default, it tries all.",
  ),
  monotoneConstraints: optional(
    directions,
    "Features with which the prediction, or the positive class's probability, may only rise (1) or fall (-1).",
  ),
  interactionConstraints: optional(
    interactionSets,
    "Sets of features: those on one path through a tree all come from one set. Features that no set names form one more. With `additive`, no two features interact.",
  ),
  boostingType: defaulted(
    oneOf("gbdt", "dart"),
    "gbdt",
    "With `dart`, each round is fitted as if some earlier ones were absent.",
  ),
  dropRate: defaulted(
    number({ min: 0, max: 1 }),
    0.1,
    "The chance that DART drops each earlier round.",
  ),
  skipDrop: defaulted(
    number({ min: 0, max: 1 }),
    0.5,
    "The chance that a round of DART drops nothing.",
  ),
  maxDrop: defaulted(
    integer(1),
    50,
    "DART lowers its rate so as to drop no more rounds than this, on average.",
  ),
  ...earlyStoppingOptions,
};

export const SHAPE_OPTIONS = [
  "stepSize",
  "numLeaves",
  "maxDepth",
  "minInstancesPerNode",
  "featureSubsetStrategy",
  "randomCuts",
] as const;

/** The options that may differ between the fits of one model. */
export type TreeShape = Pick<Given<typeof fitOptions>, (typeof SHAPE_OPTIONS)[number]>;

function isShape(value: unknown): boolean {
  const isAccepted = ([name, given]: [string, unknown]) =>
    SHAPE_OPTIONS.some((known) => known === name && fitOptions[known].type.accepts(given));
  return isRecord(value) && Object.entries(value).every(isAccepted);
}

export const boostingOptions = {
  offsetCol: optional(
    columnName,
    "Added to each row's score, in training and in prediction, on the scale of the link: for a Poisson loss, the logarithm of the exposure.",
  ),
  initialModel,
  ...fitOptions,
  numBags: defaulted(
    integer(1, 250),
    1,
    "Averages fits on this many bags. Each leaves out one fold of the rows, and keeps its best round on that fold.",
  ),
  rivals: optional(
    list(satisfying<TreeShape>(`an object with some of ${SHAPE_OPTIONS.join(", ")}`, isShape)),
    "Other settings that compete with the given ones on the first two bags. The best one or two make the model.",
  ),
  timeBudget: optional(
    number({ above: 0 }),
    "Seconds after which no further round begins. The model then depends on the machine's speed.",
  ),
};

export const gbtClassifierOptions = {
  ...classifierOptions,
  lossType: optional(classificationLoss, "A loss made by `defineLoss`, in place of log loss."),
  classWeight,
  ...boostingOptions,
};

export const gbtRegressorOptions = {
  ...learnerOptions,
  lossType: defaulted(
    regressionLoss,
    "squared",
    "The loss to minimise. Poisson and Tweedie take labels of at least 0, and gamma labels above 0; all three predict the mean.",
  ),
  huberDelta: optional(
    number({ above: 0 }),
    "The error at which Huber's loss turns linear. By default, twice the labels' median absolute deviation.",
  ),
  quantile: defaulted(
    number({ above: 0, below: 1 }),
    0.5,
    "The quantile that the quantile loss predicts.",
  ),
  variancePower: defaulted(number({ min: 1, below: 2 }), 1.5, "The Tweedie loss's variance power."),
  ...boostingOptions,
};

export const gbtRankerOptions = {
  ...learnerOptions,
  groupCol: required(
    columnName,
    "Each row's query. Rows compete only within one, and need not be next to each other.",
  ),
  ...ndcgOptions,
  truncationLevel: defaulted(
    integer(1),
    30,
    "Training compares the pairs of which one row is ranked among this many.",
  ),
  ...boostingOptions,
};

export const gbtSurvivalOptions = {
  ...learnerOptions,
  eventCol: required(
    columnName,
    "1 or true where the label is the time of the event, and 0 or false where the event had not happened by then.",
  ),
  distribution: defaulted(
    oneOf(...(Object.keys(LIFETIMES) as LifetimeName[])),
    "lognormal",
    "How a time is distributed about its predicted median.",
  ),
  scale: optional(
    number({ min: 0.01, max: 100 }),
    "The spread of a time's logarithm. By default it is estimated on validation rows, which are set aside for that.",
  ),
  horizons: defaulted(
    list(number({ above: 0 })),
    [],
    "Times for which to add the chance of lasting longer, each in a column such as `survival_365`.",
  ),
  ...boostingOptions,
};

export type GBTRankerOptions = Given<typeof gbtRankerOptions>;
export type GBTSurvivalRegressorOptions = Given<typeof gbtSurvivalOptions>;
export type GBTClassifierOptions = Given<typeof gbtClassifierOptions>;
export type GBTRegressorOptions = Given<typeof gbtRegressorOptions>;
export type BoostingOptions = Resolved<typeof learnerOptions & typeof boostingOptions>;
