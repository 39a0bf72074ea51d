import type { OwnLoss } from "../stages/target.js";

/** Tweedie's unit deviance. It is NaN for a label or a prediction that the power does not allow. */
function unitDeviance(power: number, label: number, mean: number): number {
  if (power === 0) return (label - mean) ** 2;
  if (!(mean > 0) || (power > 0 && label < 0) || (power >= 2 && label === 0)) return Number.NaN;
  if (power === 1) return 2 * ((label > 0 ? label * Math.log(label / mean) : 0) - label + mean);
  if (power === 2) return 2 * (Math.log(mean / label) + label / mean - 1);
  const [one, two] = [1 - power, 2 - power];
  return (
    2 * (Math.max(label, 0) ** two / (one * two) - (label * mean ** one) / one + mean ** two / two)
  );
}

export function rowLoss(loss: OwnLoss, label: number, prediction: number): number {
  switch (loss.metric) {
    case "deviance":
      return unitDeviance(loss.power, label, prediction);
    case "pinball":
      return (label - prediction) * (label > prediction ? loss.quantile : loss.quantile - 1);
    case "mae":
      return Math.abs(label - prediction);
  }
}

/** Each row's loss. */
export function lossesOf(
  loss: OwnLoss,
  labels: Float64Array,
  predictions: ArrayLike<number>,
): Float64Array {
  return labels.map((label, row) => rowLoss(loss, label, predictions[row]!));
}
