import assert from "node:assert/strict";
import { test } from "node:test";
import { report, save, showResult, write } from "firesteel";
import { score } from "#internal/report/format.js";
import { kaplanMeier } from "#internal/report/sections/survival.js";
import {
  assertClose,
  firesteel,
  fixture,
  predictions,
  range,
  readJson,
  scratch,
  valuesOf,
} from "../support/index.js";
import { chartsIn, HOSTILE, KINDS, kindOfRun, reportOf } from "../support/report.js";

const sum = (values) => values.reduce((total, value) => total + value, 0);
const tilesIn = (page) => Array.from(page.matchAll(/<dt>(.*?)<\/dt>/g), ([, title]) => title);
const verdictIn = (page) => /id="verdict".*?<\/section>/s.exec(page)[0];

const runs = {};
for (const kind of Object.keys(KINDS)) {
  const run = await kindOfRun(kind);
  runs[kind] = { ...run, page: await reportOf(run), printed: showResult(run) };
}

test("each beats its baseline, and shows no residual, R², stray value or markup", () => {
  for (const [kind, { page, printed }] of Object.entries(runs)) {
    const text = page.replace(/<script.*?<\/script>/gs, "");
    assert.match(verdictIn(page), /Beats the baseline/, kind);
    assert.doesNotMatch(text + printed, /residual|R²|\br2\b|NaN|undefined|null/i, kind);
    assert.ok(!page.includes(HOSTILE), kind);
  }
});

test("with an exposure, deviance and Gini lead, and the lift is of the rate", async () => {
  const { page, printed, model, test: held } = runs.exposure;
  assert.deepEqual(tilesIn(page), ["Deviance", "Gini", "Skill"]);
  assert.match(printed, /deviance .*\n +gini /);
  const [bars, average] = chartsIn(page).get("Actual and predicted, by tenth").marks;
  const rate = sum(valuesOf(held, "claims")) / sum(valuesOf(held, "logYears").map(Math.exp));
  assertClose([average.data[0], sum(bars.data.map(({ y }) => y)) / 10], [rate, rate], 1e-6);

  // Were the rows ordered by predicted count, a constant rate would seem to find the long exposures.
  const alike = held
    .withColumn("risk", new Float64Array(500))
    .withColumn("noise", new Float64Array(500))
    .filter((row) => row.zone === "north");
  const flat = chartsIn(await reportOf({ ...runs.exposure, model, test: alike }));
  assertClose(flat.get("Cumulative gains").marks[1].data[1].y, 0.1, 1e-6);
});

test("a loss's verdict goes by the interval of its skill", async () => {
  const { summary } = runs.exposure;
  const headingWith = async (changes) =>
    /<h2>(.*?)</.exec(
      verdictIn(await reportOf(runs.exposure, { intervals: { ...summary.intervals, ...changes } })),
    )[1];
  assert.equal(await headingWith({ deviance: [0, 1e6] }), "Beats the baseline");
  assert.equal(await headingWith({ skill: [-0.01, 0.9] }), "Read with care");
});

test("with weights, the verdict and the lift are weighted, and the plain scores stand beside", async () => {
  const { page, printed, summary, model, training, test: held } = runs.weights;
  const [weighted, plain] = [summary.weighted.metrics.deviance, summary.metrics.deviance];
  assert.match(
    verdictIn(page),
    new RegExp(`weighted by years, .* deviance is ${score(weighted)} `),
  );
  assert.ok(page.includes(`unweighted ${score(plain)}`));
  const years = valuesOf(held, "years");
  const mean = sum(valuesOf(held, "rate").map((rate, row) => rate * years[row])) / sum(years);
  assertClose(chartsIn(page).get("Actual and predicted, by tenth").marks[1].data[0], mean, 1e-6);

  const own = await report(model, { training, test: held, weight: "years" });
  assert.deepEqual(own.summary.weighted, summary.weighted);
  const [path, data] = [scratch("weights.firesteel"), scratch("weights.csv")];
  await Promise.all([save(model, path), write(held, data)]);
  const both = new RegExp(`deviance +${plain.toFixed(4)} .* ${weighted.toFixed(4)} `);
  assert.match(printed, both);
  assert.match(firesteel("evaluate", path, data, "--weight", "years").stdout, both);
});

test("a quantile model gives the share of labels at or below it, and no lift", async () => {
  const { page, summary, model, test: held } = runs.quantile;
  const predicted = await predictions(model, held);
  const share = sum(valuesOf(held, "cost").map((cost, row) => cost <= predicted[row])) / 500;
  assertClose(summary.metrics.shareBelow, share, 1e-12);
  assert.ok(verdictIn(page).includes(`${(100 * share).toFixed(1)}% of the actual values`));
  assert.deepEqual(Object.keys(summary.groups.scores[0].rates), ["shareBelow"]);
  assert.doesNotMatch(page, /id="lift"/);
});

test("a ranking's first position lies between a random order's and the best one's", () => {
  const { page, test: held } = runs.ranking;
  const [own, , best, , random] = chartsIn(page)
    .get("Relevance by position")
    .marks.map(({ data }) => data[0].y);
  const relevances = valuesOf(held, "relevance");
  const tops = range(50).map((list) => Math.max(...relevances.slice(10 * list, 10 * list + 10)));
  assertClose([best, random], [sum(tops) / 50, sum(relevances) / 500], 1e-6);
  assert.ok(random + 1 < own && own <= best);
  assert.match(verdictIn(page), /NDCG is .* in a random order/);
});

test("Kaplan-Meier curves are statsmodels's, and follow a true model's predictions", () => {
  const { columns, lasting } = readJson(fixture("decision-references.json"));
  const curve = kaplanMeier(
    range(columns.amount.length),
    Float64Array.from(columns.amount, (amount) => amount + 1),
    Int32Array.from(columns.label),
    Float64Array.from(columns.weight),
  );
  assertClose(
    lasting.map(([time]) => curve.find(({ x }) => x === time).y),
    lasting.map(([, share]) => share),
    1e-9,
  );

  const { page } = runs.survival;
  const { marks } = chartsIn(page).get("How long each risk group lasts");
  assert.equal(marks.length, 8);
  const heights = marks.map(({ data }) => data.findLast(({ x }) => x <= 6).y);
  for (const group of range(4)) assertClose(heights[2 * group], heights[2 * group + 1], 0.12);
  assert.ok(heights[0] > heights[6] + 0.7);
  assert.match(page, /<h3>risk<\/h3><p>Higher values lower the chance of lasting beyond/);
});

test("a survival report speaks of the horizons that were asked for", async () => {
  const page = await reportOf(await kindOfRun("survival", { horizon: [1.5, 9] }));
  assert.match(page, /The share that lasts beyond 1\.5 and 9</);
  assert.match(page, /lower the chance of lasting beyond 9:/);
});

test("a predicted range's coverage stands beside its aim", async () => {
  const metrics = { ...runs.quantile.summary.metrics, coverage: 0.884, intervalWidth: 3.2 };
  const page = await reportOf(runs.quantile, { metrics, interval: 0.9 });
  assert.match(
    page,
    /88\.4% of the actual values fall within the predicted range, where the aim is 90%/,
  );
  assert.match(page, /<dd>0\.884<small>aim 0\.900<.*<dd>3\.200<small><\/small>/);
});
