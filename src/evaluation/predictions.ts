import { clusterOf } from "../core/cluster/cluster.js";
import { wholeFrame } from "../core/cluster/pooled-frames.js";
import { DataError, OptionError } from "../core/errors.js";
import { toCategory } from "../core/frames/columns.js";
import type { Frame } from "../core/frames/frame.js";
import { dealGroups, rowsWhere } from "../core/frames/partition.js";
import type { RunOptions } from "../core/running/run.js";
import { intervalColumns } from "../core/scores/coverage.js";
import { type Ranking, rank } from "../core/scores/ranking.js";
import { labelInputs } from "../core/stages/pipeline.js";
import type { Transformer } from "../core/stages/stage.js";
import { classCodes, positiveIndex, type Target } from "../core/stages/target.js";
import { probabilitiesIn } from "../core/tasks/classification.js";
import { predictedFields, taskOf } from "../core/tasks/tasks.js";

export function targetOf(model: Transformer): Target {
  if (model.target) return model.target;
  throw new OptionError(
    "model",
    `this ${model.type} predicts nothing; end the pipeline with a classifier or a regressor`,
  );
}

/**
 * Runs the model on its own inputs and the `carried` columns alone, so that no other column can
 * clash with an output. Those stay with their rows if a stage drops some.
 */
export function predictionsOf(
  model: Transformer,
  frame: Frame,
  run: RunOptions,
  carried: readonly string[] = [],
): Promise<Frame> {
  return model.transform(frame.select(...model.inputs.map(({ name }) => name), ...carried), run);
}

/**
 * The model's predictions beside the labels, which its own stages may have to make. Where ranks share
 * the rows, each gets all of these columns, and no others.
 */
export async function labelledPredictions(
  model: Transformer,
  frame: Frame,
  run: RunOptions,
  carried: readonly string[] = [],
): Promise<Frame> {
  const kept = [...labelInputs(model).map(({ name }) => name), ...carried];
  const local = await predictionsOf(
    model,
    frame,
    run,
    kept.filter((name) => !model.outputs.some((output) => output.name === name)),
  );
  const predictions = clusterOf(run).isShared
    ? wholeFrame(clusterOf(run), local.select(...kept, ...scoredColumns(targetOf(model))))
    : local;
  if (predictions.rowCount > 0) return predictions;
  throw new DataError("there are no rows to evaluate the model on");
}

/**
 * Ranks the rows by the predicted probability of the positive class. Returns undefined unless there
 * are two classes.
 */
export function rankingIn(predictions: Frame, target: Target): Ranking | undefined {
  const positive = target.task === "classification" ? positiveIndex(target) : undefined;
  if (target.task === "regression" || positive === undefined) return undefined;
  const probabilities = probabilitiesIn(predictions, target);
  return rank(
    classCodes(predictions, target.labelCol, target.classes),
    positive,
    (row) => probabilities[2 * row + positive]!,
  );
}

/** Names the label, the predictions that are compared with it, and whatever else the metrics read. */
export function scoredColumns(target: Target): string[] {
  const fields = [...predictedFields(target), ...(taskOf(target).scoringFields?.(target) ?? [])];
  return [
    target.labelCol,
    ...fields.map(({ name }) => name),
    ...intervalColumns(target),
    ...(target.offset ? [target.offset.column] : []),
  ];
}

/** The column whose rows are scored together, and so cannot be sampled apart. */
export function queryColumnOf(target: Target): string | undefined {
  return target.task === "regression" ? target.ranking?.groupCol : undefined;
}

/** About `count` rows at random, with every query whole. */
export function sampleToScore(target: Target, frame: Frame, count: number): Frame {
  if (frame.rowCount <= count) return frame;
  const groupCol = queryColumnOf(target);
  if (!groupCol) return frame.sample({ count });
  const parts = dealGroups(toCategory(frame.scalar(groupCol)), [count, frame.rowCount - count], 0);
  return frame.take(rowsWhere(parts.length, (row) => parts[row] === 0));
}
