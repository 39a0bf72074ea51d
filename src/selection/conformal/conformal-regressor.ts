import { DataError } from "../../core/errors.js";
import type { Frame } from "../../core/frames/frame.js";
import { type Given, resolveOptions } from "../../core/options.js";
import type { FitOptions } from "../../core/running/run.js";
import { stageStateOf } from "../../core/stages/saved-stage.js";
import type { Estimator, Transformer } from "../../core/stages/stage.js";
import { numericLabels, type RegressionTarget, type Target } from "../../core/stages/target.js";
import { dealRows } from "../../core/tables/sampling.js";
import { counted, grouped } from "../../core/wording.js";
import { checkOutputs } from "../../models/supervised.js";
import { AdjustingEstimator, type Adjustment } from "../adjusting/adjusting-estimator.js";
import {
  type HeldOut,
  type HeldOutPlan,
  type HeldOutSettings,
  planHeldOut,
  rowsWanted,
} from "../adjusting/held-out.js";
import { settingsOf } from "../bagging/options.js";
import { ConformalRegressionModel, conformalOptions, rounded } from "./conformal-model.js";
import { endsOf, lowForZeros, rowsNeeded } from "./ranks.js";
import { fitSpread } from "./spread.js";

const SPREAD_FOLDS = 5;

export type ConformalRegressorOptions = Given<typeof conformalOptions>;

/** How many rows to predict for an interval of this level. A higher one has rarer misses to measure. */
export function rowsWantedAt(level: number, enoughRows: number): number {
  return Math.max(rowsNeeded(level), rowsWanted(enoughRows, 10 * (1 - level)));
}

/**
 * Fits any regressor, and adds conformal intervals. Its out-of-fold errors are divided by a model of
 * their size, so that intervals widen where it is unsure.
 */
export class ConformalRegressor extends AdjustingEstimator<ConformalRegressionModel> {
  readonly type = "ConformalRegressor";
  readonly regressor: Estimator;
  readonly options: HeldOutSettings & NonNullable<RegressionTarget["interval"]>;

  constructor(options: ConformalRegressorOptions) {
    super(options);
    const { regressor, ...own } = resolveOptions(this.type, conformalOptions, options ?? {});
    const settings = settingsOf(this.type, regressor, { ...own, stratified: false, repeats: 1 });
    const { labelCol, predictionCol } = settings;
    const { lowCol = `${predictionCol}_low`, highCol = `${predictionCol}_high` } = own;
    checkOutputs([predictionCol, lowCol, highCol], [labelCol]);
    this.regressor = regressor;
    this.options = Object.freeze({ ...own, ...settings, lowCol, highCol });
  }

  /** @internal */
  protected get inner(): Estimator {
    return this.regressor;
  }

  /** @internal */
  protected plan(data: Frame, whole: Target): HeldOutPlan {
    const { level, enoughRows, lowCol, highCol, orderBy } = this.options;
    checkOutputs([lowCol, highCol], data.columnNames);
    const plan = planHeldOut(this.type, data, whole, this.options, rowsWantedAt(level, enoughRows));
    if (plan.rows.length >= rowsNeeded(level)) return plan;
    throw new DataError(
      `an interval of level ${level} needs the errors of at least ${counted(rowsNeeded(level), "row")}, but only ${grouped(plan.rows.length)} can be predicted from ${orderBy ? "earlier" : "other"} rows; choose a lower level, or get more rows`,
    );
  }

  /**
   * Deals the rows for cross-fitting the spread. It must carry over to another fit of the regressor,
   * whose quirks differ, so each fold's errors stay together. Those of a lone fold are dealt afresh.
   */
  #spreadParts({ predicted, folds }: HeldOut): Uint8Array {
    const { seed, groupBy, orderBy } = this.options;
    return folds.some((fold) => fold !== folds[0])
      ? folds.map((fold) => fold % SPREAD_FOLDS)
      : dealRows(this.type, predicted, new Array(SPREAD_FOLDS).fill(1), { seed, groupBy, orderBy });
  }

  /** The raw columns and the prediction, from which the size of a row's error is learnt. */
  #spreadFeatures(inner: Transformer, predicted: Frame): Frame {
    const { predictionCol, groupBy, orderBy } = this.options;
    // New rows have other groups and times. A column that the model converts cannot be read both ways.
    const names = inner.inputs
      .filter(({ name }) => name !== groupBy && name !== orderBy)
      .filter(({ name, kind }) => kind !== "tokens" && predicted.column(name).kind === kind)
      .map(({ name }) => name);
    return predicted
      .select(...names, predictionCol)
      .withColumn(predictionCol, rounded(predicted.numbers(predictionCol)));
  }

  /** @internal */
  protected async adjust(
    inner: Transformer,
    heldOut: HeldOut,
    run: FitOptions,
  ): Promise<Adjustment<ConformalRegressionModel>> {
    const { options } = this;
    const { predicted, data } = heldOut;
    const { labelCol, predictionCol, level, lowCol, highCol, seed } = options;
    const predictions = predicted.numbers(predictionCol);
    const labels = numericLabels(predicted, labelCol);
    const errors = labels.map((label, row) => label - predictions[row]!);
    if (!errors.every(Number.isFinite))
      throw new DataError(
        `${this.type}: some out-of-fold predictions are not finite; look for extreme values among the features`,
      );
    const { model: spread, scales } = await fitSpread(
      this.#spreadFeatures(inner, predicted),
      errors,
      this.#spreadParts(heldOut),
      seed,
      run,
    );
    const scores = errors.map((error, row) => error / scales[row]!);
    const [lowest, high] = endsOf(scores, level);
    const nonNegative = numericLabels(data, labelCol).every((label) => label >= 0);
    const low = nonNegative ? lowForZeros(lowest, { labels, predictions, scales }, level) : lowest;
    const target = {
      ...(inner.target as RegressionTarget),
      labelCol,
      predictionCol,
      interval: { level, lowCol, highCol },
    };
    const state = {
      options,
      target,
      low,
      high,
      nonNegative,
      ...(spread && { spread: stageStateOf(spread) }),
    };
    return { model: new ConformalRegressionModel(state, [inner]) };
  }
}
