import { type RunOptions, yieldToEventLoop } from "../../core/running/run.js";

// Ensemble selection (Caruana and others, 2004): members are added one at a time, and may come again.

/** Each addition is a weight of at least 1 in so many, which keeps members of no real use out. */
const ADDITIONS = 25;

/** The mean loss of a member's values, or of a mean of several members'. */
export type MeanLoss = (values: Float64Array) => number;

export interface Blend {
  readonly weights: readonly number[];
  readonly loss: number;
}

/** Returns the best blend on the way, which is never worse than the best member. Ties go to the earlier. */
export async function chooseWeights(
  members: readonly Float64Array[],
  meanLoss: MeanLoss,
  run: RunOptions,
): Promise<Blend> {
  const { length } = members[0]!;
  const [total, trial] = [new Float64Array(length), new Float64Array(length)];
  const counts = members.map(() => 0);
  let best: Blend = { weights: members.map((_, at) => Number(at === 0)), loss: Infinity };
  for (let added = 1; added <= ADDITIONS; added++) {
    const losses = members.map((values) => {
      for (let row = 0; row < length; row++) trial[row] = (total[row]! + values[row]!) / added;
      const loss = meanLoss(trial);
      return Number.isNaN(loss) ? Infinity : loss;
    });
    const loss = Math.min(...losses);
    const chosen = losses.indexOf(loss);
    counts[chosen]!++;
    for (let row = 0; row < length; row++) total[row]! += members[chosen]![row]!;
    if (loss < best.loss) best = { weights: counts.map((count) => count / added), loss };
    await yieldToEventLoop(run);
  }
  return best;
}
