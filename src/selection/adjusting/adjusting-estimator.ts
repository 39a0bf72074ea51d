import { OptionError } from "../../core/errors.js";
import type { Frame } from "../../core/frames/frame.js";
import { type OptionSpec, required, satisfying } from "../../core/options.js";
import type { FitOptions } from "../../core/running/run.js";
import { Estimator, fitOptionsFor, type Transformer } from "../../core/stages/stage.js";
import type { Target } from "../../core/stages/target.js";
import { checkOutputs } from "../../models/supervised.js";
import { checkPlainTask } from "../../models/wrappers/wrapper.js";
import { targetOfRows } from "../bagging/fit-folds.js";
import { learnerRoles } from "../bagging/options.js";
import type { AdjustedModel } from "./adjusted-model.js";
import {
  type HeldOut,
  type HeldOutPlan,
  type HeldOutSettings,
  predictHeldOut,
} from "./held-out.js";

export function innerOption(kind: "classifier" | "regressor"): OptionSpec<Estimator, "required"> {
  const accepts = (value: unknown) => {
    const roles = value instanceof Estimator ? learnerRoles(value) : undefined;
    return roles !== undefined && (roles.probabilityCol !== undefined) === (kind === "classifier");
  };
  return required(
    satisfying(
      `a ${kind} that is not yet fitted, or a Pipeline or search that ends in one`,
      accepts,
    ),
    "What to fit. All of it is fitted on all the rows, and again within each fold.",
  );
}

export interface Adjustment<Model> {
  readonly model: Model;
  /** For a classifier: labelled training rows, with their adjusted out-of-fold predictions. */
  readonly heldOut?: Frame;
}

/** A fit that is halfway done: the inner model is there, and its folds are still to come. */
export interface Unadjusted<Model> {
  readonly inner: Transformer;
  adjust(run: FitOptions): Promise<Adjustment<Model>>;
}

/** Fits one model on all the rows, and adjusts it by how such models did on rows that they did not see. */
export abstract class AdjustingEstimator<
  Model extends AdjustedModel = AdjustedModel,
> extends Estimator<Model> {
  abstract readonly options: HeldOutSettings;
  /** @internal */
  protected abstract readonly inner: Estimator;

  /** @internal Chooses the rows to predict, and throws if they cannot be enough. */
  protected abstract plan(data: Frame, whole: Target): HeldOutPlan;

  /** @internal */
  protected abstract adjust(
    inner: Transformer,
    heldOut: HeldOut,
    run: FitOptions,
  ): Promise<Adjustment<Model>>;

  /** @internal Checks the rows, and fits the inner model on all of them. */
  async fitInner(data: Frame, run: FitOptions): Promise<Unadjusted<Model>> {
    const { type, options } = this;
    const { predictionCol, probabilityCol, foldCol } = options;
    const whole = targetOfRows(type, data, options, run);
    checkOutputs([predictionCol, probabilityCol ?? []].flat(), data.columnNames);
    const plan = this.plan(data, whole);
    // A tree that is given no inputCols would learn from the foldCol.
    const frame = foldCol ? data.drop(foldCol) : data;
    const inner = await this.inner.fit(frame, fitOptionsFor(this.inner, run));
    if (inner.target?.task !== whole.task)
      throw new OptionError("estimator", `${type}: the estimator must end in its learner`);
    checkPlainTask(type, inner);
    const adjust = async (given: FitOptions) => {
      // Folds run side by side, so they would take their places in a checkpoint in no fixed order.
      const foldRun = fitOptionsFor(this.inner, { ...given, checkpoint: undefined });
      return this.adjust(
        inner,
        await predictHeldOut(type, this.inner, plan, options, foldRun),
        foldRun,
      );
    };
    return { inner, adjust };
  }

  protected async learn(data: Frame, run: FitOptions): Promise<Model> {
    const { adjust } = await this.fitInner(data, run);
    return (await adjust(run)).model;
  }
}
