import { counted } from "../../core/wording.js";
import { amount, capNote, isNumber, optionsText, percent, score } from "../format.js";
import { card, drawing, type Section, section, sentences, table, wideCard } from "../layout.js";
import { BLUE, DASHED, GREY, ORANGE, ROW_HEIGHT, whiskers, XY } from "../marks.js";
import type { Markup } from "../markup.js";
import { metricName, metricTitle } from "../metric-names.js";
import { modelName } from "../model-names.js";
import type { CandidateSummary, SearchSummary, TrainSummary } from "../summary.js";

const MAX_LISTED = 10;
const MAX_DRAWN = 300;
const MAX_OPTIONS = 6;

function standing({ share, tied, mean }: CandidateSummary, place: number): string {
  if (place === 0) return "winner";
  if (share === 0) return "out of time";
  if (share < 1) return `dropped at ${percent(share)}`;
  return isNumber(mean) ? (tied ? "tied" : "behind") : "not scored";
}

function candidateTable(candidates: readonly CandidateSummary[], metric: string): Markup {
  const rows = candidates.map((candidate, place) => [
    modelName(candidate.model),
    isNumber(candidate.mean)
      ? `${score(candidate.mean)} ± ${score(candidate.deviation)}`
      : score(candidate.mean),
    standing(candidate, place),
    amount(Number(candidate.seconds.toFixed(2))),
    optionsText(candidate.options),
  ]);
  return table(["Model", metricTitle(metric), "Standing", "Seconds", "Options"], rows, [0, 4]);
}

function leadOf({ metric, folds, isLargerBetter }: SearchSummary): string {
  return `Each candidate was scored on ${counted(folds, "part")} of the training rows (folds), after learning from the others. This is its mean ${metricName(metric)}, ± the standard deviation. ${isLargerBetter ? "Higher" : "Lower"} is better.`;
}

export function leaderboardSection(search: SearchSummary | null): Section | undefined {
  if (!search?.leaderboard) return undefined;
  const scored = search.leaderboard.filter(({ mean }) => isNumber(mean));
  const data = scored.map(({ mean, deviation, tied }, y) => ({
    x: mean,
    y,
    low: mean - (deviation || 0),
    high: mean + (deviation || 0),
    colour: y === 0 || tied ? BLUE : GREY,
  }));
  const chart = drawing({
    height: ROW_HEIGHT * scored.length,
    rows: scored.map(({ model }) => modelName(model)),
    options: { x: { label: metricTitle(search.metric) } },
    marks: whiskers(data),
  });
  return section("Leaderboard", leadOf(search), [
    wideCard(
      "The best of each kind of model",
      "Those in blue are too close to the winner to tell apart.",
      [scored.length > 0 && chart, candidateTable(search.leaderboard, search.metric)],
    ),
  ]);
}

function optionCard(name: string, tried: readonly CandidateSummary[], metric: string) {
  const set = tried.filter(({ options }) => options[name] !== undefined);
  const values = set.map(({ options }) => options[name]);
  const texts = values.map((value) => optionsText({ "": value }).slice(1));
  const levels = [...new Set(texts)];
  const numbers = values.every(isNumber) ? values : undefined;
  if (levels.length < 2 || (!numbers && levels.length > MAX_LISTED)) return undefined;
  const data = set.map((candidate, at) => ({
    x: numbers?.[at] ?? levels.indexOf(texts[at]!),
    y: candidate.mean,
    colour: candidate === tried[0] ? ORANGE : candidate.share < 1 ? GREY : BLUE,
  }));
  const smallest = Math.min(...(numbers ?? [0]));
  const isLogarithmic = smallest > 0 && Math.max(...numbers!) >= 30 * smallest;
  const chart = drawing({
    height: 150,
    columns: numbers ? undefined : levels,
    options: {
      x: { inset: 8, ...(isLogarithmic && { type: "log", tickFormat: "~g" }) },
      y: { label: metricTitle(metric), inset: 8 },
    },
    marks: [{ kind: "dot", data: data.toReversed(), options: { ...XY, fill: "colour", r: 4 } }],
  });
  return card(name, "", chart);
}

function foldCard({ scores, mean }: CandidateSummary, metric: string): Markup | undefined {
  const data = scores
    .slice(0, MAX_DRAWN)
    .map((y, at) => ({ x: at + 1, y }))
    .filter(({ y }) => isNumber(y));
  if (data.length === 0) return undefined;
  const chart = drawing({
    height: 150,
    options: {
      x: {
        label: "Fold",
        inset: 8,
        ...(data.length <= MAX_LISTED && { ticks: data.map(({ x }) => x) }),
      },
      y: { label: metricTitle(metric), inset: 8 },
    },
    marks: [
      { kind: "ruleY", data: [mean].filter(isNumber), options: DASHED },
      { kind: "dot", data, options: { ...XY, fill: ORANGE, r: 4 } },
    ],
  });
  return card("Each fold of the chosen model", "", chart);
}

export function tuningSection({ search }: TrainSummary): Section | undefined {
  if (!search?.candidates[0]) return undefined;
  const { metric, candidates } = search;
  const winner = candidates[0]!;
  const family = candidates.filter(({ model, mean }) => model === winner.model && isNumber(mean));
  const tried = family.slice(0, MAX_DRAWN);
  const varied = [...new Set(tried.flatMap(({ options }) => Object.keys(options)))]
    .map((name) => optionCard(name, tried, metric))
    .filter(Boolean);
  const lead = sentences(
    leadOf(search),
    varied.length > 0 &&
      `Each dot is one setting of the ${modelName(winner.model)} model: orange won, and any in grey were dropped early, on fewer rows.`,
    capNote(tried.length, family.length, "best", "candidates"),
    capNote(MAX_OPTIONS, varied.length, "first", "options"),
  );
  const listed = candidates.slice(0, MAX_LISTED);
  const note = capNote(listed.length, candidates.length, "best", "candidates");
  return section(candidates.length > 1 ? "Tuning" : "Cross-validation", lead, [
    ...varied.slice(0, MAX_OPTIONS),
    foldCard(winner, metric),
    wideCard("Candidates", note, candidateTable(listed, metric)),
  ]);
}
