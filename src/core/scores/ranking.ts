import { Frame } from "../frames/frame.js";

/** For each distinct score from the highest down, how much of each class scores that or more. */
export interface Ranking {
  readonly scores: Float64Array;
  readonly truePositives: Float64Array;
  readonly falsePositives: Float64Array;
}

/** Returns the scores in ascending order, with their weights if there are any. */
function sortSide(
  scores: Float64Array,
  weights: Float64Array | undefined,
): [Float64Array, Float64Array | undefined] {
  if (!weights) return [scores.sort(), undefined];
  const order = Uint32Array.from(scores.keys()).sort(
    (left, right) => scores[left]! - scores[right]!,
  );
  return [scores.map((_, at) => scores[order[at]!]!), weights.map((_, at) => weights[order[at]!]!)];
}

/**
 * Ranks the rows by score. Tied scores form one step of the curve. `scoreOf` must never return NaN.
 */
export function rank(
  truth: Int32Array,
  positive: number,
  scoreOf: (row: number) => number,
  weights?: Float64Array,
): Ranking {
  const parted = new Float64Array(truth.length);
  const partedWeights = weights && new Float64Array(truth.length);
  let split = 0;
  for (let row = 0, back = truth.length; row < truth.length; row++) {
    const at = truth[row] === positive ? split++ : --back;
    parted[at] = scoreOf(row);
    if (partedWeights) partedWeights[at] = weights[row]!;
  }
  const [highs, highWeights] = sortSide(
    parted.subarray(0, split),
    partedWeights?.subarray(0, split),
  );
  const [lows, lowWeights] = sortSide(parted.subarray(split), partedWeights?.subarray(split));

  const scores = new Float64Array(truth.length);
  const truePositives = new Float64Array(truth.length);
  const falsePositives = new Float64Array(truth.length);
  let steps = 0;
  for (
    let high = highs.length, low = lows.length, found = 0, mistaken = 0;
    high + low > 0;
    steps++
  ) {
    const score = Math.max(
      high > 0 ? highs[high - 1]! : -Infinity,
      low > 0 ? lows[low - 1]! : -Infinity,
    );
    for (; high > 0 && !(highs[high - 1]! < score); high--)
      found += highWeights ? highWeights[high - 1]! : 1;
    for (; low > 0 && !(lows[low - 1]! < score); low--)
      mistaken += lowWeights ? lowWeights[low - 1]! : 1;
    scores[steps] = score;
    truePositives[steps] = found;
    falsePositives[steps] = mistaken;
  }
  return {
    scores: scores.subarray(0, steps),
    truePositives: truePositives.subarray(0, steps),
    falsePositives: falsePositives.subarray(0, steps),
  };
}

export function areasOf({ truePositives, falsePositives }: Omit<Ranking, "scores">): {
  areaUnderROC: number;
  areaUnderPR: number;
  gini: number;
} {
  let pairs = 0;
  let precisions = 0;
  let found = 0;
  let mistaken = 0;
  for (let step = 0; step < truePositives.length; step++) {
    const gained = truePositives[step]! - found;
    pairs += (falsePositives[step]! - mistaken) * (found + gained / 2);
    found = truePositives[step]!;
    mistaken = falsePositives[step]!;
    if (gained > 0) precisions += (gained * found) / (found + mistaken);
  }
  const areaUnderROC = pairs / (found * mistaken);
  return { areaUnderROC, areaUnderPR: precisions / found, gini: 2 * areaUnderROC - 1 };
}

/**
 * The ROC and precision-recall curves. The first point predicts no positives; each later one
 * predicts positive for rows that reach its `threshold`.
 */
export interface Curves {
  /** `threshold`, `falsePositiveRate` and `truePositiveRate`. */
  readonly roc: Frame;
  /** `threshold`, `recall` and `precision`. */
  readonly pr: Frame;
}

export function curvesOf({ scores, truePositives, falsePositives }: Ranking): Curves {
  const after = (first: number, values: Float64Array) => {
    const all = new Float64Array(values.length + 1).fill(first, 0, 1);
    all.set(values, 1);
    return all;
  };
  const rates = (counts: Float64Array) => {
    const total = counts.at(-1)!;
    return after(0, counts).map((count) => count / total);
  };
  const threshold = after(Infinity, scores);
  const recall = rates(truePositives);
  const precision = after(
    1,
    truePositives.map((found, step) => found / (found + falsePositives[step]!)),
  );
  return {
    roc: Frame.fromColumns({
      threshold,
      falsePositiveRate: rates(falsePositives),
      truePositiveRate: recall,
    }),
    pr: Frame.fromColumns({ threshold, recall, precision }),
  };
}
