import type { Matrix, Step } from "../../compute/algebra/steps.js";
import type { Random } from "../../core/random.js";
import { inSlices, type RunOptions } from "../../core/running/run.js";
import { type Problem, penaltyOf, type Rounds, squaredLengths } from "./problem.js";

// These are the default constants of Adam (Kingma and Ba, 2015).
const RULE = { firstDecay: 0.9, secondDecay: 0.999, epsilon: 1e-8 };

export function shuffle(rows: Int32Array, random: Random, run: RunOptions): Promise<void> {
  return inSlices(rows.length, run, (begin, end) => {
    for (let at = begin; at < end; at++) {
      const other = Math.floor(random.next() * (at + 1));
      const row = rows[at]!;
      rows[at] = rows[other]!;
      rows[other] = row;
    }
  });
}

/** Runs Adam. A round is one epoch, and its objective is the mean over its batches. */
export async function* adam(
  problem: Problem,
  parameters: readonly Matrix[],
  { stepSize, batchSize }: { readonly stepSize: number; readonly batchSize: number },
  random: Random,
  run: RunOptions,
): Rounds {
  const { workspace, penalties, rowCount } = problem;
  const rows = problem.rows.slice();
  // Batches are of equal size, as a last batch of a few rows would move the weights as far as a
  // full one.
  const batchRows = Math.ceil(rowCount / Math.ceil(rowCount / batchSize));
  const rates = new Float64Array(Math.ceil(rowCount / batchRows));
  const [gradient, first, second] = [problem.allocate(), problem.allocate(), problem.allocate()];
  const steps: Step[] = [
    problem.loss(batchRows, parameters, gradient),
    ...parameters.map((weights, at) => ({
      kind: "adam" as const,
      ...{ weights, gradient: gradient[at]!, first: first[at]!, second: second[at]! },
      ...{ ...RULE, rates, penalty: penalties[at]! },
    })),
  ];
  // The moment estimates start at zero, and these terms correct the resulting bias.
  let [firstBias, secondBias] = [1, 1];
  while (true) {
    for (let batch = 0; batch < rates.length; batch++) {
      firstBias *= RULE.firstDecay;
      secondBias *= RULE.secondDecay;
      rates[batch] = (stepSize * Math.sqrt(1 - secondBias)) / (1 - firstBias);
    }
    await shuffle(rows, random, run);
    const [losses] = await workspace.run(steps, { rows, batchRows });
    const penalty = penalties.some((strength) => strength > 0)
      ? penaltyOf(problem, await workspace.run(squaredLengths(parameters)))
      : 0;
    yield { parameters, objective: (losses! * batchRows) / rowCount + penalty };
  }
}
