import { evaluate, train } from "firesteel";
import { trainingReport } from "#internal/report/report.js";
import { range, tableOf } from "./index.js";

export const HOSTILE = "</script><b>";

/** Markup as a column's name, the label's name, a class and a level. */
export function hostileTable(count = 400) {
  return tableOf(count, 3, ({ normal, pick }) => {
    const signal = normal();
    const level = pick([`${HOSTILE}level`, "<!--<script>", "\"'&amp;"]);
    return {
      [HOSTILE]: signal,
      "<img src=x>": normal(),
      constructor: normal() + signal,
      kind: level,
      "<u>label": signal + normal() / 2 + (level[0] === "<") > 0.5 ? `${HOSTILE}yes` : "<s>no",
    };
  });
}

/** A search whose candidates fall away from `best`, with one tied, one dropped and one not run. */
export function searchAround(best, model, metric, isLargerBetter = true) {
  const candidate = (name, place, rest = {}) => {
    const mean = best * (1 + (isLargerBetter ? -0.006 : 0.006) * place);
    const scores = range(5).map((fold) => mean * (1 + (fold - 2) / 200));
    const options = {
      stepSize: 0.3 / 1.7 ** ((place * 5) % 9),
      maxDepth: 3 + (place % 4),
      loss: place % 2 ? "a" : "b",
    };
    return {
      model: name,
      options,
      mean,
      deviation: best / 120,
      scores,
      seconds: 0.4,
      share: 1,
      tied: place < 2,
      ...rest,
    };
  };
  const leaderboard = [
    candidate(model, 0),
    candidate("logistic", 1),
    candidate("bayes", 6),
    candidate("mlp", 7, { mean: Number.NaN, deviation: Number.NaN, scores: [], share: 0 }),
  ];
  const others = range(10).map((at) => candidate(model, at + 2, { share: at < 6 ? 1 : 0.25 }));
  return { metric, isLargerBetter, folds: 5, candidates: [...leaderboard, ...others], leaderboard };
}

/** What `trainingReport` takes. Intervals are made up, and so with `full` are a search and a curve. */
export async function trainedRun(frame, options, { by, full = false, holdout = true } = {}) {
  const [training, test] = holdout ? frame.randomSplit([4, 1]) : [frame, undefined];
  const { model, summary: plain } = await train(training, { ...options, holdout: 0 });
  const scores = test && (await evaluate(model, test, { by }));
  const metric =
    { regression: "rmse", ordinal: "mae" }[plain.task] ??
    (plain.classes.length === 2 ? "areaUnderROC" : "accuracy");
  const steps = range(20).map((step) => 5 * step + 5);
  const around = ([name, value]) => [name, [value * 0.98, value * 1.02]];
  const summary = {
    ...plain,
    rows: { train: training.rowCount, test: test?.rowCount ?? 0 },
    metrics: scores?.metrics ?? null,
    baseline: scores?.baseline ?? null,
    confusion: scores?.confusion ?? null,
    perClass: scores?.perClass ?? null,
    metric,
    intervals: scores ? Object.fromEntries(Object.entries(scores.metrics).map(around)) : null,
    groups: by ? { column: by, scores: scores.groups } : null,
    search: full
      ? searchAround(scores.metrics[metric], plain.model, metric, !/rmse|mae/.test(metric))
      : null,
    learningCurve: full
      ? {
          metric: "logLoss",
          unit: "rounds",
          steps,
          training: steps.map((step) => 0.2 + 4 / (step + 5)),
          validation: null,
          test: steps.map((step) => 0.25 + 4 / (step + 5) + step / 2000),
        }
      : null,
  };
  return { summary, model, training, test };
}

export function reportOf(run, changes = {}) {
  return trainingReport({ ...run, summary: { ...run.summary, ...changes } }, {});
}
