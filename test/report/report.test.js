import assert from "node:assert/strict";
import { test } from "node:test";
import { correlation, LogisticRegression, PCA, Pipeline, read } from "firesteel";
import { dataReport, trainingReport } from "#internal/report/report.js";
import { assertClose, mixedTable, tableOf, vegaData } from "../support/index.js";
import {
  AWKWARD_PAGES,
  chartsIn,
  HOSTILE,
  hostileTable,
  reportOf,
  trainedRun,
} from "../support/report.js";

const frame = mixedTable(2000).drop("value", "tier");
const run = await trainedRun(frame, { label: "answer" }, { by: "colour", full: true });
const page = await reportOf(run);
const sum = (values) => values.reduce((total, value) => total + value, 0);
const withoutScripts = (text) => text.replace(/<script.*?<\/script>/gs, "");

function verdictOf(text) {
  const [, tone, words] = /class="verdict (\w+)">.*?<p>(.*?)<\/p>/s.exec(text);
  return `${tone}: ${words.replaceAll("&#39;", "'")}`;
}

test("the verdict comes first, and then each section that applies", () => {
  assert.equal(
    [...page.matchAll(/<section id="(.*?)"/g)].map(([, id]) => id).join(" "),
    "verdict lift what-matters-most which-way-they-push scores-by-group scores trade-offs-and-probabilities leaderboard tuning learning-curve distributions correlations columns the-run the-first-tree principal-components",
  );
  assert.match(page, /Copyright .* Observable, Inc\.\s+Permission to use/);
});

test("models are named in words", () => {
  assert.doesNotMatch(withoutScripts(page), /\b(gbt|mlp|bayes)\b/);
  assert.deepEqual(chartsIn(page).get("The best of each kind of model").rows, [
    "boosted trees",
    "logistic regression",
    "naive Bayes",
  ]);
});

test("the verdict gives the score, its interval, the baseline, the ties and the doubts", async () => {
  const scored = (score, interval, rest) =>
    reportOf(run, {
      metrics: { areaUnderROC: score },
      intervals: { areaUnderROC: interval },
      ...rest,
    }).then(verdictOf);
  const warned = (...codes) => ({
    warnings: codes.map((code) => ({ code, column: null, message: "" })),
  });
  assert.equal(
    await scored(0.8, [0.75, 0.85], warned("identifier")),
    "good: On 400 test rows, the boosted trees model's ROC AUC is 0.800 (95% interval 0.750 to 0.850), against 0.500 for the baseline, which gives every row the same prediction; in cross-validation it is tied with logistic regression; time ran out before neural network could be compared. No warning casts doubt on this score.",
  );
  assert.match(await scored(0.8, [0.75, 0.85], warned("overfit")), /^caution: .*training rows\.$/);
  assert.match(await scored(1, [1, 1], warned("overfit", "label-leak")), /^bad: .*label away\.$/);
  assert.match(await scored(0.52, [0.48, 0.56]), /^caution: .*not clearly better/);
  assert.match(await scored(Number.NaN, undefined), /^caution: .*ROC AUC is undefined/);
  assert.match(verdictOf(await AWKWARD_PAGES["no test rows"]()), /^caution: No rows were held out/);
});

test("the curves enclose the summary's areas, and the matrix has its counts", () => {
  const charts = chartsIn(page);
  const area = (title, heightOf) => {
    const points = charts.get(title).marks[1].data;
    return sum(
      points.slice(1).map((to, at) => (to.x - points[at].x) * heightOf(points[at].y, to.y)),
    );
  };
  const { metrics, confusion } = run.summary;
  assertClose(
    area("ROC curve", (from, to) => (from + to) / 2),
    metrics.areaUnderROC,
    0.003,
  );
  assertClose(
    area("Precision-recall curve", (_, to) => to),
    metrics.areaUnderPR,
    0.003,
  );
  for (const { x, y, title } of charts.get("Right and wrong predictions").marks[0].data)
    assert.equal(Number.parseInt(title, 10), confusion[y][x]);
});

test("a true model's calibration lies on the diagonal, and a sample is declared", async () => {
  const table = tableOf(300_000, 2, ({ next, normal }) => {
    const x = normal();
    return { x, y: next() < 1 / (1 + Math.exp(-2 * x)) };
  });
  const large = await trainedRun(table, { label: "y", model: "logistic" });
  const text = await reportOf(large);
  const { data } = chartsIn(text).get("Calibration").marks.at(-1);
  assert.equal(data.length, 10);
  for (const { x, y } of data) assertClose(y, x, 0.025);
  assert.match(text, /seeded sample of 50,000 of the 60,000 test rows/);
  assert.equal(await reportOf(large), text);
});

test("the data's charts agree with the data", async () => {
  const penguins = await read(vegaData("penguins.json"));
  const charts = chartsIn(await dataReport(penguins, { title: "Penguins", label: "Species" }, {}));
  const heat = charts.get("Heat map");
  const matrix = (await correlation(penguins)).toObjects();
  for (const { x, y, value } of heat.marks[0].data)
    assertClose(value, matrix[y][heat.columns[x]], 1e-6);
  // The second commonest species, the Gentoo, lives only on Biscoe.
  const { rows, marks } = charts.get("Island");
  assert.deepEqual([rows[0], marks[1].data.map(({ x }) => x)], ["Biscoe", [1, 0, 0]]);
  assertClose(charts.get("Variance explained").marks[0].data[0].y, 0.688, 0.001);
});

test("a model's own PCA stage is the one drawn", async () => {
  const model = await new Pipeline([
    new PCA({ inputCols: ["grade", "count"], outputCol: "components", k: 2 }),
    new LogisticRegression({ featuresCol: "components", labelCol: "answer" }),
  ]).fit(run.training);
  const chart = chartsIn(await reportOf({ ...run, model })).get("Variance explained");
  assertClose(
    chart.marks[0].data.map(({ y }) => y),
    model.stages[0].explainedVariance,
    1e-6,
  );
});

test("a user's text is never markup", async () => {
  const hostile = await trainedRun(hostileTable(), { label: "<u>label" }, { by: "kind" });
  const warnings = [{ code: "label-leak", column: HOSTILE, message: HOSTILE }];
  const text = await reportOf(hostile, { warnings });
  for (const markup of [HOSTILE, "<img", "<u>", "<s>", "<!--"])
    assert.ok(!text.includes(markup), markup);
  assert.ok(chartsIn(text).get("Importance in the trees").rows.includes(HOSTILE));
});

for (const [name, make] of Object.entries(AWKWARD_PAGES)) {
  test(`a page of ${name} is small, and shows no stray value`, async () => {
    const text = await make();
    assert.ok(Buffer.byteLength(text) < 2e6, `${Buffer.byteLength(text)} bytes`);
    assert.equal(
      /.{40}(NaN|null|\[object|(?<!is )undefined)/.exec(withoutScripts(text))?.[0],
      undefined,
    );
  });
}

test("a signal stops the report", async () => {
  const controller = new AbortController();
  const pending = trainingReport(run, { signal: controller.signal });
  controller.abort();
  await assert.rejects(pending, { name: "AbortError" });
});
