import { rowsWhere } from "../../core/frames/partition.js";
import { rank } from "../../core/scores/ranking.js";

/** For each distinct log-odds in ascending order, the weight of the rows of a class and of the rest. */
export interface Tally {
  readonly logOdds: Float64Array;
  readonly positives: Float64Array;
  readonly negatives: Float64Array;
}

export function tallyOf(
  codes: Int32Array,
  positive: number,
  logOddsOf: (row: number) => number,
  weights?: Float64Array,
): Tally {
  const { scores, truePositives, falsePositives } = rank(codes, positive, logOddsOf, weights);
  const steps = (totals: Float64Array) =>
    totals.map((total, at) => total - (at > 0 ? totals[at - 1]! : 0)).reverse();
  return {
    logOdds: scores.reverse(),
    positives: steps(truePositives),
    negatives: steps(falsePositives),
  };
}

/** A refit on all the rows shifts a model's log-odds by up to about this. */
const MIN_RANGE = 0.01;

/** Whether the log-odds are so alike that a map which told them apart would not suit the final model. */
export function isFlat({ logOdds }: Pick<Tally, "logOdds">): boolean {
  return logOdds.at(-1)! - logOdds[0]! < MIN_RANGE;
}

/** Ties the log-odds, in place, within each fold whose model is flat although the others may not be. */
export function tieFlatFolds(logOdds: Float64Array, folds: Uint8Array): void {
  const width = logOdds.length / folds.length;
  for (const fold of new Set(folds)) {
    const rows = rowsWhere(folds.length, (row) => folds[row] === fold);
    for (let slot = 0; slot < width; slot++) {
      const own = Float64Array.from(rows, (row) => logOdds[row * width + slot]!).sort();
      if (isFlat({ logOdds: own })) for (const row of rows) logOdds[row * width + slot] = own[0]!;
    }
  }
}
