import type { Frame } from "../core/frames/frame.js";
import { numbersOf, numericLabels, type RegressionTarget } from "../core/stages/target.js";
import { exposuresIn } from "../core/tasks/centres.js";
import type { RankedRows } from "./tenths.js";

/**
 * Prepares a regression's rows for dividing. With an exposure they are ordered by predicted rate,
 * as a row that was merely exposed for longer is no worse a risk.
 */
export function amountsOf(
  predictions: Frame,
  target: RegressionTarget,
  weights: Float64Array,
): RankedRows {
  const predicted = numbersOf(predictions, target.predictionCol);
  const exposures = exposuresIn(predictions, target);
  const weighted = (values: Float64Array) => values.map((value, row) => value * weights[row]!);
  return {
    // Equal rates must tie, however the division rounds.
    scores: exposures?.map((exposure, row) => Math.fround(predicted[row]! / exposure)) ?? predicted,
    sizes: exposures ? weighted(exposures) : weights,
    actual: weighted(numericLabels(predictions, target.labelCol)),
    predicted: weighted(predicted),
  };
}
