import type { Frame } from "../../core/frame.js";
import { type Resolved, resolveOptions } from "../../core/options.js";
import type { RunOptions } from "../../core/run.js";
import { Estimator } from "../../core/stage.js";
import type { ClassificationTarget } from "../../core/target.js";
import { classificationRows } from "../supervised.js";
import { classTarget, fitLinear } from "./fit-linear.js";
import { LinearModel, type LinearState } from "./linear-model.js";
import { type LinearSVCOptions, linearSvcOptions } from "./linear-options.js";

type Options = Resolved<typeof linearSvcOptions>;

/** A linear support vector machine: hinge loss and an L2 penalty. With more than two classes, one for each. */
export class LinearSVC extends Estimator<LinearSVCModel> {
  readonly type = "LinearSVC";
  readonly options: Options;

  constructor(options: LinearSVCOptions = {}) {
    super();
    this.options = resolveOptions(this.type, linearSvcOptions, options);
  }

  protected async learn(data: Frame, run: RunOptions): Promise<LinearSVCModel> {
    const { options } = this;
    const rows = classificationRows(data, options);
    const fitted = await fitLinear(
      this.type,
      data,
      rows,
      classTarget("hinge", rows.target, rows.codes),
      options,
      run,
    );
    const model = new LinearSVCModel({ options, target: rows.target, ...fitted });
    // Like Spark's, this threshold is on the score. A model keeps it as the probability there.
    const { threshold } = options;
    return threshold === undefined
      ? model
      : model.withThreshold(1 / (1 + Math.exp(-2 * fitted.form.sharpness * threshold)));
  }
}

export class LinearSVCModel extends LinearModel<LinearState<Options, ClassificationTarget>> {
  readonly type = "LinearSVCModel";
}
