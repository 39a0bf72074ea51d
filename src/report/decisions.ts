import { decisiveScores } from "./decisive-scores.js";
import { amount, cellText, isNumber, tenthsPercent } from "./format.js";
import type { TrainSummary } from "./summary.js";

// The terminal and the page say the same about a threshold and a baseline.

type Decided = Pick<
  TrainSummary,
  | "threshold"
  | "costs"
  | "positiveClass"
  | "metrics"
  | "baseline"
  | "classes"
  | "weighted"
  | "unthresholdedAccuracy"
>;

/** Says what the metric `cost` counts, if the model has one. */
export function costNote({ costs }: Pick<Decided, "costs">): string {
  return costs
    ? `A false positive costs ${amount(costs.falsePositive)}, and a false negative ${amount(costs.falseNegative)}. The baseline's cost is that of the cheaper way to decide alike for every row.`
    : "";
}

/** Explains an accuracy below the baseline, but only if it would not be so without the threshold. */
export function accuracyNote(scores: Decided): string {
  const { metrics, baseline, unthresholdedAccuracy: plain, threshold } = decisiveScores(scores);
  const [accuracy, constant] = [metrics?.accuracy, baseline?.accuracy];
  if (!isNumber(accuracy) || !isNumber(constant) || !isNumber(plain)) return "";
  if (accuracy >= constant || plain < constant) return "";
  const favoursPositive = threshold! < 0.5;
  const favoured = scores.classes?.find(
    (own) => (own === scores.positiveClass) === favoursPositive,
  );
  const found = favoursPositive ? metrics?.recall : metrics?.specificity;
  const trade = isNumber(found)
    ? `, which accepts more mistakes in order to find ${tenthsPercent(found)} of the “${cellText(favoured)}” rows`
    : "";
  return `${scores.weighted ? "Weighted accuracy" : "Accuracy"} (${tenthsPercent(accuracy)}) is below the baseline's (${tenthsPercent(constant)}) because of the threshold${trade}. Without the threshold it would be ${tenthsPercent(plain)}.`;
}

/** Says what the baseline does, to follow "the baseline". */
export function baselineClause({
  ranking,
  offset,
}: Pick<TrainSummary, "ranking" | "offset">): string {
  if (ranking) return "puts each list in a random order";
  if (offset?.link === "log") return "gives every row the same rate";
  return offset?.link
    ? "adds one constant to every row's offset"
    : "gives every row the same prediction";
}
