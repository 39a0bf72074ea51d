import { clusterOf } from "../../core/cluster/cluster.js";
import { OptionError } from "../../core/errors.js";
import type { Frame } from "../../core/frames/frame.js";
import { type Resolved, resolveOptions } from "../../core/options.js";
import type { RunOptions } from "../../core/running/run.js";
import type { Transformer } from "../../core/stages/stage.js";
import { offsetsOf } from "../../core/stages/target.js";
import { quote } from "../../core/wording.js";
import { Learner, regressionRows } from "../supervised.js";
import { distributionOf, isConvex, judgedBy } from "./distributions.js";
import { checkStandardErrors, fitLinear, penaltyPath } from "./fit-linear.js";
import { GeneralizedLinearRegressionModel } from "./generalized-model.js";
import { checkLabels, checkMeanLabel } from "./generalized-rows.js";
import {
  type GeneralizedLinearRegressionOptions,
  generalizedRegressionOptions,
} from "./linear-options.js";

/** A generalised linear model, such as Poisson or gamma regression, with an elastic-net penalty. */
export class GeneralizedLinearRegression extends Learner<GeneralizedLinearRegressionModel> {
  readonly type = "GeneralizedLinearRegression";
  readonly options: Resolved<typeof generalizedRegressionOptions>;

  constructor(options: GeneralizedLinearRegressionOptions = {}) {
    super(options);
    this.options = resolveOptions(this.type, generalizedRegressionOptions, options);
    checkStandardErrors(this.type, this.options);
  }

  /** @internal */
  override checkOptions(): void {
    super.checkOptions();
    distributionOf(this.options);
    const { labelCol, featuresCol = "features", inputCols = [featuresCol] } = this.options;
    const taken = [labelCol, ...inputCols];
    for (const option of ["offsetCol", "predictionCol", "linkPredictionCol"] as const) {
      const name = this.options[option];
      if (name === undefined) continue;
      if (taken.includes(name)) {
        throw new OptionError(
          option,
          `${quote(name)} cannot be the ${option} and also the label, a feature, the offset or the prediction`,
        );
      }
      taken.push(name);
    }
  }

  /** @internal */
  override get pathOption(): string | undefined {
    return isConvex(distributionOf(this.options)) ? penaltyPath(this.options) : undefined;
  }

  /** @internal */
  override follow(previous: Transformer, frame: Frame, run: RunOptions): Promise<Transformer> {
    return this.learn(frame, run, previous);
  }

  /** @internal */
  override get distributes(): boolean {
    return true;
  }

  protected async learn(
    data: Frame,
    run: RunOptions,
    start?: Transformer,
  ): Promise<GeneralizedLinearRegressionModel> {
    const { options } = this;
    const { family, offsetCol, linkPredictionCol } = options;
    const distribution = distributionOf(options);
    const rows = regressionRows(clusterOf(run), data, options, judgedBy(distribution, offsetCol));
    checkLabels(data, options, distribution);
    checkMeanLabel(clusterOf(run), rows, options.labelCol, distribution);
    const labels = {
      loss: "deviance",
      labels: rows.labels,
      offsets: offsetCol ? offsetsOf(rows.frame, offsetCol) : undefined,
      distribution,
      estimatesDispersion: family !== "binomial" && family !== "poisson",
    } as const;
    return new GeneralizedLinearRegressionModel({
      options,
      target: rows.target,
      distribution,
      ...(linkPredictionCol && { linkPredictionCol }),
      ...(await fitLinear(this.type, data, rows, labels, options, run, start)),
    });
  }
}
