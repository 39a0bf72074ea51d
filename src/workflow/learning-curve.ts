import type { Frame } from "../core/frames/frame.js";
import { optionText } from "../core/option-text.js";
import type { RunOptions } from "../core/running/run.js";
import { isLargerBetter } from "../core/scores/metric-names.js";
import type { Transformer } from "../core/stages/stage.js";
import { taskOf, traitsOf } from "../core/tasks/tasks.js";
import { type Warning, warning } from "../core/warning.js";
import { counted } from "../core/wording.js";
import { lastPart } from "../evaluation/explanations/parts.js";
import { labelledPredictions, sampleToScore } from "../evaluation/predictions.js";
import { decisiveScore, scoresOf } from "../evaluation/scores.js";
import type { LearningCurve, TrainSummary } from "../report/summary.js";

const SAMPLE_ROWS = 3000;
/** A model of many rounds is scored on fewer rows, as each step runs its trees afresh. */
const [MAX_ROW_ROUNDS, MIN_SAMPLE_ROWS] = [1_500_000, 1000];
const MAX_STEPS = 10;
const MAX_ROUNDS_SHOWN = 200;
/** The share by which the error must fall over the last step of the curve to be worth a word. */
const MIN_FALL = 0.002;

/** Returns up to `maxCount` numbers from 1 to `last`, closer together at the start. */
function stepsTo(last: number, maxCount: number): number[] {
  return [
    ...new Set(
      Array.from({ length: maxCount }, (_, at) =>
        Math.max(1, Math.round(last * ((at + 1) / maxCount) ** 2)),
      ),
    ),
  ];
}

function recordedCurve(training: readonly number[], validation: readonly number[]): LearningCurve {
  const steps = stepsTo(training.length || validation.length, MAX_ROUNDS_SHOWN);
  const atSteps = (losses: readonly number[]) =>
    losses.length > 0 ? steps.map((step) => losses[step - 1]!) : null;
  return {
    metric: "loss",
    // Only a network that learns in epochs records no training loss.
    unit: training.length > 0 ? "rounds" : "epochs",
    steps,
    training: atSteps(training),
    validation: atSteps(validation),
    test: null,
  };
}

/** How the model's error fell as it grew. Null for one that does not grow, or that is wrapped. */
export async function learningCurveOf(
  whole: Transformer,
  training: Frame,
  test: Frame | undefined,
  weight: string | undefined,
  run: RunOptions,
): Promise<LearningCurve | null> {
  const { growth, target } = lastPart(whole).model;
  if (!growth) return null;
  if ("training" in growth) return recordedCurve(growth.training, growth.validation);
  if (growth.rounds < 2) return null;
  const steps = stepsTo(growth.rounds, MAX_STEPS);
  const metric = taskOf(target!).lossMetric(traitsOf(target!));
  const errorsOn = async (frame: Frame) => {
    const affordable = Math.max(MIN_SAMPLE_ROWS, Math.floor(MAX_ROW_ROUNDS / growth.rounds));
    const sample = sampleToScore(target!, frame, Math.min(SAMPLE_ROWS, affordable));
    const weightCol = weight && frame.has(weight) ? weight : undefined;
    const encoded = await labelledPredictions(whole, sample, run, weightCol ? [weightCol] : []);
    const errors: number[] = [];
    for (const step of steps)
      errors.push(
        decisiveScore(await scoresOf(growth.after(step), encoded, run, [], weightCol), metric),
      );
    return errors;
  };
  return {
    metric,
    unit: growth.unit,
    steps,
    training: await errorsOn(training),
    validation: null,
    test: test ? await errorsOn(test) : null,
  };
}

/** Warns of boosting that reached its last round while its error on the test rows was falling. */
export function stillImproving(summary: TrainSummary): Warning[] {
  const { model, effort, options, rounds, fitCount, learningCurve: curve } = summary;
  if (model !== "gbt" || fitCount || rounds !== options.maxIter || !curve?.test) return [];
  const errors = curve.test.map((score) => (isLargerBetter(curve.metric) ? 1 - score : score));
  const [before, last] = [errors.at(-2)!, errors.at(-1)!];
  // On a small test set one step may fall by chance, so the three before it must have fallen too.
  const isSteady = errors.slice(-5).every((error, at, all) => at === 0 || error < all[at - 1]!);
  if (!isSteady || !(last < before * (1 - MIN_FALL))) return [];
  const more = optionText("set", `maxIter=${4 * rounds}`);
  const remedy = `${optionText("effort", "good")}${effort === "good" ? " with" : ", or"} ${more}`;
  return warning(
    "still-improving",
    `boosting stopped at its limit of ${counted(rounds, "round")}, while its error was still falling (by ${(100 * (1 - last / before)).toFixed(1)}% over the last ${counted(rounds - curve.steps.at(-2)!, "round")}). Try ${remedy}.`,
  );
}
