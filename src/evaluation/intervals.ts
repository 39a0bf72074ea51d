import { toCategory } from "../core/frames/columns.js";
import type { Frame } from "../core/frames/frame.js";
import { dealGroups, rowsWhere } from "../core/frames/partition.js";
import { Random } from "../core/random.js";
import type { RunOptions } from "../core/running/run.js";
import { paced, type Steps } from "../core/running/steps.js";
import { rangeOfMetric } from "../core/scores/metric-names.js";
import type { BuiltInMetrics, Metrics } from "../core/scores/metrics.js";
import { type Target, weightsOf } from "../core/stages/target.js";
import { quantileOfSorted } from "../core/statistics.js";
import type { Measure } from "../core/tasks/task.js";
import { measureOf } from "./defined-metrics.js";
import { queryColumnOf, scoredColumns } from "./predictions.js";
import type { Scores } from "./scores.js";

/** For each metric, the ends of its 95% interval. Both are NaN if the rows cannot define it. */
export type Intervals = { readonly [Name in keyof BuiltInMetrics]: readonly [number, number] } & {
  readonly [name: string]: readonly [number, number];
};

/**
 * With more rows than this, only a sample is bootstrapped, and its intervals are rescaled to the
 * full row count.
 */
const MAX_ROWS = 10_000;
/** The sample grows, up to ten times, so as to hold this many of the rarest class. */
const RARE_ROWS = 300;
/** Bounds the rows times the bootstrap resamples, which number from 200 to 1,000. */
const MAX_WORK = 2e6;

/** Assigns each row to the unit that the bootstrap draws: its group, or else the row itself. */
function unitsOf(
  predictions: Frame,
  groupCol: string | undefined,
): { units: Int32Array; count: number } {
  if (!groupCol)
    return {
      units: new Int32Array(predictions.rowCount).map((_, row) => row),
      count: predictions.rowCount,
    };
  const numbers = new Map<number, number>();
  const units = toCategory(predictions.scalar(groupCol)).codes.map((code) => {
    if (!numbers.has(code)) numbers.set(code, numbers.size);
    return numbers.get(code)!;
  });
  return { units, count: numbers.size };
}

/** The rows to resample, and their share of all the rows or groups. */
function sampleOf(
  predictions: Frame,
  { perClass = [] }: Scores,
  groupCol: string | undefined,
): { rows: Frame; share: number } {
  const rarest = Math.min(...perClass.map(({ support }) => support || Infinity));
  const count = Math.min(
    10 * MAX_ROWS,
    Math.max(MAX_ROWS, Math.ceil((RARE_ROWS / rarest) * predictions.rowCount)),
  );
  if (count >= predictions.rowCount) return { rows: predictions, share: 1 };
  if (!groupCol)
    return { rows: predictions.sample({ count }), share: count / predictions.rowCount };
  const groups = unitsOf(predictions, groupCol).count;
  const share = Math.max(count / predictions.rowCount, RARE_ROWS / groups);
  if (share >= 1) return { rows: predictions, share: 1 };
  const parts = dealGroups(toCategory(predictions.scalar(groupCol)), [share, 1 - share], 0);
  return { rows: predictions.take(rowsWhere(parts.length, (row) => parts[row] === 0)), share };
}

function* resample(
  measure: Measure,
  { units, count }: ReturnType<typeof unitsOf>,
  times: number,
): Steps<Metrics[]> {
  const random = new Random(0);
  const [draws, counts] = [new Float64Array(count), new Float64Array(units.length)];
  const results: Metrics[] = [];
  while (results.length < times) {
    draws.fill(0);
    for (let draw = 0; draw < count; draw++) draws[Math.floor(random.next() * count)]!++;
    for (let row = 0; row < units.length; row++) counts[row] = draws[units[row]!]!;
    results.push(measure(counts));
    yield;
  }
  return results;
}

/**
 * Computes percentile bootstrap intervals (Efron, 1979). With a `groupCol`, whole groups are drawn,
 * as their rows are not independent. With a `weightCol`, the scores are the weighted ones.
 */
export async function intervalsOf(
  target: Target,
  predictions: Frame,
  scores: Scores,
  { groupBy, weightCol }: { readonly groupBy?: string; readonly weightCol?: string },
  run: RunOptions,
): Promise<Intervals> {
  const groupCol = groupBy ?? queryColumnOf(target);
  const { rows, share } = sampleOf(
    predictions.select(
      ...scoredColumns(target),
      ...[groupCol, weightCol].filter((name) => name !== undefined),
    ),
    scores,
    groupCol,
  );
  const weights = weightCol ? weightsOf(rows, weightCol) : undefined;
  const measure = measureOf(target, rows, { asked: Object.keys(scores.metrics), weights });
  const times = Math.max(200, Math.min(1000, MAX_WORK / rows.rowCount));
  const units = unitsOf(rows, groupCol);
  const results = units.count < 2 ? [] : await paced(resample(measure, units, times), run);
  const centres = measure(new Float64Array(rows.rowCount).fill(1));
  const intervalOf = (name: string) => {
    if (Number.isNaN(scores.metrics[name])) return [Number.NaN, Number.NaN] as const;
    const values = Float64Array.from(results, (resampled) => resampled[name]!)
      .filter(Number.isFinite)
      .sort();
    const [lowest, highest] = rangeOfMetric(name);
    const endAt = (level: number) => {
      const end = quantileOfSorted(values, level);
      if (share === 1) return end;
      return Math.min(
        highest,
        Math.max(lowest, scores.metrics[name]! + (end - centres[name]!) * Math.sqrt(share)),
      );
    };
    return [endAt(0.025), endAt(0.975)] as const;
  };
  return Object.fromEntries(Object.keys(scores.metrics).map((name) => [name, intervalOf(name)]));
}
