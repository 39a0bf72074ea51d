import { toCategory } from "../core/columns.js";
import type { Frame } from "../core/frame.js";
import { dealGroups, rowsWhere } from "../core/partition.js";
import { Random } from "../core/random.js";
import type { RunOptions } from "../core/run.js";
import { isError } from "../core/scores/metric-names.js";
import { type Metrics, regressionMetrics, tallyMetrics, tallyOf } from "../core/scores/metrics.js";
import { areasOf } from "../core/scores/ranking.js";
import { quantileOfSorted } from "../core/statistics.js";
import { paced, type Steps } from "../core/steps.js";
import {
  type ClassificationTarget,
  classCodes,
  numericLabels,
  positiveIndex,
  type Target,
} from "../core/target.js";
import { probabilitiesIn, scoredColumns } from "./answers.js";
import { ordinalAmounts, type Scores } from "./scores.js";

/** For each metric, the ends of its 95% interval. Both are NaN if the rows cannot define it. */
export type Intervals = { readonly [Name in keyof Metrics]: readonly [number, number] };

/** Beyond this, a sample is resampled, and its spread narrowed to that of all the rows. */
const MOST_ROWS = 10_000;
/** The sample grows, up to ten times, so as to hold this many of the rarest class. */
const RARE_ROWS = 300;
/** Rows times resamplings, which number from 200 to 1,000. */
const MOST_WORK = 2e6;

/** The metrics of the rows when each counts as often as it was drawn. */
type Measure = (counts: Float64Array) => Metrics;

function measureRanks(truth: Int32Array, positive: number, probabilities: Float64Array): Measure {
  const scoreOf = (row: number) => probabilities[2 * row + positive]!;
  const order = Uint32Array.from(truth.keys()).sort(
    (left, right) => scoreOf(right) - scoreOf(left),
  );
  const stepOfRow = new Int32Array(truth.length);
  let steps = 0;
  for (const [at, row] of order.entries()) {
    if (at === 0 || scoreOf(row) !== scoreOf(order[at - 1]!)) steps++;
    stepOfRow[row] = steps - 1;
  }
  return (counts) => {
    const [truePositives, falsePositives] = [new Float64Array(steps), new Float64Array(steps)];
    for (let row = 0; row < truth.length; row++)
      (truth[row] === positive ? truePositives : falsePositives)[stepOfRow[row]!]! += counts[row]!;
    for (let step = 1; step < steps; step++) {
      truePositives[step]! += truePositives[step - 1]!;
      falsePositives[step]! += falsePositives[step - 1]!;
    }
    return areasOf({ truePositives, falsePositives });
  };
}

function measureMean(name: keyof Metrics, losses: Float64Array): Measure {
  return (counts) => {
    let [sum, total] = [0, 0];
    for (let row = 0; row < counts.length; row++) {
      sum += counts[row]! * losses[row]!;
      total += counts[row]!;
    }
    return { [name]: sum / total };
  };
}

function measureClasses(target: ClassificationTarget, answers: Frame): Measure {
  const { classes, labelCol, predictionCol } = target;
  const truth = classCodes(answers, labelCol, classes);
  const predicted = { values: classCodes(answers, predictionCol, classes), stride: 1 };
  const probabilities = probabilitiesIn(answers, target);
  const positive = positiveIndex(target);
  const losses = Float64Array.from(
    truth,
    (code, row) => -Math.log(Math.max(Number.EPSILON, probabilities[row * classes.length + code]!)),
  );
  const measures: Measure[] = [
    measureMean("logLoss", losses),
    (counts) => tallyMetrics(tallyOf(truth, predicted, classes.length, counts), positive),
  ];
  if (positive !== undefined) measures.push(measureRanks(truth, positive, probabilities));
  if (target.ordinal) {
    const amounts = ordinalAmounts(target);
    measures.push(
      measureMean(
        "mae",
        Float64Array.from(truth, (code, row) =>
          Math.abs(amounts[code]! - amounts[predicted.values[row]!]!),
        ),
      ),
    );
  }
  return (counts) => Object.assign({}, ...measures.map((measure) => measure(counts)));
}

function measureOf(target: Target, answers: Frame): Measure {
  if (target.task === "classification") return measureClasses(target, answers);
  const truth = numericLabels(answers, target.labelCol);
  const predicted = { values: answers.numbers(target.predictionCol), stride: 1 };
  return (counts) => regressionMetrics(truth, predicted, counts);
}

/** What is drawn: each row's group, or else the row itself. */
function unitsOf(
  answers: Frame,
  groupCol: string | undefined,
): { units: Int32Array; count: number } {
  if (!groupCol)
    return {
      units: new Int32Array(answers.rowCount).map((_, row) => row),
      count: answers.rowCount,
    };
  const numbers = new Map<number, number>();
  const units = toCategory(answers.scalar(groupCol)).codes.map((code) => {
    if (!numbers.has(code)) numbers.set(code, numbers.size);
    return numbers.get(code)!;
  });
  return { units, count: numbers.size };
}

/** The rows to resample, and their share of all the rows or groups. */
function sampleOf(
  answers: Frame,
  { perClass = [] }: Scores,
  groupCol: string | undefined,
): { rows: Frame; share: number } {
  const rarest = Math.min(...perClass.map(({ support }) => support || Infinity));
  const count = Math.min(
    10 * MOST_ROWS,
    Math.max(MOST_ROWS, Math.ceil((RARE_ROWS / rarest) * answers.rowCount)),
  );
  if (count >= answers.rowCount) return { rows: answers, share: 1 };
  if (!groupCol) return { rows: answers.sample({ count }), share: count / answers.rowCount };
  const groups = unitsOf(answers, groupCol).count;
  const share = Math.max(count / answers.rowCount, RARE_ROWS / groups);
  if (share >= 1) return { rows: answers, share: 1 };
  const parts = dealGroups(toCategory(answers.scalar(groupCol)), [share, 1 - share], 0);
  return { rows: answers.take(rowsWhere(parts.length, (row) => parts[row] === 0)), share };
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

/** Percentile bootstrap intervals. With a `groupCol`, whole groups are drawn, as their rows go together. */
export async function intervalsOf(
  target: Target,
  answers: Frame,
  scores: Scores,
  groupCol: string | undefined,
  run: RunOptions,
): Promise<Intervals> {
  const { rows, share } = sampleOf(
    answers.select(...scoredColumns(target), ...(groupCol ? [groupCol] : [])),
    scores,
    groupCol,
  );
  const measure = measureOf(target, rows);
  const times = Math.max(200, Math.min(1000, MOST_WORK / rows.rowCount));
  const units = unitsOf(rows, groupCol);
  const results = units.count < 2 ? [] : await paced(resample(measure, units, times), run);
  const centres = measure(new Float64Array(rows.rowCount).fill(1));
  const intervalOf = (name: keyof Metrics) => {
    const values = Float64Array.from(results, (own) => own[name]!)
      .filter(Number.isFinite)
      .sort();
    const most = isError(name) ? Infinity : 1;
    const least = /^(r2|explainedVariance)$/.test(name) ? -Infinity : 0;
    return [0.025, 0.975].map((level) => {
      const end = quantileOfSorted(values, level);
      if (share === 1) return end;
      return Math.min(
        most,
        Math.max(least, scores.metrics[name]! + (end - centres[name]!) * Math.sqrt(share)),
      );
    });
  };
  return Object.fromEntries(
    Object.keys(scores.metrics).map((name) => [name, intervalOf(name as keyof Metrics)]),
  );
}
