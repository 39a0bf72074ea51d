import type { Frame } from "../core/frames/frame.js";
import { Checkpoint } from "../core/running/checkpoint.js";
import type { FitOptions } from "../core/running/run.js";
import { PipelineModel } from "../core/stages/pipeline.js";
import { Estimator } from "../core/stages/stage.js";
import { freeName } from "../core/wording.js";
import type { AdjustingEstimator, Adjustment } from "../selection/adjusting/adjusting-estimator.js";
import { heldOutOptions, rowsWanted } from "../selection/adjusting/held-out.js";
import { CalibratedClassifier } from "../selection/calibration/calibrated-classifier.js";
import type { CalibrationMethod } from "../selection/calibration/fit-calibration.js";
import { ConformalRegressor, rowsWantedAt } from "../selection/conformal/conformal-regressor.js";

interface AdjustedSettings {
  readonly calibrate?: boolean | CalibrationMethod;
  readonly interval?: number;
  readonly group?: string;
  readonly time?: string;
  readonly folds?: number;
  readonly seed: number;
}

/** The most folds that are fitted beside a model of these rows, whose classes have these shares. */
export function adjustingFits(
  { calibrate, interval, time, folds }: AdjustedSettings,
  rowCount: number,
  shares: readonly number[],
): number {
  if (!calibrate && !interval) return 0;
  const [numFolds, enoughRows] = [
    heldOutOptions.numFolds.default!,
    heldOutOptions.enoughRows.default!,
  ];
  if (folds) return numFolds;
  const wanted = interval
    ? rowsWantedAt(interval, enoughRows)
    : rowsWanted(enoughRows, Math.min(...shares));
  return Math.min(numFolds, Math.ceil((wanted * numFolds) / (time ? rowCount / 2 : rowCount)));
}

/** Runs work that gives way, with no result, if the fit is cut short. */
async function unlessCutShort<Result>(
  run: FitOptions,
  work: (run: FitOptions) => Promise<Result>,
): Promise<Result | undefined> {
  if (!(run.checkpoint instanceof Checkpoint)) return work(run);
  const cutShort = run.checkpoint.cutShort.signal;
  if (cutShort.aborted) return undefined;
  const signals = [cutShort, run.signal ?? []].flat();
  const either = new AbortController();
  const abort = () => either.abort(run.signal?.reason);
  for (const signal of signals) signal.addEventListener("abort", abort);
  try {
    run.signal?.throwIfAborted();
    return await work({ ...run, signal: either.signal });
  } catch (error) {
    if (cutShort.aborted) return undefined;
    throw error;
  } finally {
    for (const signal of signals) signal.removeEventListener("abort", abort);
  }
}

/**
 * A pipeline with its calibration or its interval. Each fold fits the whole pipeline, but in the
 * model only the last stage is wrapped, so that the features can still be seen and explained.
 */
export class Adjusted extends Estimator<PipelineModel> {
  readonly type: string;

  constructor(
    private readonly recipe: Estimator<PipelineModel>,
    private readonly settings: AdjustedSettings,
  ) {
    const { calibrate, interval, group, time, seed } = settings;
    super({ recipe, calibrate, interval, group, time, seed });
    this.type = calibrate ? "CalibratedClassifier" : "ConformalRegressor";
  }

  #wrapperFor({ columnNames }: Frame): AdjustingEstimator {
    const { calibrate, interval, group, time, seed } = this.settings;
    const folds = { groupBy: group, orderBy: time, seed };
    if (calibrate) {
      const method = calibrate === true ? undefined : calibrate;
      return new CalibratedClassifier({ classifier: this.recipe, method, ...folds });
    }
    return new ConformalRegressor({
      regressor: this.recipe,
      level: interval,
      lowCol: freeName("prediction_low", columnNames),
      highCol: freeName("prediction_high", columnNames),
      ...folds,
    });
  }

  /** A fit that is cut short keeps the model so far as it is, since its folds would take too long. */
  async fitWithHeldOut(frame: Frame, run: FitOptions): Promise<Adjustment<PipelineModel>> {
    const { inner, adjust } = await this.#wrapperFor(frame).fitInner(frame, run);
    const plain = inner as PipelineModel;
    const adjusted = await unlessCutShort(run, adjust);
    if (!adjusted) return { model: plain };
    const last = adjusted.model.around(plain.stages.at(-1)!);
    return { ...adjusted, model: new PipelineModel(plain.stages.with(-1, last)) };
  }

  protected async learn(frame: Frame, run: FitOptions): Promise<PipelineModel> {
    return (await this.fitWithHeldOut(frame, run)).model;
  }
}
