import assert from "node:assert/strict";
import { test } from "node:test";
import { accuracyNote } from "#internal/report/decisions.js";
import { tenthsOf } from "#internal/report/tenths.js";
import { assertClose, dice, predictions, range, tableOf, valuesOf } from "../support/index.js";
import { chartsIn, reportOf, trainedRun } from "../support/report.js";

const sum = (values) => values.reduce((total, value) => total + value, 0);

const table = tableOf(2000, 6, ({ next, normal, pick }) => {
  const [up, down, plan] = [normal(), normal(), pick(["basic", "plus", "gold"])];
  const amount = 1.5 * up - down + { basic: 1, plus: 0, gold: -1 }[plan];
  return { up, down, plan, amount, left: next() < 1 / (1 + Math.exp(1 - amount)) };
});

test("tenths are those of the rows repeated by their sizes, with ties averaged", () => {
  for (const seed of range(30)) {
    const { below, next } = dice(seed);
    const rows = range(5 + below(40)).map(() => ({
      score: below(8),
      size: 1 + below(3),
      actual: next(),
    }));
    const column = (name) => Float64Array.from(rows, (row) => row[name]);
    const actual = column("actual");
    const tenths = tenthsOf({
      scores: column("score"),
      sizes: column("size"),
      actual,
      predicted: actual,
    });
    const total = (name, score) =>
      sum(rows.filter((row) => row.score === score).map((row) => row[name]));
    const units = rows
      .toSorted((left, right) => right.score - left.score)
      .flatMap(({ score, size }) =>
        Array(10 * size).fill(total("actual", score) / total("size", score)),
      );
    const width = units.length / 10;
    const expected = range(10).map((at) => sum(units.slice(at * width, (at + 1) * width)) / width);
    assertClose(
      tenths.map(({ actual }) => actual),
      expected,
      1e-9,
    );
  }
});

test("the lift says how many of the positives the top tenth holds", async () => {
  const training = table.drop("amount");
  const run = await trainedRun(training, { label: "left", model: "logistic" });
  const test = run.test.head(300);
  const chances = await predictions(run.model, test, "probability");
  const labels = valuesOf(test, "left");
  const top = range(300)
    .sort((left, right) => chances[right][1] - chances[left][1])
    .slice(0, 30);
  const share = sum(top.map((row) => labels[row])) / sum(labels);
  const page = await reportOf({ ...run, test });
  assert.ok(
    page.includes(
      `the top tenth holds ${Math.round(100 * share)}% of the rows where left is “true”`,
    ),
  );
  assertClose(chartsIn(page).get("Cumulative gains").marks[1].data[1].y, share, 1e-6);
});

test("a label with negative values has its means by tenth, and no shares", async () => {
  const page = await reportOf(
    await trainedRun(table.drop("left"), { label: "amount", model: "linear" }),
  );
  const [bars, , predicted] = chartsIn(page).get("Actual and predicted, by tenth").marks;
  assertClose(
    bars.data.map(({ y }) => y),
    predicted.data.map(({ y }) => y),
    0.01,
  );
  assert.doesNotMatch(page, /Cumulative gains|top tenth holds/);
});

for (const model of ["gbt", "logistic", "mlp"])
  test(`the report of ${model} says which way each column pushes`, async () => {
    const set = model === "gbt" ? { maxDepth: 2 } : {};
    const page = await reportOf(
      await trainedRun(table.drop("amount"), { label: "left", model, set }),
    );
    assert.match(page, /<h3>up<\/h3><p>Higher values raise the chance that left is “true”/);
    assert.match(page, /<h3>down<\/h3><p>Higher values lower the chance that left is “true”/);
    assert.match(page, /<h3>plan<\/h3><p>[^<]*highest for “basic”[^<]*lowest for “gold”/);
  });

test("a column that pushes both ways is not said to push one", async () => {
  const bowl = tableOf(1000, 1, ({ normal }) => {
    const x = normal();
    return { x, y: x * x };
  });
  const page = await reportOf(await trainedRun(bowl, { label: "y", model: "tree" }));
  assert.match(page, /<h3>x<\/h3><p>The prediction is highest at -?1\.\d+ .*? lowest at -?0\.\d+ /);
});

test("a column that tells by its gaps says so", async () => {
  const gappy = tableOf(500, 1, ({ normal, next }) => {
    const isMissing = next() < 0.3;
    return { x: isMissing ? null : normal(), y: (isMissing ? 7 : 2) + normal() / 100 };
  });
  const page = await reportOf(await trainedRun(gappy, { label: "y", model: "tree" }));
  assertClose(Number(/With the value missing, it is ([\d.]+)/.exec(page)[1]), 7, 0.01);
});

test("a threshold is blamed for a low accuracy only if it is the cause", () => {
  const noteOn = (accuracy, unthresholdedAccuracy, threshold = 0.1) =>
    accuracyNote({
      threshold,
      positiveClass: "yes",
      metrics: { accuracy, recall: 0.9, specificity: 0.65 },
      baseline: { accuracy: 0.8 },
      unthresholdedAccuracy,
      classes: ["no", "yes"],
    });
  assert.match(noteOn(0.7, 0.85), /find 90\.0% of the “yes” rows\. .* would be 85\.0%/);
  assert.match(noteOn(0.7, 0.85, 0.9), /of the “no” rows/);
  assert.deepEqual([noteOn(0.7, 0.75), noteOn(0.82, 0.85), noteOn(0.7, undefined)], ["", "", ""]);
});
