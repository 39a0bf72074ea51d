import { clusterOf } from "../core/cluster/cluster.js";
import { splitShared, wholeFrame } from "../core/cluster/pooled-frames.js";
import { DataError } from "../core/errors.js";
import type { Frame } from "../core/frames/frame.js";
import { optionText } from "../core/option-text.js";
import { Checkpoint } from "../core/running/checkpoint.js";
import { type FitOptions, runOf } from "../core/running/run.js";
import type { PipelineModel } from "../core/stages/pipeline.js";
import { Estimator } from "../core/stages/stage.js";
import { classesOf } from "../core/stages/target.js";
import { counted } from "../core/wording.js";
import { costsIn, tuneThreshold } from "../evaluation/threshold.js";
import { checkTwoClasses } from "../models/supervised.js";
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
  if (threshold === undefined) return {};
  checkTwoClasses(classesOf(clusterOf(run), training, label));
  if (typeof threshold === "number") return { threshold };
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

/** A pipeline with the choice of its threshold, so that a search can make both within each fold. */
export class Thresholded extends Estimator<PipelineModel> {
  readonly type = "Thresholded";

  constructor(
    private readonly recipe: Estimator<PipelineModel>,
    private readonly settings: ThresholdSettings,
  ) {
    const { threshold, label, group, time, seed, weight } = settings;
    super({ recipe, threshold, label, group, time, seed, weight });
  }

  /** @internal */
  override get distributes(): boolean {
    return true;
  }

  protected async learn(frame: Frame, run: FitOptions): Promise<PipelineModel> {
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
