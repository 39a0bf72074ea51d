import { DataError } from "../core/errors.js";
import { metricNamed, rangeOfMetric } from "../core/scores/metric-names.js";
import { mean } from "../core/statistics.js";
import { criticalT, studentPValue } from "../models/linear/significance.js";

/** A candidate's results on the largest share of the rows that it was tried on. */
export interface Outcome {
  /** There is one score for each fold, or none if time ran out first. */
  readonly scores: readonly number[];
  /**
   * The share of each fold's training rows that it used: under 1 if halving dropped it early, and 0
   * if time ran out.
   */
  readonly share: number;
  readonly seconds: number;
}

export interface Standing extends Outcome {
  readonly mean: number;
  /** The sample standard deviation of its scores. */
  readonly deviation: number;
  /** The ends of the mean's 95% interval. */
  readonly low: number;
  readonly high: number;
  /** Whether its scores are not significantly different from the winner's. */
  readonly tied: boolean;
}

function varianceOf(values: Float64Array): number {
  const centre = mean(values);
  return values.reduce((sum, value) => sum + (value - centre) ** 2, 0) / (values.length - 1);
}

/**
 * Returns the standard error of a mean over folds, corrected for their shared training rows (Nadeau
 * and Bengio, 2003). `testRatio` is a fold's scored rows divided by its training rows.
 */
function standardError(scores: Float64Array, testRatio: number): number {
  return Math.sqrt((1 / scores.length + testRatio) * varianceOf(scores));
}

/** Whether a paired t-test at the 5% level finds no difference between two candidates' scores. */
function areTied(one: Float64Array, other: Float64Array, testRatio: number): boolean {
  const differences = one.map((score, fold) => score - other[fold]!);
  if (differences.length < 2 || differences.every((difference) => difference === 0)) return true;
  return (
    studentPValue(
      mean(differences) / standardError(differences, testRatio),
      differences.length - 1,
    ) >= 0.05
  );
}

/** The folds in which some candidate has a score. The others, such as those of one class, are left out. */
export function scoredFolds(outcomes: readonly Outcome[]): number[] {
  const count = outcomes.reduce((longest, { scores }) => Math.max(longest, scores.length), 0);
  return Array.from({ length: count }, (_, fold) => fold).filter((fold) =>
    outcomes.some(({ scores }) => Number.isFinite(scores[fold])),
  );
}

/**
 * Sorts the candidates, the best first: by the share of rows tried, then by mean score, then by
 * original order. NaN never wins.
 */
export function rankOutcomes<Own extends Outcome>(
  outcomes: readonly Own[],
  { metric, isLargerBetter }: { readonly metric: string; readonly isLargerBetter: boolean },
  testRatio: number,
): (Own & Standing)[] {
  const folds = scoredFolds(outcomes);
  const scoresOf = ({ scores }: Outcome) =>
    Float64Array.from(folds, (fold) => scores[fold] ?? Number.NaN);
  const errors = folds.length > 1 ? criticalT(folds.length - 1) : Number.NaN;
  // Evaluators have a few metrics of their own. All are shares or errors, but for `var`.
  const [lowest, highest] = metricNamed(metric)
    ? rangeOfMetric(metric)
    : [0, isLargerBetter && metric !== "var" ? 1 : Infinity];
  const all = outcomes.map((outcome) => {
    const scores = scoresOf(outcome);
    const [centre, reach] = [mean(scores), errors * standardError(scores, testRatio)];
    const deviation = Math.sqrt(varianceOf(scores));
    const [low, high] = [Math.max(lowest, centre - reach), Math.min(highest, centre + reach)];
    return { ...outcome, mean: centre, deviation, low, high };
  });
  const sign = isLargerBetter ? 1 : -1;
  const scored = all
    .filter((outcome) => !Number.isNaN(outcome.mean))
    .sort((left, right) => right.share - left.share || sign * (right.mean - left.mean));
  const [best] = scored;
  if (!best)
    throw new DataError(
      `no fold defines ${metric}, as when each has labels of one kind; use fewer folds, or another metric`,
    );
  return [
    ...scored.map((outcome) => ({
      ...outcome,
      tied: outcome.share === best.share && areTied(scoresOf(best), scoresOf(outcome), testRatio),
    })),
    ...all
      .filter((outcome) => Number.isNaN(outcome.mean))
      .map((outcome) => ({ ...outcome, tied: false })),
  ];
}
