import assert from "node:assert/strict";
import { test } from "node:test";
import { evaluate, Frame, showResult, train } from "firesteel";
import { groupRatesOf } from "#internal/evaluation/group-rates.js";
import { groupTables } from "#internal/workflow/show/groups.js";
import { echoClassifier, echoRegressor } from "../support/echo-models.js";
import { assertClose, fixture, range, readJson, tableOf } from "../support/index.js";

const references = readJson(fixture("decision-references.json"));
const frame = Frame.fromColumns(references.columns);
const [classifier, regressor] = [await echoClassifier(frame), await echoRegressor(frame)];

function assertRates(rates, expected) {
  for (const [name, ends] of Object.entries(expected))
    assertClose([rates[name].value, rates[name].low, rates[name].high], ends, 1e-8);
}

test("each group's rates and intervals are fairlearn's, statsmodels's and SciPy's", async () => {
  for (const [model, kind] of [
    [classifier, "classes"],
    [regressor, "numbers"],
  ]) {
    const { groups } = await evaluate(model, frame, { by: "group" });
    assert.equal(groups.length, 3);
    for (const { group, rates } of groups) assertRates(rates, references.groups[group][kind]);
  }
});

test("with weights and clusters, they are statsmodels's clustered ones", async () => {
  const options = { groupBy: "household", weightCol: "weight" };
  const ratesOf = groupRatesOf(classifier.target, await classifier.transform(frame), options);
  for (const name of ["a", "b"]) {
    const rows = range(frame.rowCount).filter((row) => references.columns.group[row] === name);
    assertRates(ratesOf(rows), references.groups[name].clustered);
  }
});

test("intervals cover the true rate when rows come in clusters, if they are told so", async () => {
  let rate = 0;
  const rows = tableOf(200 * 150, 2, ({ next }, row) => {
    if (row % 5 === 0) rate = next() < 0.3 ? 0.95 : 0.05;
    return {
      trial: Math.floor(row / 150),
      household: Math.floor(row / 5),
      score: 0.5,
      label: next() < rate,
    };
  });
  const predicted = await classifier.transform(rows);
  const coverage = (options) => {
    const ratesOf = groupRatesOf(classifier.target, predicted, options);
    const rates = range(200).map((trial) => ratesOf(range(150).map((at) => 150 * trial + at)));
    return (
      rates.filter(({ observedRate: { low, high } }) => low < 0.32 && 0.32 < high).length / 200
    );
  };
  assertClose(coverage({ groupBy: "household" }), 0.95, 0.035);
  assert.ok(coverage({}) < 0.8);
});

test("small groups, and groups of one class, claim no more than they show", async () => {
  const few = Frame.fromColumns({
    group: ["one", "none", "none", "none"],
    score: [0.9, 0.1, 0.1, 0.1],
    label: [true, false, false, false],
    amount: [2, 0, 0, 0],
  });
  const printed = async (model, groupBy) => {
    const { groups } = await evaluate(model, few, { by: "group", groupBy });
    return groupTables({ groups: { column: "group", groupBy, scores: groups } }).join("\n");
  };
  const classes = await printed(classifier);
  assert.match(classes, /none +0\.0% \(0\.0% to 56\.1%\) +no positive rows/);
  assert.match(classes, /one +100\.0% \(20\.7% to 100\.0%\) .* no negative rows/);
  assert.match(
    await printed(regressor),
    /none +0\.1 \(no interval\) +0 \(no interval\) +0 \(no interval\)/,
  );
  assert.doesNotMatch(await printed(classifier, "group"), /% to /);
});

test("train prints the groups that were asked for, and keeps their rates", async () => {
  const options = {
    label: "label",
    model: "logistic",
    drop: ["amount", "weight"],
    group: "household",
  };
  const asked = await train(frame, { ...options, by: "group" });
  assert.match(showResult(asked), /true positive rate.*observed rate.*share a value of household/s);
  assert.ok(asked.summary.groups.scores.every(({ rates }) => rates.selectionRate.value >= 0));
  assert.doesNotMatch(showResult(await train(frame, options)), /true positive rate/);
});
