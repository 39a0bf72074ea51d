import { optionText } from "../../core/option-text.js";
import type { Target } from "../../core/stages/target.js";
import { type Warning, warning } from "../../core/warning.js";
import { counted } from "../../core/wording.js";
import type { Intervals } from "../intervals.js";
import type { Scores } from "../scores.js";

/** The calibration rows are a sample too, so misses may exceed their due by this share of it. */
const SLACK = 0.2;
/** Sampling alone leaves coverage this many standard errors short once in a hundred times. */
const STANDARD_ERRORS = 2.33;

const percent = (share: number) => `${Number((100 * share).toPrecision(4))}%`;

/** Warns if a model's intervals hold clearly fewer of the test labels than their level says. */
export function lowCoverage(
  target: Target,
  { rows, metrics, intervals }: Scores & { readonly intervals: Intervals },
): Warning[] {
  if (target.task !== "regression" || !target.interval) return [];
  const { level } = target.interval;
  const [coverage, tolerated] = [metrics.coverage!, 1 - (1 + SLACK) * (1 - level)];
  // The bootstrap allows for groups, and the binomial error for rows too few to resample well.
  const byChance = STANDARD_ERRORS * Math.sqrt((level * (1 - level)) / rows);
  if (!(intervals.coverage![1] < tolerated && coverage < level - byChance)) return [];
  return warning(
    "low-coverage",
    `the intervals should hold ${percent(level)} of the labels, but hold ${percent(coverage)} of those of the ${counted(rows, "test row")}. These rows differ from the training rows, as when data drifts over time or comes in groups (see ${optionText("group")}). Train on rows more like them, or ask for a higher level.`,
  );
}

/** Warns if clearly too many test labels lie beyond a quantile's predictions, on the side of its tail. */
export function missedQuantile(
  target: Target,
  { rows, metrics, intervals, baseline }: Scores & { readonly intervals: Intervals },
): Warning[] {
  if (target.task !== "regression" || target.loss?.metric !== "pinball") return [];
  const { quantile } = target.loss;
  const [share, [low, high]] = [metrics.shareBelow!, intervals.shareBelow!];
  const byChance = STANDARD_ERRORS * Math.sqrt((quantile * (1 - quantile)) / rows);
  // Tied labels put more than a low quantile's share at or below even the best constant.
  const due = Math.max(quantile, baseline.shareBelow!);
  const isMissed =
    quantile >= 0.5
      ? 1 - high > (1 + SLACK) * (1 - quantile) && share < quantile - byChance
      : low > (1 + SLACK) * due && share > due + byChance;
  if (!isMissed) return [];
  return warning(
    "missed-quantile",
    `${percent(quantile)} of the labels should be at or below their predictions, but ${percent(share)} of those of the ${counted(rows, "test row")} are. Trees that fit their training rows closely do this: try smaller ones, or use ${optionText("interval")}, whose ends are set on other rows.`,
  );
}
