// The mistakes that are easily made with counts, costs and exposures.
import assert from "node:assert/strict";
import { test } from "node:test";
import { evaluate, GBTRegressor, train } from "firesteel";
import { range } from "../support/index.js";
import { policies } from "../support/losses.js";

const table = policies(4000).withColumn("logDays", ({ years }) => Math.log(365 * years));
const counts = (offset) => table.select("age", "zone", offset, "claims");
const set = { maxIter: 3 };
const warningOf = ({ summary }, wanted) => summary.warnings.find(({ code }) => code === wanted);

test("an exposure that is given as an offset without its logarithm gets a warning", async () => {
  for (const options of [
    { set: { ...set, lossType: "poisson" } },
    { model: "linear", set: { family: "poisson" } },
  ]) {
    const found = async (offset) =>
      warningOf(
        await train(counts(offset), { label: "claims", offset, ...options }),
        "unlogged-offset",
      );
    const { column, message } = await found("years");
    assert.equal(column, "years");
    assert.match(message, /give its logarithm/);
    assert.equal(await found("logYears"), undefined);
    assert.equal(await found("logDays"), undefined);
  }
  const slow = table
    .select("age", "logDays")
    .withColumn("claims", ({ logDays }) => Math.round(Math.exp(0.45 * logDays)));
  const poisson = { label: "claims", offset: "logDays", set: { ...set, lossType: "poisson" } };
  assert.equal(warningOf(await train(slow, poisson), "unlogged-offset"), undefined);
  const added = { label: "claims", offset: "years", task: "regression", set };
  assert.equal(warningOf(await train(counts("years"), added), "unlogged-offset"), undefined);
});

test("a grid of losses for numbers makes a label of a few counts a regression", async () => {
  const grid = { lossType: ["poisson", "tweedie"] };
  const options = { label: "claims", offset: "logYears", grid, set, folds: 2 };
  const { summary } = await train(counts("logYears"), options);
  assert.deepEqual([summary.task, summary.search.metric], ["regression", "deviance"]);
});

test("a label that one loss of a grid cannot take is named by its row in the table", async () => {
  const costs = table.select("age").withColumn(
    "cost",
    range(table.rowCount).map((row) => (row === 1200 ? 0 : 1 + row)),
  );
  await assert.rejects(
    train(costs, { label: "cost", grid: { lossType: ["tweedie", "gamma"] }, set }),
    { message: /^the label "cost" is 0 in row 1,?201; the gamma loss/ },
  );
});

test("an offset for counts that were taken as classes points to the Poisson loss", async () => {
  await assert.rejects(
    train(counts("logYears"), { label: "claims", offset: "logYears", set }),
    /"claims" is taken as \d+ classes; if it is a count, set lossType to "poisson"/,
  );
});

test("the trees' lossType and a linear model's family each suggest the other", async () => {
  const given = (model, set) => train(counts("logYears"), { label: "claims", model, set });
  await assert.rejects(given("gbt", { family: "poisson" }), /did you mean "lossType"/);
  await assert.rejects(given("linear", { lossType: "poisson" }), /did you mean "family"/);
});

test("a quantile that new labels clearly overstep gets a warning, and ties get none", async () => {
  const warned = async (labelCol, quantile, shift) => {
    const options = { labelCol, inputCols: ["zone"], lossType: "quantile", quantile, ...set };
    const model = await new GBTRegressor(options).fit(table);
    const rows = policies(1000, 2).withColumn(labelCol, (row) => row[labelCol] + shift);
    const { warnings } = await evaluate(model, rows);
    return warnings.find(({ code }) => code === "missed-quantile")?.message;
  };
  assert.match(await warned("age", 0.9, 5), /^90% of the labels should be .*, but [78]\d/);
  assert.equal(await warned("age", 0.9, 0), undefined);
  assert.equal(await warned("age", 0.1, 0), undefined);
  assert.equal(await warned("claims", 0.1, 0), undefined);
});
