import type { Estimate } from "../evaluation/estimates.js";
import type { GroupRates } from "../evaluation/group-rates.js";
import { amount, clip, isNumber, tenthsPercent } from "./format.js";

// The terminal and the page word a group's rates alike.

export type RateName = keyof GroupRates;

interface Rate {
  readonly title: string;
  readonly isShare: boolean;
  /** Why a group may have no value. */
  readonly absence?: string;
}

export const RATES: Readonly<Record<RateName, Rate>> = {
  selectionRate: { title: "selection rate", isShare: true },
  truePositiveRate: { title: "true positive rate", isShare: true, absence: "no positive rows" },
  falsePositiveRate: { title: "false positive rate", isShare: true, absence: "no negative rows" },
  meanProbability: { title: "mean probability", isShare: true },
  observedRate: { title: "observed rate", isShare: true },
  meanPredicted: { title: "mean predicted", isShare: false },
  meanActual: { title: "mean actual", isShare: false },
  actualToExpected: { title: "actual to expected", isShare: false, absence: "none expected" },
  shareBelow: { title: "share at or below", isShare: true },
};

const DECISIONS: readonly RateName[] = ["selectionRate", "truePositiveRate", "falsePositiveRate"];

/** Names the rates that a group has: those of the model's decisions, and those of its calibration. */
export function rateNames(rates: GroupRates = {}): [RateName[], RateName[]] {
  const names = Object.keys(rates) as RateName[];
  return [
    names.filter((name) => DECISIONS.includes(name)),
    names.filter((name) => !DECISIONS.includes(name)),
  ];
}

/** Writes a rate with its interval, or says why it lacks either. */
export function rateText(name: RateName, { value, low, high }: Estimate): string {
  const { isShare, absence = "no weight" } = RATES[name];
  if (!isNumber(value)) return absence;
  const text = isShare ? tenthsPercent : amount;
  const interval =
    isNumber(low) && isNumber(high) ? `${text(low)} to ${text(high)}` : "no interval";
  return `${text(value)} (${interval})`;
}

export function weightNote(column: string | undefined): string {
  return column === undefined ? "" : `Each row counts by its ${clip(column)}.`;
}

export function independenceNote(groupBy: string | undefined): string {
  return groupBy === undefined
    ? "Intervals are 95%, and take the rows as independent."
    : `Intervals are 95%, and allow for rows that share a value of ${groupBy}; one value alone gives none.`;
}
