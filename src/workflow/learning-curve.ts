import type { Frame } from "../core/frame.js";
import type { RunOptions } from "../core/run.js";
import type { Transformer } from "../core/stage.js";
import { labelledAnswers } from "../evaluation/answers.js";
import { lastPart } from "../evaluation/explanations/parts.js";
import { scoresOf } from "../evaluation/scores.js";
import { NetworkModel } from "../models/neural/network-model.js";
import { TreeModel } from "../models/trees/tree-model.js";
import type { LearningCurve } from "../report/summary.js";

const SAMPLE_ROWS = 3000;
const MOST_STEPS = 10;
const MOST_ROUNDS_SHOWN = 200;

/** Up to `most` numbers from 1 to `last`, closer together at the start. */
function stepsTo(last: number, most: number): number[] {
  return [
    ...new Set(
      Array.from({ length: most }, (_, at) =>
        Math.max(1, Math.round(last * ((at + 1) / most) ** 2)),
      ),
    ),
  ];
}

function networkCurve({ objectiveHistory, validationLosses }: NetworkModel): LearningCurve {
  const steps = stepsTo(objectiveHistory.length, MOST_ROUNDS_SHOWN);
  const atSteps = (losses: number[]) =>
    losses.length > 0 ? steps.map((step) => losses[step - 1]!) : null;
  return {
    metric: "loss",
    unit: "rounds",
    steps,
    training: atSteps(objectiveHistory),
    validation: atSteps(validationLosses),
    test: null,
  };
}

/** How the model's error fell as it grew. Null for one that does not grow, or that is wrapped. */
export async function learningCurveOf(
  whole: Transformer,
  training: Frame,
  test: Frame | undefined,
  run: RunOptions,
): Promise<LearningCurve | null> {
  const { model } = lastPart(whole);
  if (model instanceof NetworkModel) return networkCurve(model);
  if (!(model instanceof TreeModel)) return null;
  const trees: TreeModel = model;
  // DART's later rounds rescale its earlier ones.
  if (trees.rounds < 2 || Object(trees.state.options).boostingType === "dart") return null;
  const steps = stepsTo(trees.rounds, MOST_STEPS);
  const metric = trees.target.task === "regression" ? "rmse" : "logLoss";
  const errorsOn = async (frame: Frame) => {
    const sample = frame.sample({ count: Math.min(SAMPLE_ROWS, frame.rowCount) });
    const encoded = await labelledAnswers(whole, sample, run);
    const errors: number[] = [];
    for (const step of steps)
      errors.push((await scoresOf(trees.firstRounds(step), encoded, run)).metrics[metric]!);
    return errors;
  };
  const unit = trees.state.averaged ? "trees" : "rounds";
  return {
    metric,
    unit,
    steps,
    training: await errorsOn(training),
    validation: null,
    test: test ? await errorsOn(test) : null,
  };
}
