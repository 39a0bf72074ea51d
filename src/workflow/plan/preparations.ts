import type { Cluster } from "../../core/cluster/cluster.js";
import { pooledMean } from "../../core/cluster/pooled.js";
import type { Frame } from "../../core/frames/frame.js";
import { isRecord, type OptionSpecs, resolveOptions } from "../../core/options.js";
import { type Estimator, Transformer } from "../../core/stages/stage.js";
import type { Target } from "../../core/stages/target.js";
import { numericLabels, weightsOf } from "../../core/stages/target.js";
import { partsOf } from "../../evaluation/explanations/parts.js";
import { DEFAULT_PATIENCE } from "../../models/early-stopping.js";
import { distributionOf, hasLogLink, isLeastSquares } from "../../models/linear/distributions.js";
import { familyOptions } from "../../models/linear/linear-options.js";
import type { InteractionSets } from "../../models/trees/interactions.js";
import { forestOptions } from "../../models/trees/tree-options.js";
import { logLabels } from "../../models/wrappers/transformed-target.js";
import type { BlendedEstimatorOptions } from "../../selection/blending/blended-estimator.js";
import type { Encoding } from "../encoding.js";
import { treeEncoding, vectorEncoding } from "../encoding.js";
import type { TextStyle } from "../text-encoding.js";

// How each kind of learner wants the raw columns encoded, and the options that suit a table that
// nobody has tuned for.

/** Those of train's settings that bear on a preparation. */
interface SituationSettings
  extends Partial<
      Record<
        "weight" | "group" | "time" | "effort" | "task" | "transform" | "balance" | "offset",
        string
      >
    >,
    Partial<Record<"budget" | "folds" | "repeats" | "interval", number>> {
  readonly label: string;
  readonly text: readonly string[];
  readonly seed: number;
  readonly threshold?: string | number;
  readonly calibrate?: boolean | "sigmoid" | "isotonic";
  readonly grid?: object;
  readonly refit?: boolean;
  readonly init?: Transformer | string;
}

export interface Situation {
  /** The task of the inner learner, which a wrapper may have changed. */
  readonly task: Target["task"];
  readonly settings: SituationSettings;
  readonly cluster: Cluster;
  /** The model's options that the user set. */
  readonly options: Readonly<Record<string, unknown>>;
  readonly frame: Frame;
  /** The feature columns, without those of free text. */
  readonly features: readonly string[];
  readonly hasCopiedRows: boolean;
}

export interface Preparation extends Encoding {
  readonly defaults?: Readonly<Record<string, unknown>>;
  /** The user's options that name raw columns, in terms of the encoded ones. */
  readonly overrides?: Readonly<Record<string, unknown>>;
  /** If set, the learner is blended with others. */
  readonly blend?: {
    readonly options: Pick<BlendedEstimatorOptions, "numFolds" | "groupBy" | "seed" | "timeBudget">;
    readonly members: readonly BlendMember[];
  };
}

export interface Learner {
  readonly Stage: new (options: never) => Estimator;
  readonly specs: OptionSpecs;
}

/** One learner of a blend. It reads what the blend's stages make, and then what its own `stages` do. */
export interface BlendMember extends Omit<Preparation, "blend"> {
  readonly name: string;
  /** By default the family's, which alone is given the user's options. */
  readonly learner?: Learner;
  /** How it takes free text, if it does. */
  readonly textStyle?: TextStyle;
}

/** The deviation of what a regressor learns, by which LinearRegression divides its L2 penalty. */
export function labelSpread({
  cluster,
  settings,
  options,
  frame,
}: Pick<Situation, "cluster" | "settings" | "options" | "frame">): number {
  const { label, transform } = settings;
  const labels =
    transform === "log"
      ? logLabels(frame, label, Number(options.shift ?? 0))
      : numericLabels(frame, label);
  const centre = pooledMean(cluster, labels);
  return Math.sqrt(
    pooledMean(
      cluster,
      labels.map((value) => (value - centre) ** 2),
    ),
  );
}

export function prepareForTrees({
  cluster,
  settings,
  options,
  frame,
  features,
}: Situation): Preparation {
  const directions = isRecord(options.monotoneConstraints) ? options.monotoneConstraints : {};
  const monotone = Object.keys(directions).filter((name) => directions[name] !== 0);
  const { init, seed } = settings;
  const encoding =
    init instanceof Transformer
      ? { stages: partsOf(init)[0]!.before, inputCols: features }
      : treeEncoding(cluster, frame, features, monotone);
  const sets = options.interactionConstraints as InteractionSets | undefined;
  const overrides = sets && { interactionConstraints: withDerivedColumns(sets, encoding) };
  return { ...encoding, defaults: { seed }, overrides };
}

/** Adds to each set the features that were made from its columns, such as the parts of a date. */
function withDerivedColumns(sets: InteractionSets, { stages }: Encoding): InteractionSets {
  const derivedFrom = (name: string) =>
    stages.flatMap((stage) =>
      stage instanceof Transformer
        ? stage.outputs
            .filter((output) => output.kind === "number" && stage.sourceOf(output.name) === name)
            .map((output) => output.name)
        : [],
    );
  return sets === "additive"
    ? sets
    : sets.map((names) => [...new Set([...names, ...names.flatMap(derivedFrom)])]);
}

/**
 * Limits the rows times trees. At this limit, a fully grown forest has about five million nodes.
 */
const MAX_FOREST_ROWS = 20_000_000;

/** Unless its size is set, a forest on a large table gets leaves large enough to save and export. */
export function prepareForForest(situation: Situation): Preparation {
  const { numTrees = forestOptions.numTrees.default, maxDepth } = situation.options;
  const { cluster } = situation;
  const prepared = prepareForTrees(situation);
  if (maxDepth !== undefined) return prepared;
  const rows = cluster.allReduceSum(situation.frame.rowCount) * Number(numTrees);
  const minInstancesPerNode = Math.ceil(rows / MAX_FOREST_ROWS);
  return { ...prepared, defaults: { ...prepared.defaults, minInstancesPerNode } };
}

/**
 * Unless a penalty is given, a light ridge keeps the weights of rare levels sane. It is as strong
 * as scikit-learn's default would be on scaled numbers and plain indicators. Least squares on
 * numbers alone needs none.
 */
function defaultPenalty(
  situation: Situation,
  lossScale: () => number = () => labelSpread(situation),
): Record<string, unknown> {
  const { cluster, task, settings, frame, features } = situation;
  const { weight } = settings;
  const regParam =
    1 /
    (cluster.allReduceSum(frame.rowCount) *
      (weight ? Math.max(1, pooledMean(cluster, weightsOf(frame, weight))) : 1));
  if (task === "classification") return { regParam, standardization: "numbers" };
  const { schema } = frame.select(...features, ...settings.text);
  if (schema.every(({ kind }) => kind === "number" || kind === "boolean")) return {};
  return { regParam: regParam * lossScale(), standardization: "numbers" };
}

export function prepareForWeights(situation: Situation, lossScale?: () => number): Preparation {
  const { cluster, options, frame, features } = situation;
  const defaults =
    options.regParam === undefined && !options.standardErrors
      ? defaultPenalty(situation, lossScale)
      : {};
  const baselines = !(options.regParam ?? defaults.regParam);
  return {
    ...vectorEncoding(cluster, frame, features, { numbers: "amounts", baselines }),
    defaults,
  };
}

/** Claim costs have both zeros and a long tail, which a power between 1 and 2 allows. */
export const TWEEDIE_POWER = 1.5;

/**
 * Gamma and Tweedie get the log link, where the stage's defaults are Spark's. It has a mean for
 * every score, and is the scale of the usual offsets.
 */
export function generalizedChoice({
  family,
  link,
  linkPower,
  variancePower,
}: Situation["options"]) {
  const usual = {
    ...(family === "tweedie" && { variancePower: variancePower ?? TWEEDIE_POWER }),
    ...((family === "gamma" || family === "tweedie") &&
      (link ?? linkPower) === undefined && { link: "log" }),
  };
  const given = { family, link, linkPower, variancePower, ...usual };
  return { usual, distribution: distributionOf(resolveOptions("the model", familyOptions, given)) };
}

export function prepareForGeneralized(situation: Situation): Preparation {
  const { cluster, settings, frame, options } = situation;
  const { family } = options;
  const { usual, distribution } = generalizedChoice(options);
  // The deviance grows with the labels' dispersion, and the ridge must keep up with it.
  const lossScale = () => {
    if (isLeastSquares(distribution)) return labelSpread(situation);
    if (distribution.link !== "power") return 1;
    // Under other links, the weights have units that depend on the label's.
    if (!hasLogLink(distribution)) return 0;
    if (family === "poisson") return 1;
    const mean = pooledMean(cluster, numericLabels(frame, settings.label));
    return mean > 0 ? labelSpread(situation) ** 2 / mean ** distribution.variancePower : 0;
  };
  const prepared = prepareForWeights(situation, lossScale);
  return { ...prepared, defaults: { ...prepared.defaults, ...usual } };
}

export function prepareForCounts({
  cluster,
  options: { modelType },
  frame,
  features,
}: Situation): Preparation {
  // Unscaled, the widest column would set the floor under every variance.
  const numbers =
    modelType === undefined ? "buckets" : modelType === "gaussian" ? "scaled" : "counts";
  return vectorEncoding(cluster, frame, features, { numbers, baselines: false });
}

/** With fewer rows, there are too few for a validation set, and too few batches for Adam. */
const MIN_ADAM_ROWS = 1000;

/**
 * Prepares a network with defaults that suit an untuned table, where the stage's own defaults are
 * Spark's.
 */
export function prepareForNetwork({
  cluster,
  settings,
  frame,
  features,
  hasCopiedRows,
}: Situation): Preparation {
  const rowCount = cluster.allReduceSum(frame.rowCount);
  // With oversampling, early stopping would validate on copies of the training rows.
  const restraint = hasCopiedRows ? { regParam: 1e-3 } : { earlyStoppingRounds: DEFAULT_PATIENCE };
  const solving =
    rowCount >= MIN_ADAM_ROWS
      ? { solver: "adam", maxIter: 200, ...restraint }
      : { regParam: 5 / rowCount, maxIter: 500, tol: 1e-4 };
  return {
    ...vectorEncoding(cluster, frame, features, { numbers: "amounts", baselines: false }),
    defaults: { seed: settings.seed, activation: "relu", ...solving },
  };
}
