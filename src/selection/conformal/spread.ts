import type { Frame } from "../../core/frames/frame.js";
import { rowsWhere } from "../../core/frames/partition.js";
import { type RunOptions, runOf } from "../../core/running/run.js";
import { fitsAtOnce, sideBySide } from "../../core/running/side-by-side.js";
import { mean } from "../../core/statistics.js";
import { freeName } from "../../core/wording.js";
import { type GBTRegressionModel, GBTRegressor } from "../../models/trees/gbt-regressor.js";
import { valuesIn } from "../folds.js";

// A model of how large a row's error is likely to be. It learns the error's square root, which
// outliers sway less, and so its prediction is squared to give a scale.

/** With fewer rows, all intervals have one width. */
const MIN_ROWS = 60;
/** The sizes that are tried. The smallest is one width for all, where errors are alike everywhere. */
const ROUNDS = [0, 3, 6, 12, 20, 32, 50, 75, 110];
const POWER = 1.9;

export interface Spread {
  readonly model?: GBTRegressionModel;
  /** Each row's scale, from a model that did not learn from its error. */
  readonly scales: Float64Array;
}

/** The Tweedie loss, less the terms that no prediction changes. */
function lossOf(labels: Float64Array, predictions: Float64Array): number {
  return mean(
    predictions.map(
      (value, row) => value ** (1 - POWER) * (labels[row]! / (POWER - 1) + value / (2 - POWER)),
    ),
  );
}

/** Fits the sizes of the errors. `parts` deals the rows into folds, for cross-fitting. */
export async function fitSpread(
  features: Frame,
  errors: Float64Array,
  parts: Uint8Array,
  seed: number,
  run: RunOptions,
): Promise<Spread> {
  const { rowCount, columnNames: inputCols } = features;
  const constant = { scales: new Float64Array(rowCount).fill(1) };
  const roots = errors.map((error) => Math.sqrt(Math.abs(error)));
  const unit = mean(roots);
  const labels = roots.map((root) => root / unit);
  const folds = [...new Set(parts)].map((part) => ({
    training: rowsWhere(rowCount, (row) => parts[row] !== part),
    test: rowsWhere(rowCount, (row) => parts[row] === part),
  }));
  const hasErrors = folds.every(({ training }) => training.some((row) => roots[row]! > 0));
  if (rowCount < MIN_ROWS || !hasErrors) return constant;

  const labelCol = freeName("error", inputCols);
  const frame = features.withColumn(labelCol, labels);
  const fit = (rows: Frame, maxIter: number, ownRun: RunOptions) =>
    new GBTRegressor({
      labelCol,
      inputCols,
      predictionCol: freeName("spread", inputCols),
      lossType: "tweedie",
      variancePower: POWER,
      maxIter,
      stepSize: 0.1,
      numLeaves: 8,
      minInstancesPerNode: Math.round(Math.max(10, Math.sqrt(rowCount) / 2)),
      featureSubsetStrategy: 0.5,
      maxBins: 64,
      seed,
    }).fit(rows, { ...ownRun, device: "cpu" });

  const quiet = { ...runOf(run), onProgress: undefined };
  const predictions = ROUNDS.map(() => new Float64Array(rowCount).fill(1));
  await sideBySide(folds.length, fitsAtOnce(valuesIn(frame), run), quiet, async (index, ownRun) => {
    const { training, test } = folds[index]!;
    const model = await fit(frame.take(training), ROUNDS.at(-1)!, ownRun);
    const tested = features.take(test);
    for (const [size, rounds] of ROUNDS.entries()) {
      if (rounds === 0) continue;
      const smaller = model.firstRounds(Math.min(rounds, model.rounds));
      const values = await smaller.predictRows(tested, model.state.link, 1, ownRun);
      for (const [at, row] of test.entries()) predictions[size]![row] = values[at]!;
    }
  });
  const losses = predictions.map((values) => lossOf(labels, values));
  const best = losses.indexOf(Math.min(...losses));
  if (best <= 0) return constant;
  return {
    model: await fit(frame, ROUNDS[best]!, quiet),
    scales: predictions[best]!.map((root) => root ** 2),
  };
}
