import type { Frame } from "../../core/frames/frame.js";
import { rowsWhere } from "../../core/frames/partition.js";
import type { RunOptions } from "../../core/running/run.js";
import { rowLoss } from "../../core/scores/own-losses.js";
import type { Leaderboard } from "../../core/stages/capabilities.js";
import { classCodes, numericLabels, type Target } from "../../core/stages/target.js";
import { sum } from "../../core/statistics.js";
import { sampledRows } from "../../core/tables/sampling.js";
import { predictionWidth } from "../../core/tasks/tasks.js";
import type { FittedMember } from "./fit-members.js";
import { logOfProbability, totalOfRow } from "./pooling.js";
import { chooseWeights, type MeanLoss } from "./weights.js";

/** More predictions would not change a few weights. */
const MAX_VALUES = 200_000;

export interface JudgedRows {
  readonly frame: Frame;
  readonly weights: Float64Array | undefined;
  readonly target: Target;
}

interface Judge {
  readonly metric: string;
  /** The loss of a training row, whose values are those of the row `at`. */
  lossOf(row: number, values: Float64Array, at: number): number;
}

function judgeOf({ frame, target }: JudgedRows): Judge {
  if (target.task === "classification") {
    const codes = classCodes(frame, target.labelCol, target.classes);
    const width = target.classes.length;
    return {
      metric: "logLoss",
      lossOf: (row, logs, at) =>
        Math.log(totalOfRow(logs, at, width)) - logs[at * width + codes[row]!]!,
    };
  }
  const [labels, { loss }] = [numericLabels(frame, target.labelCol), target];
  return {
    metric: loss?.metric ?? "rmse",
    lossOf: (row, values, at) =>
      loss ? rowLoss(loss, labels[row]!, values[at]!) : (values[at]! - labels[row]!) ** 2,
  };
}

/** Scores the members on the rows that all of them left out, and chooses their weights by those. */
export async function rankMembers(
  members: readonly FittedMember[],
  judged: JudgedRows,
  seed: number,
  run: RunOptions,
): Promise<Omit<Leaderboard, "unfinished">> {
  const { frame, weights, target } = judged;
  const width = predictionWidth(target);
  const common = rowsWhere(frame.rowCount, (row) =>
    members.every(({ heldOut }) => !Number.isNaN(heldOut[row * width]!)),
  );
  const rows = sampledRows(common.length, {
    count: Math.min(common.length, Math.ceil(MAX_VALUES / width)),
    seed,
  }).map((at) => common[at]!);
  const { metric, lossOf } = judgeOf(judged);
  const shares = Float64Array.from(rows, (row) => weights?.[row] ?? 1);
  const total = sum(shares);
  const meanLoss: MeanLoss = (values) => {
    let loss = 0;
    for (let at = 0; at < rows.length; at++) loss += shares[at]! * lossOf(rows[at]!, values, at);
    return loss / total;
  };
  const values = members.map(({ heldOut }) =>
    new Float64Array(rows.length * width).map((_, at) => {
      const value = heldOut[rows[Math.floor(at / width)]! * width + (at % width)]!;
      return width > 1 ? logOfProbability(value) : value;
    }),
  );
  const blend = await chooseWeights(values, meanLoss, run);
  const scoreOf = (loss: number) =>
    Number.isFinite(loss) ? (metric === "rmse" ? Math.sqrt(loss) : loss) : null;
  return {
    metric,
    rows: rows.length,
    score: scoreOf(blend.loss),
    members: members.map(({ name }, at) => ({
      name,
      score: scoreOf(meanLoss(values[at]!)),
      weight: blend.weights[at]!,
    })),
  };
}
