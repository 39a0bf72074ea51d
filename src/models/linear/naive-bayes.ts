import type { LinearForm } from "../../compute/linear.js";
import { momentsOf } from "../../compute/matrices.js";
import type { Moments } from "../../compute/matrix-jobs.js";
import { clusterOf } from "../../core/cluster/cluster.js";
import type { Frame } from "../../core/frames/frame.js";
import { type Resolved, resolveOptions } from "../../core/options.js";
import type { RunOptions } from "../../core/running/run.js";
import type { ClassificationTarget } from "../../core/stages/target.js";
import { sum } from "../../core/statistics.js";
import { FINITE, type ValueRule, ZERO_OR_ONE } from "../../features/value-rules.js";
import { registerStage } from "../../registry/registry.js";
import { ensure, isFiniteArray } from "../../registry/state-checks.js";
import { classificationRows, Learner } from "../supervised.js";
import { vectorFeatures } from "../vector-features.js";
import { exportLinear } from "./export-linear.js";
import { LinearModel, type LinearState } from "./linear-model.js";
import { type NaiveBayesOptions, naiveBayesOptions } from "./linear-options.js";
import { checkLinearState } from "./linear-state.js";

type Options = Resolved<typeof naiveBayesOptions>;

export interface NaiveBayesState extends LinearState<Options, ClassificationTarget> {
  readonly logPriors: Float64Array;
}

const COUNTS: ValueRule = {
  passes: (value) => value >= 0 && FINITE.passes(value),
  needs: "finite counts of 0 or more",
};
export const RULES = {
  multinomial: COUNTS,
  complement: COUNTS,
  bernoulli: ZERO_OR_ONE,
  gaussian: FINITE,
};

/** Keeps every logarithm finite when there is no smoothing. */
const MIN_SMOOTHING = 1e-10;
/** This share of the largest variance of any slot is added to every variance, as in Spark and scikit-learn. */
const VARIANCE_FLOOR = 1e-9;

/** Moments of every class and slot, with the arithmetic over them that the four models share. */
class ClassMoments {
  readonly width: number;
  readonly weights: Float64Array;

  constructor(
    readonly moments: Moments,
    classCount: number,
  ) {
    this.width = moments.mean.length / classCount;
    this.weights = Float64Array.from(
      { length: classCount },
      (_, label) => moments.weight[label * this.width]!,
    );
  }

  sumsByClass(cells: Float64Array): Float64Array {
    return this.weights.map((_, label) =>
      sum(cells.subarray(label * this.width, (label + 1) * this.width)),
    );
  }

  sumsBySlot(cells: Float64Array): Float64Array {
    const sums = new Float64Array(this.width);
    for (let at = 0; at < cells.length; at++) sums[at % this.width]! += cells[at]!;
    return sums;
  }

  /** Each slot's mean over the rows of all classes. */
  pooledMeans(): Float64Array {
    const { weight, mean } = this.moments;
    const total = sum(this.weights);
    return this.sumsBySlot(mean.map((value, at) => (value * weight[at]!) / total));
  }

  /** Returns the logarithm of each cell divided by the total of its class. */
  logShares(cells: Float64Array): Float64Array {
    const totals = this.sumsByClass(cells).map(Math.log);
    return cells.map((cell, at) => Math.log(cell) - totals[Math.floor(at / this.width)]!);
  }
}

type Form = Pick<LinearForm, "coefficients" | "intercepts" | "variances">;

function gaussianForm(table: ClassMoments, logPriors: Float64Array): Form {
  const { weight, mean, variance } = table.moments;
  const total = sum(table.weights);
  const centres = table.pooledMeans();
  const spreads = table.sumsBySlot(
    variance.map(
      (within, at) =>
        ((within + (mean[at]! - centres[at % table.width]!) ** 2) * weight[at]!) / total,
    ),
  );
  const floor =
    VARIANCE_FLOOR * spreads.reduce((largest, spread) => Math.max(largest, spread)) ||
    VARIANCE_FLOOR;
  const variances = variance.map((value) => value + floor);
  const intercepts = table
    .sumsByClass(variances.map(Math.log))
    .map((logs, label) => logPriors[label]! - logs / 2);
  return { coefficients: mean, intercepts, variances };
}

function countingForm(
  table: ClassMoments,
  logPriors: Float64Array,
  modelType: Options["modelType"],
  smoothing: number,
): Form {
  const { weight, mean } = table.moments;
  // A sparse slot's shift can leave a mean of zeros a rounding error below 0.
  const counts = mean.map((value, at) => Math.max(0, value * weight[at]!));
  if (modelType === "multinomial") {
    return {
      coefficients: table.logShares(counts.map((count) => count + smoothing)),
      intercepts: logPriors,
    };
  }
  if (modelType === "complement") {
    const totals = table.sumsBySlot(counts);
    const others = counts.map((count, at) => totals[at % table.width]! - count + smoothing);
    return {
      coefficients: table.logShares(others).map((share) => -share),
      intercepts: logPriors.map(() => 0),
    };
  }
  const absent = counts.map((count, at) => Math.max(0, weight[at]! - count) + smoothing);
  const allAbsent = table.sumsByClass(
    absent.map((count, at) => Math.log(count / (weight[at]! + 2 * smoothing))),
  );
  return {
    coefficients: counts.map((count, at) => Math.log((count + smoothing) / absent[at]!)),
    intercepts: logPriors.map((prior, label) => prior + allAbsent[label]!),
  };
}

/** Multinomial, Bernoulli, complement or Gaussian naive Bayes. */
export class NaiveBayes extends Learner<NaiveBayesModel> {
  readonly type = "NaiveBayes";
  readonly options: Options;

  constructor(options: NaiveBayesOptions = {}) {
    super(options);
    this.options = resolveOptions(this.type, naiveBayesOptions, options);
  }

  /** @internal */
  override get distributes(): boolean {
    return true;
  }

  protected async learn(data: Frame, run: RunOptions): Promise<NaiveBayesModel> {
    const { options } = this;
    const { modelType, rawPredictionCol } = options;
    const rows = classificationRows(clusterOf(run), data, options);
    const { target, weights, codes } = rows;
    const rule = RULES[modelType];
    const { input, vector, check } = await vectorFeatures(
      this.type,
      data,
      rows,
      options,
      rule,
      run,
    );
    const moments = await momentsOf(vector, run, {
      weights,
      groups: codes,
      groupCount: target.classes.length,
    });
    const inRange = moments.minimum.every(rule.passes) && moments.maximum.every(rule.passes);
    // The range does not show whether there are fractions between 0 and 1.
    if (!inRange || moments.gaps.some(Boolean) || modelType === "bernoulli") check();

    const table = new ClassMoments(moments, target.classes.length);
    const smoothing = modelType === "gaussian" ? 0 : Math.max(options.smoothing, MIN_SMOOTHING);
    const total = sum(table.weights) + smoothing * target.classes.length;
    const logPriors = table.weights.map((weight) => Math.log(weight + smoothing) - Math.log(total));
    const form =
      modelType === "gaussian"
        ? gaussianForm(table, logPriors)
        : countingForm(table, logPriors, modelType, smoothing);
    return new NaiveBayesModel({
      options,
      target,
      input,
      form: { ...form, mirror: 0, sharpness: 1, normalised: modelType === "complement" },
      rawPredictionCol,
      convergence: { converged: true, iterations: 0 },
      means: table.pooledMeans(),
      logPriors,
    });
  }
}

/** The classes' priors, and each feature's distribution in each class. */
export class NaiveBayesModel extends LinearModel<NaiveBayesState> {
  readonly type = "NaiveBayesModel";
  /** @internal */
  protected readonly family = "bayes";

  /** The logarithm of each class's prior. */
  get pi(): number[] {
    return [...this.state.logPriors];
  }

  /** For each class and slot, a log probability, or the Gaussian model's mean. */
  get theta(): number[][] {
    const { form, options } = this.state;
    const fromLogOdds = (odds: number) => -Math.log1p(Math.exp(-odds));
    return this.byOutput(
      options.modelType === "bernoulli" ? form.coefficients.map(fromLogOdds) : form.coefficients,
    );
  }

  /** The Gaussian model's variances; otherwise empty. */
  get sigma(): number[][] {
    const { variances } = this.state.form;
    return variances ? this.byOutput(variances) : [];
  }

  /** @internal */
  override get rule(): ValueRule | undefined {
    const { modelType } = this.state.options;
    return modelType === "gaussian" ? undefined : RULES[modelType];
  }
}

function checkNaiveBayesState(given: unknown): NaiveBayesState {
  const state = checkLinearState<NaiveBayesState>(given, "classification");
  ensure(
    naiveBayesOptions.modelType.type.accepts(state.options.modelType) &&
      isFiniteArray(state.logPriors, state.target.classes.length),
    "priors",
  );
  return state;
}

registerStage({
  type: "NaiveBayesModel",
  restore: (state) => new NaiveBayesModel(checkNaiveBayesState(state)),
  onnx: exportLinear,
});
