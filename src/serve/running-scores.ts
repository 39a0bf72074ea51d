import { type Metrics, type Tally, tallyMetrics } from "../core/scores/metrics.js";
import { rowLoss } from "../core/scores/own-losses.js";
import type { Transformer } from "../core/stages/stage.js";
import {
  type ClassificationTarget,
  positiveIndex,
  type RegressionTarget,
} from "../core/stages/target.js";
import { taskOf } from "../core/tasks/tasks.js";
import { targetOf } from "../evaluation/predictions.js";
import type { Answer } from "./prediction-writer.js";
import { readBoolean, readCategory, readNumber } from "./value-readers.js";

/** Scores over the predicted rows that carried the label. */
export interface RunningScores {
  /** The rows that the metrics cover. */
  readonly rows: number;
  /** Rows left out because their label is not one of the classes, or not a finite number. */
  readonly unscored: number;
  readonly metrics: Metrics;
  /**
   * The metrics of the best constant prediction. Null for an ONNX or imported model, which does not
   * hold it.
   */
  readonly baseline: Metrics | null;
}

/** Sums whose size does not grow with the rows. */
interface Sums {
  /** The label as a number: NaN if it is missing, and undefined if it cannot be scored. */
  truthOf(label: unknown): number | undefined;
  add(truth: number, record: Answer, row: Readonly<Record<string, unknown>>): void;
  metrics(rows: number): Metrics;
  baseline(rows: number): Metrics | null;
}

const lossOf = (probability: number) => -Math.log(Math.max(Number.EPSILON, probability));

function classSums(target: ClassificationTarget, names: readonly string[] | undefined): Sums {
  const { classes } = target;
  const zeros = () => new Float64Array(classes.length);
  const tally: Tally = { right: zeros(), actual: zeros(), claimed: zeros() };
  const [first] = classes;
  const isText = names !== undefined || typeof first === "string";
  const read = isText ? readCategory : typeof first === "boolean" ? readBoolean : readNumber;
  const codes = new Map<unknown, number>(
    classes.map((label, code) => [
      isText ? (names?.[Number(label)] ?? label) : Number(label),
      code,
    ]),
  );
  codes.set("", Number.NaN).set(Number.NaN, Number.NaN);
  const predicted = new Map(classes.map((label, code) => [label, code]));
  let loss = 0;
  return {
    truthOf: (label) => codes.get(read(label)),
    add(truth, { prediction, probability }) {
      const code = predicted.get(prediction)!;
      tally.actual[truth]!++;
      tally.claimed[code]!++;
      if (code === truth) tally.right[truth]!++;
      loss += lossOf(probability![String(classes[truth])]!);
    },
    metrics: (rows) => ({ logLoss: loss / rows, ...tallyMetrics(tally, positiveIndex(target)) }),
    baseline(rows) {
      const { actual } = tally;
      const { shares } = target;
      if (!shares) return null;
      const commonest = shares.indexOf(Math.max(...shares));
      const constant = {
        actual,
        right: actual.map((count, code) => (code === commonest ? count : 0)),
        claimed: actual.map((_, code) => (code === commonest ? rows : 0)),
      };
      const total = actual.reduce((sum, count, code) => sum + count * lossOf(shares[code]!), 0);
      return { logLoss: total / rows, ...tallyMetrics(constant, positiveIndex(target)) };
    },
  };
}

function numberSums({ mean, median = 0, quantile, loss, offset }: RegressionTarget): Sums {
  let [count, centre, spread] = [0, 0, 0];
  const zeros = () => ({ squares: 0, absolutes: 0, losses: 0 });
  const [model, constant] = [zeros(), zeros()];
  const metricsOf = ({ squares, absolutes, losses }: typeof model): Metrics => ({
    ...(loss && { [loss.metric]: losses / count }),
    mse: squares / count,
    rmse: Math.sqrt(squares / count),
    mae: absolutes / count,
    r2: spread > 0 ? 1 - squares / spread : Number.NaN,
  });
  const addTo = (
    sums: typeof model,
    truth: number,
    forSquares: number,
    forMae: number,
    forLoss: number,
  ) => {
    sums.squares += (forSquares - truth) ** 2;
    sums.absolutes += Math.abs(forMae - truth);
    if (loss) sums.losses += rowLoss(loss, truth, forLoss);
  };
  const forLoss = loss?.metric === "pinball" ? quantile : loss?.metric === "mae" ? median : mean;
  return {
    truthOf(label) {
      const value = readNumber(label);
      return value !== undefined && Math.abs(value) > 1e100 ? undefined : value;
    },
    add(truth, answer, row) {
      // Welford's online update of the variance (1962) stays accurate for labels that are far from
      // zero.
      const step = truth - centre;
      centre += step / ++count;
      spread += step * (truth - centre);
      const prediction = Number(answer.prediction);
      addTo(model, truth, prediction, prediction, prediction);
      const shift = offset?.link ? readNumber(row[offset.column])! : 0;
      const from = (own = Number.NaN) =>
        offset?.link === "log" ? own * Math.exp(shift) : own + shift;
      addTo(constant, truth, from(mean), from(median), from(forLoss));
    },
    metrics: () => metricsOf(model),
    baseline: () => (mean === undefined ? null : metricsOf(constant)),
  };
}

/** Keeps scores in constant memory, and so without the areas under curves. */
export class ScoreKeeper {
  /** Undefined for ranking and survival, whose metrics compare rows with each other. */
  readonly #field: string | undefined;
  readonly #sums: Sums;
  #rows = 0;
  #unscored = 0;

  constructor(model: Transformer) {
    const target = targetOf(model);
    // Where the model indexes its own label, rows carry the label as it was before.
    const isMade = model.outputs.some(({ name }) => name === target.labelCol);
    const indexing = isMade && target.task === "classification" ? target.indexing : undefined;
    this.#field = taskOf(target).scoringFields ? undefined : (indexing?.source ?? target.labelCol);
    this.#sums =
      target.task === "regression" ? numberSums(target) : classSums(target, indexing?.labels);
  }

  add(row: Readonly<Record<string, unknown>>, record: Answer): void {
    if (this.#field === undefined || !Object.hasOwn(row, this.#field)) return;
    const truth = this.#sums.truthOf(row[this.#field]);
    if (truth === undefined) this.#unscored++;
    else if (!Number.isNaN(truth)) {
      this.#rows++;
      this.#sums.add(truth, record, row);
    }
  }

  /** Undefined until a row has carried the label. */
  get scores(): RunningScores | undefined {
    const [rows, unscored] = [this.#rows, this.#unscored];
    if (rows + unscored === 0) return undefined;
    const baseline = this.#sums.baseline(rows);
    return { rows, unscored, metrics: this.#sums.metrics(rows), baseline };
  }
}
