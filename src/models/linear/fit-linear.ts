import { runLongJob } from "../../compute/job.js";
import type { LinearTarget } from "../../compute/linear.js";
import { momentsOf, nativeMatrix } from "../../compute/matrices.js";
import type { Cluster } from "../../core/cluster/cluster.js";
import { clusterOf } from "../../core/cluster/cluster.js";
import { pooledSum } from "../../core/cluster/pooled.js";
import { OptionError } from "../../core/errors.js";
import type { Frame } from "../../core/frames/frame.js";
import { isAlreadyScaled, type VectorColumn } from "../../core/frames/vectors.js";
import type { Resolved } from "../../core/options.js";
import type { RunOptions } from "../../core/running/run.js";
import type { Transformer } from "../../core/stages/stage.js";
import { type ClassificationTarget, positiveIndex, type Target } from "../../core/stages/target.js";
import { checkMemory } from "../../core/system/memory.js";
import { counted, listOf, quote } from "../../core/wording.js";
import { explainingValues, FINITE } from "../../features/value-rules.js";
import type { LearnerOptions, TrainingRows } from "../supervised.js";
import { vectorFeatures } from "../vector-features.js";
import type { LinearState } from "./linear-model.js";
import {
  type elasticNetOptions,
  type logisticRegressionOptions,
  MAX_FREE_ERRORS,
  solverOptions,
} from "./linear-options.js";

type Options = LearnerOptions &
  Resolved<typeof solverOptions> &
  Partial<
    Resolved<typeof elasticNetOptions> &
      Pick<Resolved<typeof logisticRegressionOptions>, "classWeight" | "rawPredictionCol">
  >;

/** The fewest arrays as long as the weights that the solver holds at once. */
const SOLVER_COPIES = 8;
/**
 * With fewer weights than this, estimating the solver's memory is not worth a pass over the rows.
 */
const MANY_WEIGHTS = 2 ** 22;

async function checkRoomForWeights(
  owner: string,
  vector: VectorColumn,
  target: LinearTarget,
  run: RunOptions,
): Promise<void> {
  const outputs = target.loss === "squared" || target.classCount === 2 ? 1 : target.classCount;
  const weights = outputs * vector.slots.length;
  if (weights < MANY_WEIGHTS) return;
  // The solver leaves out constant slots, as most hashed ones are, and fits the hinge loss one
  // class at a time.
  const { variance } = await momentsOf(vector, run);
  const solved =
    variance.filter((slotVariance) => slotVariance > 0).length *
    (target.loss === "softmax" ? outputs : 1);
  checkMemory(
    8 * Math.max(weights, SOLVER_COPIES * solved),
    `${owner} of ${counted(weights, "weight")}`,
    "use fewer features or classes",
  );
}

/**
 * Whether the fit separates the classes. A misclassified row would cost at least its weight times
 * log 2, so a smaller total loss shows that there is none.
 */
function separates(
  cluster: Cluster,
  logLoss: number,
  rowCount: number,
  weights: Float64Array | undefined,
): boolean {
  if (logLoss * rowCount >= Math.LN2) return false;
  if (!weights) return true;
  const minWeight = weights.reduce((lightest, weight) => Math.min(lightest, weight), Infinity);
  return (
    logLoss * pooledSum(cluster, weights) < Math.LN2 * Math.min(...cluster.allGather(minWeight))
  );
}

export function checkStandardErrors(owner: string, { standardErrors, regParam }: Options): void {
  if (!standardErrors || regParam === 0) return;
  throw new OptionError(
    "standardErrors",
    `${owner}: a penalty biases the weights, so standard errors take a regParam of 0`,
  );
}

/**
 * Names the option along which fits can be warm-started, if any. A warm start gives the same model
 * as a cold one only if both converge to a unique optimum.
 */
export function penaltyPath({ regParam, maxIter, tol }: Options): string | undefined {
  const converges = maxIter >= solverOptions.maxIter.default! && tol <= solverOptions.tol.default!;
  return regParam > 0 && converges ? "regParam" : undefined;
}

export function classTarget(
  loss: "logistic" | "softmax" | "hinge",
  target: ClassificationTarget,
  codes: Int32Array,
): LinearTarget {
  return {
    loss,
    classes: codes,
    classCount: target.classes.length,
    positive: positiveIndex(target) ?? 0,
  };
}

/** The rows' weights, times those of their classes. */
function withClassWeights(
  cluster: Cluster,
  { weights, target }: TrainingRows<Target>,
  labels: LinearTarget,
  { classWeight }: Options,
): Float64Array | undefined {
  if (!classWeight || target.task === "regression" || labels.loss === "squared") return weights;
  const codes = labels.classes;
  const names = target.classes.map(String);
  let factors: number[];
  if (classWeight === "balanced") {
    const sums = new Float64Array(names.length);
    for (let row = 0; row < codes.length; row++) sums[codes[row]!]! += weights?.[row] ?? 1;
    const share = cluster.allReduceSums(sums).reduce((all, sum) => all + sum) / sums.length;
    factors = Array.from(sums, (sum) => share / sum);
  } else {
    const unknown = Object.keys(classWeight).find((name) => !names.includes(name));
    if (unknown !== undefined) {
      throw new OptionError(
        "classWeight",
        `classWeight names ${quote(unknown)}, but the classes are ${listOf(target.classes)}`,
      );
    }
    factors = names.map((name) => (Object.hasOwn(classWeight, name) ? classWeight[name]! : 1));
  }
  const combined = new Float64Array(codes.length);
  for (let row = 0; row < codes.length; row++)
    combined[row] = (weights?.[row] ?? 1) * factors[codes[row]!]!;
  return combined;
}

/**
 * Spark's classifiers standardise by the sample variance. Whole weights count here as copies of
 * their rows, so that both give one model; others take Spark's correction for weighted samples.
 */
function sampleCorrection(cluster: Cluster, { frame, weights }: TrainingRows<Target>): number {
  const whole = weights ? pooledSum(cluster, weights) : cluster.allReduceSum(frame.rowCount);
  const repeated =
    weights && cluster.allReduceAny(!weights.every(Number.isInteger))
      ? pooledSum(
          cluster,
          weights.map((weight) => (weight / whole) ** 2),
        )
      : 1 / whole;
  return repeated < 1 ? 1 / (1 - repeated) : 1;
}

/** Minimises the loss and the penalty. `data` is the caller's frame. */
export async function fitLinear(
  owner: string,
  data: Frame,
  rows: TrainingRows<Target>,
  target: LinearTarget,
  options: Options,
  run: RunOptions,
  start?: Transformer,
): Promise<Omit<LinearState, "options" | "target">> {
  const { regParam, elasticNetParam = 0, standardization, rawPredictionCol, maxIter } = options;
  const { input, vector, check } = await vectorFeatures(owner, data, rows, options, FINITE, run);
  const { loss } = target;
  const outputs = target.loss === "softmax" ? target.classCount : 1;
  await checkRoomForWeights(owner, vector, target, run);
  const standardised = new Uint8Array(vector.slots.length).fill(Number(standardization !== false));
  for (let slot = 0; standardization === "numbers" && slot < standardised.length; slot++) {
    if (isAlreadyScaled(vector.slots[slot]!)) standardised[slot] = 0;
  }
  const job = {
    matrix: nativeMatrix(vector),
    weights: withClassWeights(clusterOf(run), rows, target, options),
    target,
    l1: regParam * elasticNetParam,
    l2: regParam * (1 - elasticNetParam),
    standardised,
    varianceFactor: loss === "squared" ? 1 : sampleCorrection(clusterOf(run), rows),
    intercept: options.fitIntercept,
    standardErrors:
      options.standardErrors ??
      (regParam === 0 && loss !== "hinge" && outputs * vector.slots.length <= MAX_FREE_ERRORS),
    maxIterations: maxIter,
    tolerance: options.tol,
    start: (start?.state as LinearState | undefined)?.form,
  };
  // How many iterations it will take is not known.
  const fit = await explainingValues(
    runLongJob(
      (addon, settings) => addon.fitLinear({ ...job, run: settings }),
      { phase: "fit", total: 0 },
      run,
    ),
    check,
  );
  const { coefficients, intercepts, deviations, standardErrors, iterations, objective } = fit;
  const rowCount = clusterOf(run).allReduceSum(rows.frame.rowCount);
  const separable =
    regParam === 0 &&
    (loss === "logistic" || loss === "softmax") &&
    separates(clusterOf(run), objective, rowCount, job.weights);
  const mirror = target.loss !== "squared" && intercepts.length === 1 ? 2 * target.positive - 1 : 0;
  // The two mirrored scores differ by twice the log odds.
  const sharpness = mirror === 0 ? fit.sharpness : fit.sharpness / 2;
  const converged = fit.converged && !separable;
  return {
    input,
    form: { coefficients, intercepts, mirror, sharpness, normalised: false },
    ...(rawPredictionCol && { rawPredictionCol }),
    convergence: { converged, iterations, objective, ...(separable && { separable }) },
    means: fit.means,
    deviations,
    ...(job.standardErrors && converged && { standardErrors }),
    ...(job.standardErrors &&
      converged &&
      loss === "squared" && { degreesOfFreedom: rowCount - fit.rank }),
  };
}
