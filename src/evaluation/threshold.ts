import { DataError, OptionError } from "../core/errors.js";
import { checkFrame, type Frame } from "../core/frames/frame.js";
import {
  columnName,
  type Given,
  optional,
  parseNumber,
  required,
  resolveOptions,
  satisfying,
} from "../core/options.js";
import { checkRun, runOf, runOptions } from "../core/running/run.js";
import { areCosts, type Costs } from "../core/scores/costs.js";
import { weightedMean } from "../core/scores/metrics.js";
import { type Ranking, rank } from "../core/scores/ranking.js";
import { checkModel, type Transformer } from "../core/stages/stage.js";
import { classCodes, positiveIndex, type Target, weightsOf } from "../core/stages/target.js";
import { probabilitiesIn } from "../core/tasks/classification.js";
import { quote } from "../core/wording.js";
import { labelledPredictions, targetOf } from "./predictions.js";

type Criterion = "youden" | "f1" | `cost:${number},${number}`;

/** Reads the costs of a criterion such as "cost:1,5". Anything else gives undefined. */
export function costsIn(criterion: unknown): Costs | undefined {
  const match = typeof criterion === "string" && /^cost:([^,]*),([^,]*)$/.exec(criterion);
  if (!match) return undefined;
  const [falsePositive, falseNegative] = match.slice(1).map(parseNumber);
  if (typeof falsePositive !== "number" || typeof falseNegative !== "number") return undefined;
  const costs = { falsePositive, falseNegative };
  return areCosts(costs) ? costs : undefined;
}

export const thresholdCriterion = satisfying<Criterion>(
  '"youden", "f1", or the costs of a false positive and a false negative (as in "cost:1,5"; neither negative, and not both 0)',
  (value) => value === "youden" || value === "f1" || costsIn(value) !== undefined,
);

export const thresholdOptions = {
  criterion: required(
    thresholdCriterion,
    "What to maximise: sensitivity plus specificity (Youden's index), or the positive class's F1. With costs, the mean cost is minimised, and the model keeps them.",
  ),
  weightCol: optional(columnName, "A column of row weights. By default, every row counts once."),
  ...runOptions,
};

export type ThresholdOptions = Given<typeof thresholdOptions>;

/** Rates a decision by the positives that it finds, and the negatives that it mistakes for them. */
type Merit = (found: number, mistaken: number) => number;

/** Finds the last step of the ranking to take as positive. Ties go to the highest threshold. */
function bestStep({ truePositives, falsePositives }: Ranking, merit: Merit): number {
  const meritAt = (step: number) => merit(truePositives[step]!, falsePositives[step]!);
  let best = 0;
  for (let step = 1; step < truePositives.length; step++)
    if (meritAt(step) > meritAt(best)) best = step;
  return best;
}

/** Returns the threshold that is halfway between a step's score and the next lower one. */
function thresholdBelow({ scores }: Ranking, step: number): number {
  const [lowest, next] = [scores[step]!, scores[step + 1] ?? 0];
  const halfway = (lowest + next) / 2;
  return halfway < lowest ? halfway : next;
}

/** A constant decision wins unless some threshold is cheaper. */
function cheapestThreshold(ranking: Ranking, { falsePositive, falseNegative }: Costs): number {
  const { scores, truePositives, falsePositives } = ranking;
  const saving: Merit = (found, mistaken) => found * falseNegative - mistaken * falsePositive;
  const step = bestStep(ranking, saving);
  const best = saving(truePositives[step]!, falsePositives[step]!);
  if (best <= 0) return 1;
  if (best > saving(truePositives.at(-1)!, falsePositives.at(-1)!))
    return thresholdBelow(ranking, step);
  // Trees can give a probability of exactly 0, which is not above a threshold of 0.
  return scores.at(-1)! > 0 ? 0 : -1;
}

function bestThreshold(ranking: Ranking, criterion: Criterion): number {
  const costs = costsIn(criterion);
  if (costs) return cheapestThreshold(ranking, costs);
  const [positives, negatives] = [ranking.truePositives.at(-1)!, ranking.falsePositives.at(-1)!];
  // Youden's index is kept in whole numbers, so that ties are exact.
  const merit: Merit = (found, mistaken) =>
    criterion === "f1"
      ? found / (positives + found + mistaken)
      : found * negatives - mistaken * positives;
  return thresholdBelow(ranking, bestStep(ranking, merit));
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
  const { criterion, weightCol, ...settings } = resolveOptions(
    "tuneThreshold",
    thresholdOptions,
    options ?? {},
  );
  const positive = target.task === "classification" ? positiveIndex(target) : undefined;
  if (target.task === "regression" || positive === undefined)
    throw new OptionError("threshold", "a threshold takes a classifier of two classes");
  const run = checkRun("tuneThreshold", runOf(settings));
  const predictions = await labelledPredictions(model, frame, run, weightCol ? [weightCol] : []);
  const probabilities = probabilitiesIn(predictions, target);
  const ranking = rank(
    classCodes(predictions, target.labelCol, target.classes),
    positive,
    (row) => probabilities[2 * row + positive]!,
    weightCol ? weightsOf(predictions, weightCol) : undefined,
  );
  if (!ranking.truePositives.at(-1) || !ranking.falsePositives.at(-1))
    throw new DataError(
      `a threshold is chosen on rows of both classes, but these have only one of ${quote(target.labelCol)}${weightCol ? " with any weight" : ""}`,
      { column: target.labelCol },
    );
  const costs = costsIn(criterion);
  return model.withTarget({
    threshold: bestThreshold(ranking, criterion),
    ...(costs && { costs }),
  });
}

/**
 * Returns the accuracy that a model would have without its threshold, which shows what the
 * threshold gives up. It is undefined if there is none.
 */
export function unthresholdedAccuracy(
  target: Target,
  predictions: Frame,
  weightCol?: string,
): number | undefined {
  if (target.task === "regression" || target.threshold === undefined) return undefined;
  const truth = classCodes(predictions, target.labelCol, target.classes);
  const probabilities = probabilitiesIn(predictions, target);
  const isRight = new Float64Array(truth.length).map((_, row) =>
    Number(truth[row] === Number(probabilities[2 * row + 1]! > probabilities[2 * row]!)),
  );
  return weightedMean(isRight, weightCol ? weightsOf(predictions, weightCol) : undefined);
}
