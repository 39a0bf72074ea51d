import { clusterOf } from "../core/cluster/cluster.js";
import { splitShared, wholeFrame } from "../core/cluster/pooled-frames.js";
import { DataError } from "../core/errors.js";
import type { Column, Field } from "../core/frames/columns.js";
import type { Frame } from "../core/frames/frame.js";
import { optionText } from "../core/option-text.js";
import { Checkpoint } from "../core/running/checkpoint.js";
import { type FitOptions, runOf } from "../core/running/run.js";
import type { PipelineModel } from "../core/stages/pipeline.js";
import { Estimator } from "../core/stages/stage.js";
import { type ClassificationTarget, classesOf } from "../core/stages/target.js";
import { predictedFields } from "../core/tasks/tasks.js";
import { counted } from "../core/wording.js";
import { costsIn, type ThresholdOptions, tuneThreshold } from "../evaluation/threshold.js";
import { Predictor } from "../models/predictor.js";
import { checkTwoClasses } from "../models/supervised.js";
import { Adjusted } from "./adjusted.js";
import type { Settings } from "./train-options.js";

type ThresholdSettings = Pick<
  Settings,
  "threshold" | "label" | "group" | "time" | "seed" | "weight"
>;

/**
 * Returns the threshold that the settings ask for. The best one is found on a fifth of the training
 * rows, with a model fitted on the rest. A model's own training rows would bias the choice, and the
 * test rows must not influence it.
 */
async function chooseThreshold(
  recipe: Estimator<PipelineModel>,
  training: Frame,
  settings: ThresholdSettings,
  run: FitOptions,
): Promise<{ threshold?: number; trial?: PipelineModel }> {
  const { threshold, label, group, time, seed } = settings;
  if (threshold === undefined || typeof threshold === "number") return { threshold };
  const [fitting, watched] = splitShared(clusterOf(run), training, [0.8, 0.2], {
    seed,
    ...(group || time ? { groupBy: group, orderBy: time } : { stratifyBy: label }),
  }).map((rows) => training.take(rows)) as [Frame, Frame];
  const classesIn = (rows: Frame) =>
    wholeFrame(clusterOf(run), rows.countBy(label)).countBy(label).rowCount;
  if ([fitting, watched].some((rows) => classesIn(rows) < 2)) {
    throw new DataError(
      `${counted(training.rowCount, "training row")} have too few of each class to choose a threshold on; give ${optionText("threshold")} a number`,
    );
  }

  const trial = await recipe.fit(fitting, run);
  const { target } = await tuneThreshold(trial, watched, {
    criterion: threshold,
    weightCol: costsIn(threshold) && settings.weight,
    ...runOf(run),
  });
  return { trial, threshold: target?.task === "classification" ? target.threshold : undefined };
}

/** Stands for a model whose predictions a frame holds already. */
class HeldPredictions extends Predictor {
  readonly type = "HeldPredictions";

  get inputs(): readonly Field[] {
    return predictedFields(this.target);
  }

  override get outputs(): readonly Field[] {
    return [];
  }

  protected async compute(): Promise<Column[]> {
    return [];
  }
}

/**
 * Calibration predicts the training rows out of fold anyway, so the best threshold is found on
 * those calibrated probabilities, with no further fit.
 */
async function fitWithHeldOut(
  recipe: Adjusted,
  training: Frame,
  options: Pick<ThresholdOptions, "criterion" | "weightCol">,
  run: FitOptions,
): Promise<PipelineModel> {
  const { model, heldOut } = await recipe.fitWithHeldOut(training, run);
  if (!heldOut) return model;
  const held = new HeldPredictions({ options: {}, target: model.target! });
  const { target } = await tuneThreshold(held, heldOut, { ...options, ...runOf(run) });
  return model.withTarget(target as ClassificationTarget);
}

/** A pipeline with the choice of its threshold, so that a search can make both within each fold. */
export class Thresholded extends Estimator<PipelineModel> {
  readonly type: string;

  constructor(
    private readonly recipe: Estimator<PipelineModel>,
    private readonly settings: ThresholdSettings,
  ) {
    const { threshold, label, group, time, seed, weight } = settings;
    super({ recipe, threshold, label, group, time, seed, weight });
    // An error that names this estimator is about the recipe.
    this.type = recipe.type;
  }

  /** @internal */
  override get distributes(): boolean {
    return this.recipe.distributes;
  }

  protected async learn(frame: Frame, run: FitOptions): Promise<PipelineModel> {
    const { threshold: asked, label, weight } = this.settings;
    if (asked !== undefined) checkTwoClasses(classesOf(clusterOf(run), frame, label));
    if (this.recipe instanceof Adjusted && asked !== undefined && typeof asked !== "number")
      return fitWithHeldOut(
        this.recipe,
        frame,
        { criterion: asked, weightCol: costsIn(asked) && weight },
        run,
      );
    const { threshold, trial } = await chooseThreshold(this.recipe, frame, this.settings, run);
    // The threshold suits the trial model, which is also further along than a fit that is cut short.
    const standIn = () =>
      run.checkpoint instanceof Checkpoint && run.checkpoint.cutShort.signal.aborted
        ? trial
        : undefined;
    const fitted = standIn() ?? (await this.recipe.fit(frame, run));
    const model = standIn() ?? fitted;
    const costs = costsIn(this.settings.threshold);
    return threshold === undefined
      ? model
      : model.withTarget({ threshold, ...(costs && { costs }) });
  }
}
