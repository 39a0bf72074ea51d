// Boosting that goes on from a fitted or imported model.
import assert from "node:assert/strict";
import { test } from "node:test";
import {
  exportLightgbm,
  GBTClassifier,
  GBTRanker,
  GBTRegressor,
  GBTSurvivalRegressor,
  RandomForestRegressor,
  save,
  train,
  write,
} from "firesteel";
import {
  assertClose,
  FEATURES,
  firesteel,
  mixedTable,
  predictions,
  readJson,
  scratch,
  tableOf,
} from "../support/index.js";
import { policies, REFERENCE_SHAPE, referenceFrame } from "../support/losses.js";

test("on the same rows, two rounds and two more are four", async () => {
  for (const [Learner, options, inherited] of [
    [
      GBTRegressor,
      { labelCol: "count" },
      { lossType: "tweedie", variancePower: 1.2, offsetCol: "offset" },
    ],
    [GBTRegressor, { labelCol: "amount" }, {}],
    [GBTClassifier, { labelCol: "answer" }, {}],
    [GBTClassifier, { labelCol: "grade" }, {}],
    [GBTRanker, { labelCol: "grade", groupCol: "query" }, {}],
    [
      GBTSurvivalRegressor,
      { labelCol: "time", eventCol: "event", scale: 0.7, distribution: "weibull" },
      {},
    ],
  ]) {
    const fit = (more) =>
      new Learner({ ...REFERENCE_SHAPE, ...options, ...more }).fit(referenceFrame);
    const whole = await fit(inherited);
    const joined = await fit({ maxIter: 2, initialModel: await fit({ ...inherited, maxIter: 2 }) });
    const column = Learner === GBTClassifier ? "probability" : "prediction";
    assertClose(
      await predictions(joined, referenceFrame, column),
      await predictions(whole, referenceFrame, column),
      1e-7,
    );
    assert.deepEqual(joined.target, whole.target);
    assert.ok(!("initialModel" in joined.state.options));
  }
});

test("levels that are new in the new rows are learnt, and the old trees keep their predictions", async () => {
  const shops = (first, count, seed) =>
    tableOf(4000, seed, ({ below, normal }) => {
      const shop = first + below(count);
      return { shop: `s${shop}`, label: 10 * (shop % 3) + normal() };
    });
  // Past 256 levels, sets may be lists.
  for (const count of [12, 300]) {
    const options = { maxIter: 20, stepSize: 0.3, minInstancesPerNode: 4 };
    const old = await new GBTRegressor(options).fit(shops(0, count, 1));
    const rows = shops(count / 2, count, 2);
    const model = await new GBTRegressor({ ...options, initialModel: old }).fit(rows);
    const both = shops(0, 2 * count, 3);
    assert.deepEqual(await predictions(model.firstRounds(20), both), await predictions(old, both));
    const errors = (await model.transform(rows))
      .toObjects()
      .map(({ label, prediction }) => Math.abs(label - prediction));
    assert.ok(errors.reduce((sum, error) => sum + error) / errors.length < 1);
  }
});

test("train goes on from a folder with its encodings, loss and offset", async () => {
  const [first, second, path] = [scratch("first"), scratch("second"), scratch("new.csv")];
  const dated = (frame) =>
    frame
      .select("age", "zone", "logYears", "claims")
      .withColumn("day", (_, row) => new Date(2020, 0, row));
  const old = await train(dated(policies(1500)), {
    label: "claims",
    offset: "logYears",
    set: { lossType: "poisson", maxIter: 2, numLeaves: 4 },
    out: first,
  });
  await write(
    dated(policies(1500, 2)).withColumn("extra", () => 1),
    path,
  );
  const run = firesteel(
    "train",
    path,
    "--label",
    "claims",
    "--init",
    first,
    "--set",
    "maxIter=9",
    "--set",
    "numLeaves=4",
    "--out",
    second,
  );
  assert.equal(run.status, 0, run.stderr);
  const summary = readJson(`${second}/metrics.json`);
  assert.deepEqual(
    [summary.rounds, summary.metric, summary.offset.column],
    [11, "deviance", "logYears"],
  );
  assert.deepEqual(summary.features.map(({ name }) => name).sort(), ["age", "day", "zone"]);
  assert.ok(summary.metrics.skill > old.summary.metrics.skill);
});

test("train goes on from LightGBM's file", async () => {
  const old = await new GBTRegressor({
    labelCol: "value",
    inputCols: ["amount", "grade", "colour"],
    maxIter: 3,
  }).fit(mixedTable(500));
  const [init] = await exportLightgbm(old, scratch("model.txt"));
  const frame = mixedTable(500, 2);
  const { model } = await train(frame, { label: "value", init, set: { maxIter: 5 } });
  const trees = model.stages.at(-1);
  assert.equal(trees.numTrees, 8);
  assertClose(await predictions(trees.firstRounds(3), frame), await predictions(old, frame), 1e-12);
});

test("a model that does not suit is refused", async () => {
  const frame = mixedTable(200);
  const options = { inputCols: FEATURES, maxIter: 1 };
  const counts = await new GBTRegressor({ ...options, labelCol: "count", lossType: "poisson" }).fit(
    frame,
  );
  const answers = await new GBTClassifier({ ...options, labelCol: "answer" }).fit(frame);
  const forest = await new RandomForestRegressor({
    inputCols: FEATURES,
    labelCol: "count",
    numTrees: 1,
  }).fit(frame);
  await assert.rejects(
    new GBTRegressor({ labelCol: "count", lossType: "squared", initialModel: counts }).fit(frame),
    /its link is exponential/,
  );
  await assert.rejects(
    new GBTRegressor({ labelCol: "count", initialModel: answers }).fit(frame),
    /its task is classification/,
  );
  await assert.rejects(
    new GBTClassifier({ labelCol: "tier", initialModel: answers }).fit(frame),
    /its classes are "no", "yes"/,
  );
  const numbered = frame.withColumn("answer", ({ answer }) => Number(answer === "yes"));
  await assert.rejects(
    train(numbered, { label: "answer", init: answers }),
    /its classes are "no", "yes", but "answer" has "0", "1"/,
  );
  const init = scratch("forest.firesteel");
  await save(forest, init);
  await assert.rejects(train(frame, { label: "count", init }), /only from boosted trees/);
  await assert.rejects(
    train(frame, { label: "count", init: counts, drop: ["grade"] }),
    /decides the features/,
  );
  await assert.rejects(
    train(frame, { label: "grade", init: counts }),
    /takes "grade" as a feature/,
  );
  await assert.rejects(train(frame.drop("colour"), { label: "count", init: counts }), /"colour"/);
});
