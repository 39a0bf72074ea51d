// The finite-sample quantiles of split conformal prediction (Lei and others, 2018), with equal tails.

/** In binary, 1 - 0.9 is a little less than a tenth. */
const ROUNDING = 1e-9;

/** The fewest scores from which an interval of this level can be made. */
export function rowsNeeded(level: number): number {
  return Math.max(2, Math.ceil((2 - 2 * ROUNDING) / (1 - level)) - 1);
}

/**
 * The ends between which a new score falls with a chance of at least `level`, if it is like these.
 * They are widened to take in 0, so that an interval always holds its prediction.
 */
export function endsOf(scores: Float64Array, level: number): [low: number, high: number] {
  const rank = Math.max(1, Math.floor(((scores.length + 1) * (1 - level)) / 2 + ROUNDING));
  const sorted = scores.toSorted();
  return [Math.min(0, sorted[rank - 1]!), Math.max(0, sorted.at(-rank)!)];
}

/** Held-out rows, as the intervals see them. */
interface ScaledRows {
  readonly labels: Float64Array;
  readonly predictions: ArrayLike<number>;
  readonly scales: Float64Array;
}

/**
 * Where many labels are 0, as most claims are, the misses that the low end is allowed would all
 * fall on the few rows whose intervals begin above 0. If those rows miss more than the level allows
 * by their zeros alone, the end is lowered until it takes in every 0.
 */
export function lowForZeros(
  low: number,
  { labels, predictions, scales }: ScaledRows,
  level: number,
): number {
  let [raised, missed, lowest] = [0, 0, low];
  for (let row = 0; row < labels.length; row++) {
    const scoreOfZero = -predictions[row]! / scales[row]!;
    if (scoreOfZero >= low) continue;
    raised++;
    if (labels[row] !== 0) continue;
    missed++;
    lowest = Math.min(lowest, scoreOfZero);
  }
  return missed > (1 - level) * raised ? lowest : low;
}
