import { loadAddon } from "../../compute/addon.js";
import { runLongJob, runSettings } from "../../compute/job.js";
import type { BoostingJob, BoostingResult } from "../../compute/trees.js";
import { DataError, ROW } from "../../core/errors.js";
import type { RunOptions } from "../../core/running/run.js";
import { weightedMean } from "../../core/scores/metrics.js";
import { quote } from "../../core/wording.js";
import type { LossDefinition } from "./losses.js";

// Boosting with a loss that JavaScript computes. The addon never calls back: it grows one round
// for each job, and so a worker may end at any time.

/** Where the hessian vanishes, an unlimited Newton step on a logarithmic scale would overshoot wildly. */
const STEP_LIMITS = { identity: Number.MAX_VALUE, exponential: 2, logistic: 10 };

function typicalOffset(
  { link }: LossDefinition,
  offsets: Float64Array,
  weights: Float64Array | undefined,
): number {
  return link === "exponential"
    ? Math.log(weightedMean(offsets.map(Math.exp), weights))
    : weightedMean(offsets, weights);
}

function startingScore(
  loss: LossDefinition,
  labels: Float64Array,
  { weights, validation, offsets, continues }: BoostingJob,
): number {
  if (continues) return 0;
  const learnt = (values: Float64Array) => values.filter((_, row) => !validation?.[row]);
  const [ownLabels, ownWeights] = [learnt(labels), weights && learnt(weights)];
  const mean = weightedMean(ownLabels, ownWeights);
  const usual = {
    identity: mean,
    exponential: Math.log(mean),
    logistic: Math.log(mean / (1 - mean)),
  };
  const start = loss.start ? loss.start(ownLabels, ownWeights) : usual[loss.link];
  if (Number.isFinite(start))
    return start - (offsets ? typicalOffset(loss, learnt(offsets), ownWeights) : 0);
  throw new DataError(
    `the loss ${quote(loss.name)} starts from the score ${quote(start)}; its function start must give a finite number`,
  );
}

function checkValues(
  loss: LossDefinition,
  what: string,
  values: Float64Array,
  min: number,
  round: number,
): void {
  const at = values.findIndex((value) => !(value >= min && Math.abs(value) < Infinity));
  if (at < 0) return;
  throw new DataError(
    `in round ${round + 1}, the loss ${quote(loss.name)} gave the ${what} ${values[at]} for ${ROW}; it must fill in a finite number${min === 0 ? " of at least 0" : ""} for every row`,
    { row: at + 1 },
  );
}

export async function boostInSteps(
  job: BoostingJob,
  loss: LossDefinition,
  run: RunOptions,
): Promise<BoostingResult> {
  const { target, ...settings } = job;
  // A copy, so that no loss can change the caller's frame.
  const labels = Float64Array.from("classes" in target ? target.classes : target.labels);
  const start = startingScore(loss, labels, job);
  const filled = (value: number) => new Float64Array(labels.length).fill(value);
  const step = {
    scores: job.offsets?.map((offset) => start + offset) ?? filled(start),
    gradients: filled(0),
    hessians: filled(0),
    losses: filled(0),
  };
  const { scores, gradients, hessians, losses } = step;
  const addon = await loadAddon(run);
  const stepLimit = STEP_LIMITS[loss.link];
  const booster = addon.openBooster({
    ...settings,
    start,
    stepLimit,
    run: runSettings(addon, run),
  });
  try {
    for (let round = 0; ; round++) {
      run.onProgress?.({ phase: "fit", completed: round, total: job.options.rounds });
      if (round < job.options.rounds) {
        loss.derivatives!(
          { labels, scores },
          gradients.fill(Number.NaN),
          hessians.fill(Number.NaN),
        );
        checkValues(loss, "gradient", gradients, -Infinity, round);
        checkValues(loss, "hessian", hessians, 0, round);
      }
      if (job.validation && round > 0) {
        loss.losses!({ labels, scores }, losses.fill(Number.NaN));
        checkValues(loss, "loss", losses, -Infinity, round - 1);
      }
      const result = await runLongJob(
        (_, jobSettings) => addon.stepBooster({ booster, ...step, run: jobSettings }),
        undefined,
        // The booster has threads of its own.
        { signal: run.signal, threads: 1 },
      );
      if (result) return result;
    }
  } finally {
    addon.closeBooster({ booster });
  }
}
