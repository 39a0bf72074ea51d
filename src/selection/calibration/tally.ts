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
