import { DataError } from "../../core/errors.js";
import type { Frame } from "../../core/frames/frame.js";
import { rowsWhere } from "../../core/frames/partition.js";
import { defaulted, integer, type Resolved } from "../../core/options.js";
import { type FitOptions, runOf } from "../../core/running/run.js";
import type { Estimator } from "../../core/stages/stage.js";
import { type Target, weightsOf } from "../../core/stages/target.js";
import { dealRows, sampledRows } from "../../core/tables/sampling.js";
import { counted, quote } from "../../core/wording.js";
import { type FoldedRows, fitOnFolds, stratifiedFor } from "../bagging/fit-folds.js";
import { type BaggedSettings, outOfFoldOptions } from "../bagging/options.js";
import { type Fold, planFolds } from "../folds.js";

// The out-of-fold predictions from which a model's probabilities or intervals are calibrated.

const { repeats: _repeats, ...dealingOptions } = outOfFoldOptions;

export const heldOutOptions = {
  ...dealingOptions,
  enoughRows: defaulted(
    integer(1),
    5000,
    "No further fold is fitted once this many rows are predicted, and a tenth as many of each class.",
  ),
};

export type HeldOutSettings = BaggedSettings & Resolved<typeof heldOutOptions>;

/** Beyond this many times the rows that are wanted, a sample will do. */
const MAX_SURPLUS = 10;

/** How many rows to predict, if the rarest thing to be measured has this share of them. */
export function rowsWanted(enoughRows: number, rarestShare: number): number {
  return Math.ceil(enoughRows * Math.max(1, 0.1 / rarestShare));
}

/**
 * Every fold learns from at least the earlier half of the rows, as a model of fewer would say little
 * about the model of all. The latest folds come first.
 */
function foldsByTime(owner: string, frame: Frame, settings: HeldOutSettings): Fold[] {
  const { numFolds } = settings;
  const parts = dealRows(owner, frame, [numFolds, ...new Array(numFolds).fill(1)], settings);
  return Array.from({ length: numFolds }, (_, at) => ({
    parts,
    tested: numFolds - at,
    forward: true,
  }));
}

function allFolds(owner: string, frame: Frame, settings: HeldOutSettings): Fold[] {
  if (settings.foldCol) return planFolds(owner, frame, settings);
  if (settings.orderBy) return foldsByTime(owner, frame, settings);
  const parts = dealRows(owner, frame, new Array(settings.numFolds).fill(1), settings);
  return Array.from({ length: settings.numFolds }, (_, tested) => ({
    parts,
    tested,
    forward: false,
  }));
}

export interface HeldOutPlan extends FoldedRows {
  /** The rows to predict, in ascending order. */
  readonly rows: Uint32Array;
}

/** Chooses as many folds as it takes to predict the rows that are `wanted`. Few groups or times make fewer. */
export function planHeldOut(
  owner: string,
  data: Frame,
  whole: Target,
  settings: HeldOutSettings,
  wanted: number,
): HeldOutPlan {
  const { weightCol, groupBy, orderBy, foldCol, seed } = settings;
  const dealt = allFolds(owner, data, { ...settings, ...stratifiedFor(whole, settings) });
  const { parts } = dealt[0]!;
  const weights = weightCol && data.has(weightCol) ? weightsOf(data, weightCol) : undefined;
  const usable = rowsWhere(data.rowCount, (row) => !weights || weights[row]! > 0);
  const sizes = new Uint32Array(256);
  for (const row of usable) sizes[parts[row]!]!++;

  const folds: Fold[] = [];
  let reached = 0;
  for (const fold of dealt) {
    const size = sizes[fold.tested]!;
    const learns = sizes.some(
      (count, part) => count > 0 && (fold.forward ? part < fold.tested : part !== fold.tested),
    );
    if (reached >= wanted || size === 0 || !learns) continue;
    folds.push(fold);
    reached += size;
  }
  if (folds.length === 0) {
    const column = groupBy ?? orderBy ?? foldCol;
    throw new DataError(
      `${owner} predicts some rows from the others, but ${column ? `the distinct values of ${quote(column)} are` : `${counted(usable.length, "row")} is`} too few for that`,
      { column },
    );
  }
  const tested = new Set(folds.map((fold) => fold.tested));
  const scored = usable.filter((row) => tested.has(parts[row]!));
  const count = Math.min(scored.length, MAX_SURPLUS * wanted);
  const rows = sampledRows(scored.length, { count, seed }).map((at) => scored[at]!);
  return { data, whole, folds, rows };
}

/** Some training rows, with the predictions of models that did not learn from them. */
export interface HeldOut {
  readonly target: Target;
  readonly predicted: Frame;
  /** For each of those rows, the number of the fold that predicted it. */
  readonly folds: Uint8Array;
  /** All the training rows. */
  readonly data: Frame;
}

export async function predictHeldOut(
  owner: string,
  estimator: Estimator,
  plan: HeldOutPlan,
  settings: HeldOutSettings,
  run: FitOptions,
): Promise<HeldOut> {
  const bag = await fitOnFolds(owner, estimator, plan, settings, run);
  const { predicted } = await bag.outOfFold(plan.data, runOf(run));
  const { parts } = plan.folds[0]!;
  const tested = plan.folds.map((fold) => fold.tested);
  const folds = Uint8Array.from(plan.rows, (row) => tested.indexOf(parts[row]!));
  return { target: bag.target, predicted: predicted.take(plan.rows), folds, data: plan.data };
}
