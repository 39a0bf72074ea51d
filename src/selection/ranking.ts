import { DataError } from "../core/errors.js";
import { mean } from "../core/statistics.js";
import { studentPValue } from "../models/linear/significance.js";

/** How a candidate did, on the most rows that it was tried on. */
export interface Outcome {
  /** One for each fold. Empty if time ran out first. */
  readonly scores: readonly number[];
  /** Of each fold's training rows: under 1 if halving dropped it early, and 0 if time ran out. */
  readonly share: number;
  readonly seconds: number;
}

export interface Standing extends Outcome {
  readonly mean: number;
  /** The sample standard deviation of its scores. */
  readonly deviation: number;
  /** Whether the folds cannot tell it from the winner. */
  readonly tied: boolean;
}

function varianceOf(values: Float64Array): number {
  const centre = mean(values);
  return values.reduce((sum, value) => sum + (value - centre) ** 2, 0) / (values.length - 1);
}

/**
 * A paired t-test at 5%, widened because folds share training rows (Nadeau and Bengio, 2003).
 * `testRatio` is a fold's scored rows over its training rows.
 */
function areTied(one: Float64Array, other: Float64Array, testRatio: number): boolean {
  const gaps = one.map((score, fold) => score - other[fold]!);
  if (gaps.length < 2 || gaps.every((gap) => gap === 0)) return true;
  const error = Math.sqrt((1 / gaps.length + testRatio) * varianceOf(gaps));
  return studentPValue(mean(gaps) / error, gaps.length - 1) >= 0.05;
}

/** The folds in which some candidate has a score. The others, such as those of one class, are left out. */
export function scoredFolds(outcomes: readonly Outcome[]): number[] {
  const count = outcomes.reduce((most, { scores }) => Math.max(most, scores.length), 0);
  return Array.from({ length: count }, (_, fold) => fold).filter((fold) =>
    outcomes.some(({ scores }) => Number.isFinite(scores[fold])),
  );
}

/** The best first: those tried on more rows, then by mean, and then in their own order. NaN never wins. */
export function rankOutcomes<Own extends Outcome>(
  outcomes: readonly Own[],
  { metric, isLargerBetter }: { readonly metric: string; readonly isLargerBetter: boolean },
  testRatio: number,
): (Own & Standing)[] {
  const folds = scoredFolds(outcomes);
  const scoresOf = ({ scores }: Outcome) =>
    Float64Array.from(folds, (fold) => scores[fold] ?? Number.NaN);
  const all = outcomes.map((own) => ({
    ...own,
    mean: mean(scoresOf(own)),
    deviation: Math.sqrt(varianceOf(scoresOf(own))),
  }));
  const sign = isLargerBetter ? 1 : -1;
  const scored = all
    .filter((own) => !Number.isNaN(own.mean))
    .sort((left, right) => right.share - left.share || sign * (right.mean - left.mean));
  const [best] = scored;
  if (!best)
    throw new DataError(
      `no fold defines ${metric}, as when each has labels of one kind; use fewer folds, or another metric`,
    );
  return [
    ...scored.map((own) => ({
      ...own,
      tied: own.share === best.share && areTied(scoresOf(best), scoresOf(own), testRatio),
    })),
    ...all.filter((own) => Number.isNaN(own.mean)).map((own) => ({ ...own, tied: false })),
  ];
}
