import { evaluate, Frame, train } from "firesteel";
import { dataReport, trainingReport } from "#internal/report/report.js";
import { dice, mixedTable, range, tableOf } from "./index.js";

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
  return {
    metric,
    isLargerBetter,
    folds: 5,
    seconds: 6,
    candidates: [...leaderboard, ...others],
    leaderboard,
  };
}

/** What `trainingReport` takes. With `full`, a search and a curve are made up. */
export async function trainedRun(frame, options, { by, full = false, holdout = true } = {}) {
  const [training, test] = holdout ? frame.randomSplit([4, 1]) : [frame, undefined];
  const { model, summary: plain } = await train(training, { ...options, holdout: 0 });
  const scores = test && (await evaluate(model, test, { by }));
  const metric =
    { regression: "rmse", ordinal: "mae" }[plain.task] ??
    (plain.classes.length === 2 ? "areaUnderROC" : "accuracy");
  const steps = range(20).map((step) => 5 * step + 5);

  const summary = {
    ...plain,
    rows: { train: training.rowCount, test: test?.rowCount ?? 0 },
    metrics: scores?.metrics ?? null,
    baseline: scores?.baseline ?? null,
    confusion: scores?.confusion ?? null,
    perClass: scores?.perClass ?? null,
    metric,
    intervals: scores?.intervals ?? null,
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

/** The charts' plain data, by the title of their card. */
export function chartsIn(page) {
  const charts = page.split("<figure").flatMap((figure) => {
    const [, title, json] = /<h3>(.*?)<\/h3>.*?json">(.*?)<\/script>/s.exec(figure) ?? [];
    return json ? [[title.replaceAll("<wbr>", ""), JSON.parse(json)]] : [];
  });
  return new Map(charts);
}

function oddTable(count) {
  return tableOf(count, 5, ({ normal, below }, row) => ({
    empty: null,
    constant: 0.1,
    infinite: row % 2 ? Infinity : -Infinity,
    spiked: row % 50 ? normal() : Infinity,
    vast: normal() * 1e307,
    tiny: normal() * 1e-300,
    stamp: 1.7e12 + below(1000),
    when: new Date(Date.UTC(2020, 0, below(900))),
    once: new Date(0),
    year: String(2000 + below(3)),
    colour: ["red", "none", "url(#x)"][below(3)],
    level: normal(),
  }));
}

/** Every name is long, and as costly to escape as a name can be. */
function wideTable(columns, rows) {
  const { normal, below } = dice(7);
  const long = (end) => "<".repeat(300) + end;
  const entries = range(columns).map((at) => [
    long(at),
    range(rows).map(() => (at % 2 ? long(below(12)) : normal())),
  ]);
  return Frame.fromColumns({
    ...Object.fromEntries(entries),
    y: range(rows).map((row) => long(row % 30)),
  });
}

const mixed = (label) =>
  mixedTable(500).select("amount", "grade", "colour", "member", "when", label);
const trained = async (...given) => reportOf(await trainedRun(...given));

/** Every label follows `risk`, and none of them `noise`. Each list has ten rows. */
export const policies = tableOf(1500, 8, ({ next, normal, pick }, row) => {
  const [risk, years] = [normal(), 0.2 + 3 * next()];
  let claims = 0;
  const wait = () => -Math.log(next()) / Math.exp(risk - 1);
  for (let time = wait(); time < years; time += wait()) claims++;
  const [lifetime, followed] = [Math.exp(2 - risk + normal() / 2), 30 * next()];
  return {
    risk,
    noise: normal(),
    zone: pick(["north", HOSTILE]),
    years,
    logYears: Math.log(years),
    claims,
    rate: claims / years,
    cost: risk + normal(),
    list: Math.floor(row / 10),
    relevance: Math.max(0, Math.min(4, Math.round(2 + risk + normal() / 2))),
    time: Math.min(lifetime, followed),
    failed: lifetime < followed,
  };
});

/** The options of `train` for each kind of model that has scores and charts of its own. */
export const KINDS = {
  exposure: { label: "claims", offset: "logYears", set: { lossType: "poisson" } },
  weights: { label: "rate", weight: "years", set: { lossType: "tweedie" } },
  quantile: { label: "cost", set: { lossType: "quantile", quantile: 0.9 } },
  ranking: { label: "relevance", task: "ranking", group: "list" },
  survival: { label: "time", task: "survival", event: "failed" },
};

/** Trains one of `KINDS` on the first rows of `policies`, and tests it on the last 500. */
export async function kindOfRun(kind, more = {}) {
  const { set, ...options } = KINDS[kind];
  const roles = Object.values(options).filter((name) => policies.has(name));
  const rows = policies.select("risk", "noise", "zone", ...roles);
  const [training, test] = [rows.head(1000), rows.take(range(500).map((row) => 1000 + row))];
  const by = kind === "ranking" ? undefined : "zone";
  const result = await train(training, {
    ...options,
    ...more,
    test,
    by,
    set: { ...set, maxIter: 40, maxDepth: 2 },
  });
  return { ...result, training, test };
}

/** Pages of runs and tables that are out of the ordinary. */
export const AWKWARD_PAGES = {
  "no test rows": () => trained(mixed("answer"), { label: "answer" }, { holdout: false }),
  "undefined scores": async () => {
    const run = await trainedRun(mixed("answer"), { label: "answer" }, { by: "colour" });
    const test = run.test.filter((row) => row.answer === "no");
    const { metrics, baseline, confusion, groups } = await evaluate(run.model, test, {
      by: "colour",
    });
    const changes = { metrics, baseline, confusion, groups: { column: "colour", scores: groups } };
    return reportOf(
      { ...run, test },
      { ...changes, intervals: { areaUnderROC: [Number.NaN, Number.NaN] } },
    );
  },
  "a logged label": () =>
    trained(
      mixed("count").filter((row) => row.count > 0),
      { label: "count", task: "regression", transform: "log", model: "linear" },
      { full: true },
    ),
  "ordered classes": () => trained(mixed("grade"), { label: "grade", task: "ordinal" }),
  "a network": () => trained(mixed("tier"), { label: "tier", model: "mlp" }, { by: "when" }),
  "naive Bayes": () => trained(mixed("tier"), { label: "tier", model: "bayes" }),
  "a thousand classes": () =>
    trained(
      tableOf(20_000, 1, ({ normal }, row) => ({
        x: (row % 1000) + normal(),
        y: `class ${row % 1000}`,
      })),
      { label: "y", model: "tree" },
    ),
  "thousands of long names": () =>
    trained(wideTable(2000, 300), { label: "y", model: "tree" }, { full: true }),
  "odd features": () => trained(oddTable(300), { label: "level", model: "forest" }),
  "odd columns": () => dataReport(oddTable(300), { title: "odd", label: "when" }, {}),
  "an empty label": () => dataReport(oddTable(300), { title: "odd", label: "empty" }, {}),
  "one row": () => dataReport(oddTable(1), { title: "one", label: "level" }, {}),
  "no rows": () => dataReport(oddTable(5).head(0), { title: "none", label: "level" }, {}),
};
