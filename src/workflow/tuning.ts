import { join } from "node:path";
import { searchCluster } from "../core/cluster/cluster.js";
import { FiresteelError, OptionError } from "../core/errors.js";
import { fitOf, runOf } from "../core/running/run.js";
import { isLargerBetter, type MetricName } from "../core/scores/metric-names.js";
import type { OwnLoss } from "../core/stages/target.js";
import { TASKS } from "../core/tasks/tasks.js";
import type { Warning } from "../core/warning.js";
import { targetOf } from "../evaluation/predictions.js";
import { decisiveScore, scorePredictions } from "../evaluation/scores.js";
import { findLoss } from "../models/trees/losses.js";
import { modelName } from "../report/model-names.js";
import type { SearchSummary } from "../report/summary.js";
import { planFolds } from "../selection/folds.js";
import { combinations, drawCombinations } from "../selection/param-grid.js";
import { type Outcome, rankOutcomes } from "../selection/ranking.js";
import { foldOverlap, search, searchWarnings, testRatioOf } from "../selection/search.js";
import { checkCandidates, type Scorer } from "../selection/trials.js";
import { type FamilyName, familyOf, type Grid } from "./families.js";
import { secondsSince } from "./output-files.js";
import { Plan } from "./plan/plan.js";
import type { PreparedData } from "./prepare-data.js";
import { DEFAULT_FOLDS, type Settings } from "./train-options.js";

const TRIALS_FILE = "trials.jsonl";

export interface SearchSpace {
  readonly grids: readonly { readonly model: FamilyName; readonly grid: Grid }[];
  /** Whether families compete. One that cannot take the table is then left out with a warning. */
  readonly open: boolean;
}

/** What every candidate is scored by. */
export interface Yardstick {
  readonly metric: MetricName;
  readonly loss: OwnLoss | undefined;
}

interface Entry extends Outcome {
  readonly model: FamilyName;
  readonly options: Readonly<Record<string, unknown>>;
}

/** A family's candidates, and the time spent on them so far. */
interface Family {
  readonly model: FamilyName;
  entries: Entry[];
  seconds: number;
}

const NOT_SCORED: Outcome = { scores: [], share: 0, seconds: 0 };

/**
 * Returns the extra seconds for the first family, such that all families have had equal time once
 * `left` is spent.
 */
function equalShare(families: readonly Family[], left: number): number {
  const level = families.reduce((sum, { seconds }) => sum + seconds, left) / families.length;
  // A family that has had more than its share cannot give that back.
  const needy = families.filter(({ seconds }) => seconds < level);
  if (!needy.includes(families[0]!)) return 0;
  return needy.length < families.length ? equalShare(needy, left) : level - families[0]!.seconds;
}

/** The grid's candidates, each checked and read by the options' declared types. */
export function optionsFrom(grid: Grid, settings: Settings): Record<string, unknown>[] {
  const [names, axes] = [Object.keys(grid), Object.values(grid)];
  const repeated = names.find((name) => name in settings.set);
  if (repeated)
    throw new OptionError(repeated, `${repeated} is both set and in the grid; give it once`);
  const chosen = settings.candidates
    ? drawCombinations(axes, settings.candidates, settings.seed)
    : combinations(axes);
  return chosen.map((values) => {
    const given = Object.fromEntries(names.map((name, at) => [name, values[at]]));
    const parsed = new Plan({ ...settings, set: { ...settings.set, ...given } }).modelOptions;
    return Object.fromEntries(
      names.map((name) => [name, findLoss(parsed[name])?.name ?? parsed[name]]),
    );
  });
}

function scorerFor({ metric, loss }: Yardstick, weightCol: string | undefined): Scorer {
  return {
    metric,
    isLargerBetter: isLargerBetter(metric),
    settings: { loss, weightCol },
    async score(model, predictions) {
      const target = { ...targetOf(model), loss };
      return decisiveScore(
        await scorePredictions(target, predictions, { asked: [metric], weightCol }, {}),
        metric,
      );
    },
  };
}

function leaderboardOf(ranked: SearchSummary["candidates"]): SearchSummary["candidates"] {
  return [...new Set(ranked.map(({ model }) => model))].map((model) => {
    const ofFamily = ranked.filter((candidate) => candidate.model === model);
    return { ...ofFamily[0]!, seconds: ofFamily.reduce((sum, { seconds }) => sum + seconds, 0) };
  });
}

/** Cross-validates on the training rows alone, and returns the settings of the winner. */
export async function tune(
  { grids, open }: SearchSpace,
  { task, features, training: frame }: PreparedData,
  settings: Settings,
  yardstick: Yardstick,
  warnings: Warning[],
): Promise<{ winner: Settings; search: SearchSummary }> {
  const { label, group, time, seed, repeats = 1, halving, out, budget = Infinity } = settings;
  const classCol = TASKS[task].hasClasses ? label : undefined;
  const by = group || time ? { groupBy: group, orderBy: time } : { stratifyBy: classCol };
  const folds = planFolds("train", frame, {
    numFolds: settings.folds ?? DEFAULT_FOLDS,
    repeats,
    seed,
    ...by,
  });
  const scorer = scorerFor(yardstick, settings.weight);
  const { metric } = yardstick;
  const plan = {
    frame,
    folds,
    scorer,
    classCol,
    seed,
    halving,
    checkpoint: out && join(out, TRIALS_FILE),
  };
  const names = features.map(({ name }) => name);
  const settingsOf = ({ model, options }: Pick<Entry, "model" | "options">) => ({
    ...settings,
    model,
    set: { ...settings.set, ...options },
  });

  // With a threshold, candidates can share no work, so it is left out where it changes no score.
  const threshold = /^(areaUnder|logLoss|brier|gini)/.test(metric) ? undefined : settings.threshold;
  // An interval changes no score, and calibration keeps the order of two classes' probabilities.
  const calibrate = /^(areaUnder|gini)/.test(metric) ? undefined : settings.calibrate;
  const started = performance.now();
  const estimatorOf = (entry: Pick<Entry, "model" | "options">) =>
    new Plan({ ...settingsOf(entry), threshold, calibrate, interval: undefined }).estimator(
      task,
      frame,
      names,
    );
  const families = grids.map(
    ({ model, grid }): Family => ({
      model,
      entries: optionsFrom(grid, { ...settings, model }).map((options) => ({
        model,
        options,
        ...NOT_SCORED,
      })),
      seconds: 0,
    }),
  );
  const isScored = ({ share }: Entry) => share > 0;
  const hasScores = () => families.some(({ entries }) => entries.some(isScored));

  /** Scores those of the family's first `count` candidates that have no score yet. */
  const takeTurn = async (family: Family, count: number, seconds: number) => {
    const { model, entries } = family;
    const waiting = entries.slice(0, count).filter((entry) => !isScored(entry));
    // Every rank goes by the first one's clock.
    const timeBudget = searchCluster().allGather(seconds)[0]!;
    const mayScoreNone = hasScores();
    if (waiting.length === 0 || (timeBudget <= 0 && mayScoreNone)) return;
    const turnStarted = performance.now();
    try {
      const candidates = waiting.map((entry) => ({ ...entry, estimator: estimatorOf(entry) }));
      checkCandidates(candidates);
      const outcomes = await search(
        candidates,
        { ...plan, timeBudget, mayScoreNone },
        fitOf(settings),
      );
      family.entries = entries.map((entry) => ({ ...entry, ...outcomes[waiting.indexOf(entry)] }));
    } catch (error) {
      // Trees accept any table, so if they fail first, every family would fail.
      const isHopeless =
        !mayScoreNone && (familyOf(model).takesAnyTable || family === families.at(-1));
      if (!open || isHopeless || !(error instanceof FiresteelError) || error.code === "file-access")
        throw error;
      family.entries = entries.filter(isScored);
      warnings.push({
        code: "family-skipped",
        column: null,
        message: `${modelName(model)} is left out${family.entries.length > 0 ? " but for its first candidate" : ""}: ${error.message}.`,
      });
    }
    family.seconds += (performance.now() - turnStarted) / 1000;
  };

  const secondsLeft = () => budget - (performance.now() - started) / 1000;
  // Under a time budget, one candidate of every family runs before the second of any. A slow one
  // may take only half of the remaining time, so it never shuts out all those after it.
  if (budget < Infinity && families.length > 1)
    for (const family of families)
      await takeTurn(family, 1, secondsLeft() / (family === families.at(-1) ? 1 : 2));
  for (const [index, family] of families.entries())
    await takeTurn(family, Infinity, equalShare(families.slice(index), secondsLeft()));

  const entries = families.flatMap((family) => family.entries);
  const candidates = rankOutcomes(entries, scorer, testRatioOf(folds));
  warnings.push(
    ...(await foldOverlap(estimatorOf(candidates[0]!), frame, names, folds, runOf(settings))),
    ...searchWarnings(entries, folds.length, metric),
  );
  return {
    winner: settingsOf(candidates[0]!),
    search: {
      metric,
      isLargerBetter: scorer.isLargerBetter,
      folds: folds.length,
      seconds: secondsSince(started),
      candidates,
      leaderboard: open ? leaderboardOf(candidates) : null,
    },
  };
}
