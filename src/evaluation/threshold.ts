import { DataError, OptionError } from "../core/errors.js";
import { checkFrame, type Frame } from "../core/frame.js";
import { type Given, oneOf, required, resolveOptions } from "../core/options.js";
import { PipelineModel } from "../core/pipeline.js";
import { checkRun, runOf, runOptions } from "../core/run.js";
import type { Ranking } from "../core/scores/ranking.js";
import { checkModel, type Transformer } from "../core/stage.js";
import { quote } from "../core/wording.js";
import { Predictor } from "../models/predictor.js";
import { labelledAnswers, rankingIn, targetOf } from "./answers.js";

export const thresholdCriterion = oneOf("youden", "f1");

export const thresholdOptions = {
  criterion: required(
    thresholdCriterion,
    "What to maximise: sensitivity plus specificity (Youden's index), or the positive class's F1.",
  ),
  ...runOptions,
};

export type ThresholdOptions = Given<typeof thresholdOptions>;

/** Halfway between the lowest score taken as positive and the next. Of equally good ones, the highest. */
export function bestThreshold(
  { scores, truePositives, falsePositives }: Ranking,
  criterion: ThresholdOptions["criterion"],
): number {
  const [positives, negatives] = [truePositives.at(-1)!, falsePositives.at(-1)!];
  // Youden's index is kept in whole numbers, so that ties are exact.
  const merit = (found: number, mistaken: number) =>
    criterion === "f1"
      ? found / (positives + found + mistaken)
      : found * negatives - mistaken * positives;
  let best = 0;
  for (let step = 1; step < scores.length; step++) {
    if (
      merit(truePositives[step]!, falsePositives[step]!) >
      merit(truePositives[best]!, falsePositives[best]!)
    )
      best = step;
  }
  const [lowest, next] = [scores[best]!, scores[best + 1] ?? 0];
  const halfway = (lowest + next) / 2;
  return halfway < lowest ? halfway : next;
}

/** The model, with the stage that predicts given this threshold. */
export function withThreshold<Model extends Transformer>(model: Model, threshold: number): Model {
  if (model instanceof Predictor) return model.withThreshold(threshold);
  if (!(model instanceof PipelineModel)) throw new TypeError(`${model.type} takes no threshold`);
  const last = model.stages.findLastIndex((stage) => stage.target);
  const stages = model.stages.with(last, withThreshold(model.stages[last]!, threshold));
  return new PipelineModel(stages, model.state.source) as Transformer as Model;
}

/**
 * A copy of a two-class model that keeps the best threshold for these rows, in `target.threshold`.
 * Give it rows that are used neither for fitting nor for the final score.
 */
export async function tuneThreshold<Model extends Transformer>(
  model: Model,
  frame: Frame,
  options: ThresholdOptions,
): Promise<Model> {
  const target = targetOf(checkModel("tuneThreshold", model));
  checkFrame("tuneThreshold", frame);
  const { criterion, ...settings } = resolveOptions(
    "tuneThreshold",
    thresholdOptions,
    options ?? {},
  );
  const ranking = rankingIn(
    await labelledAnswers(model, frame, checkRun("tuneThreshold", runOf(settings))),
    target,
  );
  if (!ranking) throw new OptionError("threshold", "a threshold takes a classifier of two classes");
  if (ranking.truePositives.at(-1) && ranking.falsePositives.at(-1))
    return withThreshold(model, bestThreshold(ranking, criterion));
  throw new DataError(
    `a threshold is chosen on rows of both classes, but these have only one of ${quote(target.labelCol)}`,
    { column: target.labelCol },
  );
}
