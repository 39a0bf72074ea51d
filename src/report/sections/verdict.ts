import type { MetricName } from "../../core/scores/metric-names.js";
import { isLargerBetter } from "../../core/scores/metric-names.js";
import type { Metrics } from "../../core/scores/metrics.js";
import type { Warning } from "../../core/warning.js";
import { counted } from "../../core/wording.js";
import { accuracyNote, baselineClause } from "../decisions.js";
import { decisiveScores } from "../decisive-scores.js";
import {
  amount,
  capNote,
  cellText,
  clip,
  isNumber,
  joined,
  score,
  tenthsPercent,
} from "../format.js";
import { folded, sentences } from "../layout.js";
import { type Content, html, type Markup } from "../markup.js";
import { mainMetrics, metricMeaning, metricName, metricTitle } from "../metric-names.js";
import { modelName } from "../model-names.js";
import type { TrainSummary } from "../summary.js";

type Tone = "good" | "caution" | "bad";

/** Each warning that bears on the score, as a clause. Others are only listed. */
const GRAVE = new Map([
  ["label-leak", "a column may give the label away"],
  ["train-test-overlap", "test rows also occur in training"],
  ["no-better-than-baseline", "it is not clearly better than the baseline"],
  ["no-cheaper-than-baseline", "its decisions are not clearly cheaper than deciding alike for all"],
  ["constant-prediction", "it gives every row the same prediction"],
]);
const DOUBTS = new Map([
  ["small-test-set", "the test set is small"],
  ["overfit", "it does much better on its training rows"],
  ["low-coverage", "its intervals hold fewer labels than they should"],
  ["not-converged", "the fit did not settle"],
  ["unseen-categories", "the test rows have categories that training lacked"],
]);
const HEADINGS = {
  good: "Beats the baseline",
  caution: "Read with care",
  bad: "Do not rely on this model",
};
const MAX_TILES = 4;
const WARNINGS_OPEN = 8;
const MAX_WARNINGS = 60;

export function intervalText(
  { intervals }: Pick<TrainSummary, "intervals">,
  metric: MetricName,
): string {
  const interval = intervals?.[metric];
  return interval?.every(isNumber) ? interval.map(score).join(" to ") : "";
}

/**
 * Returns the best score of a constant prediction. The baseline predicts the commonest class, but
 * for the positive class's metrics, always predicting that class may score higher.
 */
function bestConstant({ baseline, metric }: TrainSummary): number {
  // A constant's average precision is the positive class's share.
  const share = baseline?.areaUnderPR ?? 0;
  const positive: Metrics = {
    precision: share,
    recall: 1,
    f1: (2 * share) / (1 + share),
    specificity: 1,
  };
  return positive[metric] ?? baseline?.[metric] ?? Number.NaN;
}

/** The value that a metric should be near, if it is neither better high nor better low. */
function goalOf({ loss, interval }: TrainSummary, metric: string): number | undefined {
  if (metric === "coverage") return interval;
  return metric === "shareBelow" && loss?.metric === "pinball" ? loss.quantile : undefined;
}

function scoreClause(summary: TrainSummary): string {
  const { metrics, metric, rows, search } = summary;
  const model = summary.blend ? "blended" : modelName(summary.model);
  if (!metrics) {
    const best = search?.candidates[0];
    return search && isNumber(best?.mean)
      ? `No rows were held out; in cross-validation, the ${model} model's ${metricName(search.metric)} is ${score(best.mean)}`
      : `No rows were held out, so the ${model} model has no test score`;
  }
  const weighted =
    summary.weighted && metric in summary.weighted.metrics
      ? `, weighted by ${clip(summary.weighted.column)}`
      : "";
  const opening = `On ${counted(rows.test, "test row")}${weighted}, the ${model} model's ${metricName(metric)} is`;
  if (!isNumber(metrics[metric])) return `${opening} undefined`;
  const interval = intervalText(summary, metric);
  const constant = bestConstant(summary);
  const against = isNumber(constant)
    ? `, against ${score(constant)} for the baseline, which ${baselineClause(summary)}`
    : "";
  return `${opening} ${score(metrics[metric])}${interval && ` (95% interval ${interval})`}${against}`;
}

function rivalsClause({ search }: TrainSummary): string {
  const rivals = search?.leaderboard?.slice(1) ?? [];
  if (rivals.length === 0) return "";
  const tied = rivals.filter(({ tied }) => tied).map(({ model }) => modelName(model));
  const untried = rivals.filter(({ share }) => share === 0).map(({ model }) => modelName(model));
  const unknown =
    untried.length > 0 ? `; time ran out before ${joined(untried)} could be compared` : "";
  if (untried.length === rivals.length) return unknown;
  return `; in cross-validation ${tied.length > 0 ? `it is tied with ${joined(tied)}` : "no rival is tied with it"}${unknown}`;
}

/** Whether all of the interval is on the right side of the baseline. */
function clearsBaseline(summary: TrainSummary): boolean {
  const { metrics, intervals, loss } = summary;
  const metric = summary.metric === loss?.metric ? "skill" : summary.metric;
  const constant = bestConstant({ ...summary, metric });
  return [metrics?.[metric], ...(intervals?.[metric] ?? [])]
    .filter(isNumber)
    .every((value) => (isLargerBetter(metric) ? value > constant : value < constant));
}

function judge(summary: TrainSummary): [Tone, string] {
  const clauses = (known: ReadonlyMap<string, string>, isMild?: true) =>
    [...known]
      .filter(([code]) =>
        summary.warnings.some((warning) => warning.code === code && warning.isMild === isMild),
      )
      .map(([, clause]) => clause);
  const [grave, doubts] = [clauses(GRAVE), [...clauses(GRAVE, true), ...clauses(DOUBTS)]];
  if (grave.length > 0) return ["bad", `The result is not to be trusted: ${joined(grave)}.`];
  if (!isNumber(summary.metrics?.[summary.metric]))
    doubts.unshift("no test score shows how it does on new rows");
  else if (!clearsBaseline(summary)) doubts.unshift(GRAVE.get("no-better-than-baseline")!);
  if (doubts.length > 0) return ["caution", `Be careful: ${joined(doubts)}.`];
  return ["good", "No warning casts doubt on this score."];
}

function warningList(warnings: readonly Warning[]): Content {
  if (warnings.length === 0) return undefined;
  const rank = ({ code, isMild }: Warning) =>
    isMild || DOUBTS.has(code) ? 1 : GRAVE.has(code) ? 0 : 2;
  const items = warnings
    .toSorted((left, right) => rank(left) - rank(right))
    .slice(0, MAX_WARNINGS)
    .map(
      (warning) =>
        html`<li class="${["bad", "caution", "note"][rank(warning)]}"><strong>${warning.code}</strong> ${clip(warning.message, 600)}</li>`,
    );
  const rest = items.slice(WARNINGS_OPEN);
  const note = capNote(items.length, warnings.length, "gravest", "warnings");
  return html`<section class="warnings"><h2>${counted(warnings.length, "warning")}</h2><ul>${items.slice(0, WARNINGS_OPEN)}</ul>${
    rest.length > 0 && folded("More warnings", html`<ul>${rest}</ul><small>${note}</small>`)
  }</section>`;
}

function tiles(summary: TrainSummary, unweighted: Metrics | null): Content {
  const { metrics, weighted } = summary;
  if (!metrics) return undefined;
  const tile = (name: string) => {
    const [goal, constant] = [goalOf(summary, name), bestConstant({ ...summary, metric: name })];
    const isWeighted = weighted && name in weighted.metrics;
    const beside = [
      goal === undefined
        ? isNumber(constant) && `baseline ${score(constant)}`
        : `aim ${score(goal)}`,
      isWeighted && `unweighted ${score(unweighted?.[name])}`,
    ].filter(Boolean);
    return html`<div><dt>${metricTitle(name)}${isWeighted && ", weighted"}</dt><dd>${score(metrics[name])}<small>${beside.join(" · ")}</small><small>${metricMeaning(name)}</small></dd></div>`;
  };
  return html`<dl class="tiles">${mainMetrics(metrics, summary).slice(0, MAX_TILES).map(tile)}</dl>`;
}

/** A loss's own interval is wide with the luck of the labels, which its comparison with the baseline cancels. */
function skillSentence(summary: TrainSummary): string {
  const { metrics, intervals, loss } = summary;
  if (!loss || !isNumber(metrics?.skill)) return "";
  const ends = intervals?.skill?.filter(isNumber).map(tenthsPercent).join(" to ");
  return `Compared on the same rows, it removes ${tenthsPercent(metrics.skill)} of the baseline's ${metricName(loss.metric)}${ends ? ` (95% interval ${ends})` : ""}.`;
}

function coverageSentence(summary: TrainSummary): string {
  const { shareBelow, coverage } = summary.metrics ?? {};
  const aim = (name: string) => {
    const goal = goalOf(summary, name);
    return goal === undefined ? "" : `, where the aim is ${amount(100 * goal)}%`;
  };
  return sentences(
    isNumber(shareBelow) &&
      `${tenthsPercent(shareBelow)} of the actual values are at or below the prediction${aim("shareBelow")}.`,
    isNumber(coverage) &&
      `${tenthsPercent(coverage)} of the actual values fall within the predicted range${aim("coverage")}.`,
  );
}

function costSentence(summary: TrainSummary): string {
  const { costs, metrics, baseline, positiveClass } = summary;
  if (!costs || !isNumber(metrics?.cost)) return "";
  const interval = intervalText(summary, "cost");
  return `If wrongly predicting “${cellText(positiveClass)}” costs ${amount(costs.falsePositive)} and missing one costs ${amount(costs.falseNegative)}, its decisions cost ${score(metrics.cost)} a row${interval && ` (95% interval ${interval})`}, against ${score(baseline?.cost)} for the best constant decision.`;
}

export function verdict(given: TrainSummary): Markup {
  const summary = decisiveScores(given);
  const [tone, judgement] = judge(summary);
  const notes = [
    costSentence(summary),
    sentences(skillSentence(summary), coverageSentence(summary)),
    accuracyNote(summary),
  ].filter(Boolean);
  return html`<section id="verdict" class="verdict ${tone}"><h2>${HEADINGS[tone]}</h2><p>${scoreClause(summary)}${rivalsClause(summary)}. ${judgement}</p>${notes.map((note) => html`<p>${note}</p>`)}</section>
${warningList(summary.warnings)}${tiles(summary, given.metrics)}`;
}
