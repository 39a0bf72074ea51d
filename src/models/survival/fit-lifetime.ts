import type { Cluster } from "../../core/cluster/cluster.js";
import { shareOf } from "../../core/cluster/pooled.js";
import { rowsWhere } from "../../core/frames/partition.js";
import { type Lifetime, logLikelihoodOf } from "../../core/scores/lifetimes.js";
import { weightedMean } from "../../core/scores/metrics.js";

/** Rows with times, of which some are censored. */
export interface Residuals {
  /** The logarithm of each time, less its row's score. */
  readonly residuals: Float64Array;
  readonly events: Int32Array;
  readonly weights: Float64Array;
}

export interface LifetimeFit {
  /** Added to a score, this gives the logarithm of the median. */
  readonly shift: number;
  readonly scale: number;
}

/** Two numbers need no more events, nor censored rows, than this. */
const MAX_ROWS = 4000;
const [MIN_SCALE, MAX_SCALE] = [0.01, 100];
const MAX_STEPS = 100;

/**
 * Picks evenly spaced rows, of the events and of the others apart, however the ranks share them.
 * Each comes with the number of rows that it stands for.
 */
export function sampleRows(cluster: Cluster, events: Int32Array, marks?: Uint8Array) {
  const kinds = [0, 1].map((event) => {
    const count = rowsWhere(
      events.length,
      (row) => events[row] === event && marks?.[row] !== 0,
    ).length;
    const { first, rowCount } = shareOf(cluster, count);
    return { next: first, stride: Math.ceil(rowCount / MAX_ROWS) };
  });
  const kindOf = (row: number) => kinds[events[row]!]!;
  const rows = rowsWhere(
    events.length,
    (row) => marks?.[row] !== 0 && kindOf(row).next++ % kindOf(row).stride === 0,
  );
  return { rows, counts: Float64Array.from(rows, (row) => kindOf(row).stride) };
}

export function joinResiduals(parts: readonly Residuals[]): Residuals {
  return {
    residuals: Float64Array.from(parts.flatMap(({ residuals }) => [...residuals])),
    events: Int32Array.from(parts.flatMap(({ events }) => [...events])),
    weights: Float64Array.from(parts.flatMap(({ weights }) => [...weights])),
  };
}

function logLikelihood(
  lifetime: Lifetime,
  { residuals, events, weights }: Residuals,
  { shift, scale }: LifetimeFit,
) {
  let total = 0;
  for (let row = 0; row < residuals.length; row++)
    total +=
      weights[row]! * logLikelihoodOf(lifetime, scale, residuals[row]! - shift, events[row] === 1);
  return total;
}

/**
 * Newton's step for `slope` and `cut`, where a row's deviate is slope × (residual − shift) − cut. In
 * those two the likelihood is concave.
 */
function newtonStep(
  lifetime: Lifetime,
  rows: Residuals,
  { shift, scale }: LifetimeFit,
  isScaleFixed: boolean,
) {
  let [bySlope, byCut, slopeCurvature, cross, cutCurvature] = [0, 0, 0, 0, 0];
  for (let row = 0; row < rows.residuals.length; row++) {
    const [residual, weight, event] = [
      rows.residuals[row]! - shift,
      rows.weights[row]!,
      rows.events[row]!,
    ];
    const [first, second] = lifetime.derivatives(residual / scale + lifetime.median, event === 1);
    bySlope += weight * (event * scale - first * residual);
    byCut += weight * first;
    slopeCurvature += weight * (second * residual ** 2 + event * scale ** 2);
    cross -= weight * second * residual;
    cutCurvature += weight * second;
  }
  if (isScaleFixed) return { slope: 0, cut: byCut / cutCurvature };
  const determinant = slopeCurvature * cutCurvature - cross ** 2;
  return {
    slope: (cutCurvature * bySlope - cross * byCut) / determinant,
    cut: (slopeCurvature * byCut - cross * bySlope) / determinant,
  };
}

/** Finds the likeliest shift and, unless it is given, scale. The rows must include an event. */
export function fitLifetime(lifetime: Lifetime, rows: Residuals, givenScale?: number): LifetimeFit {
  const { residuals, weights } = rows;
  const shift = weightedMean(residuals, weights);
  const spread = Math.sqrt(
    weightedMean(
      residuals.map((residual) => (residual - shift) ** 2),
      weights,
    ),
  );
  let best = { shift, scale: givenScale ?? Math.min(MAX_SCALE, Math.max(MIN_SCALE, spread)) };
  let highest = logLikelihood(lifetime, rows, best);
  for (let steps = 0; steps < MAX_STEPS; steps++) {
    const [from, before] = [best, highest];
    const { slope, cut } = newtonStep(lifetime, rows, from, givenScale !== undefined);
    for (let share = 1; share > 1e-6 && best === from; share /= 2) {
      const scale = givenScale ?? 1 / (1 / from.scale + share * slope);
      const next = { shift: from.shift + share * cut * scale, scale };
      const found =
        scale >= MIN_SCALE && scale <= MAX_SCALE ? logLikelihood(lifetime, rows, next) : -Infinity;
      if (found > highest) [best, highest] = [next, found];
    }
    if (!(highest - before > 1e-9 * Math.abs(highest))) break;
  }
  return best;
}
