import assert from "node:assert/strict";
import { test } from "node:test";
import { evaluate, GBTRanker, load, train } from "firesteel";
import { assertClose, predictions, range, scratch } from "../support/index.js";
import { REFERENCE_SHAPE, referenceFrame, references, searches } from "../support/losses.js";
import { assertResumes } from "../support/resuming.js";

const roles = { labelCol: "grade", groupCol: "query" };
const frame = searches(150);

test("the ranker gives LightGBM's scores", async () => {
  const model = await new GBTRanker({ ...REFERENCE_SHAPE, ...roles }).fit(referenceFrame);
  // LightGBM looks its sigmoid up in a table.
  assertClose(await predictions(model, referenceFrame.head(20)), references.ranking, 1e-4);
});

test("a query's rows need not be next to each other, and threads change nothing", async () => {
  const learner = new GBTRanker({ ...roles, maxIter: 5 });
  const model = await learner.fit(frame, { threads: 1 });
  assert.deepEqual(model.featureNames, ["match", "mood", "noise"]);
  assert.deepEqual((await learner.fit(frame, { threads: 5 })).state, model.state);
  const dealt = frame.take(range(1500).map((row) => (row % 150) * 10 + Math.floor(row / 150)));
  assertClose(
    await predictions(await learner.fit(dealt), frame),
    await predictions(model, frame),
    1e-6,
  );
});

test("early stopping watches the NDCG of whole queries, with fractional grades", async () => {
  const marked = frame
    .withColumn("part", ({ grade, noise }) => grade + noise / 2)
    .withColumn("watched", (_, row) => row >= 1000);
  const options = {
    groupCol: "query",
    labelCol: "part",
    inputCols: ["match", "mood"],
    ndcgAt: 3,
    numLeaves: 4,
  };
  const learner = new GBTRanker({ ...options, validationIndicatorCol: "watched", maxIter: 6 });
  const model = await learner.fit(marked);
  const { metrics, baseline } = await evaluate(
    model,
    marked.filter(({ watched }) => watched),
  );
  assertClose(1 - 10 * Math.min(...model.state.validationLosses), metrics.ndcg, 1e-12);
  assert.ok(metrics.ndcg > baseline.ndcg + 0.15);
  await assertResumes(learner, marked, [2]);
  const split = await new GBTRanker({ ...options, earlyStoppingRounds: 2 }).fit(
    marked.take(range(1490)),
  );
  assert.equal(split.state.earlyStopping.validationRows % 10, 0);
});

test("train holds out whole queries, and its files are judged as a ranking", async () => {
  const out = scratch("run");
  const { summary } = await train(frame, {
    label: "grade",
    task: "ranking",
    group: "query",
    out,
    grid: { maxIter: [2, 10] },
    folds: 2,
  });
  assert.deepEqual(
    [summary.task, summary.metric, summary.search.metric, summary.rows.test],
    ["ranking", "ndcg", "ndcg", 300],
  );
  assert.equal(summary.importances[0].feature, "match");
  assert.ok(summary.intervals.ndcg[0] > summary.baseline.ndcg);
  assert.ok((await evaluate(await load(`${out}/model.firesteel`), frame)).metrics.ndcg > 0.9);
  assert.equal((await load(`${out}/model.onnx`)).target.ranking.groupCol, "query");
});

test("unsuitable queries and grades are named by column and row", async () => {
  const options = { label: "grade", task: "ranking", group: "query", set: { maxIter: 2 } };
  const changed = (name, value) =>
    frame.drop(name).withColumn(
      name,
      frame.toObjects().map((row, at) => (at === 41 ? value : row[name])),
    );
  const { summary } = await train(changed("query", "lone"), options);
  assert.match(
    summary.warnings.find(({ code }) => code === "lone-query").message,
    /"query" has 1 query of one row, first in row 42/,
  );
  await assert.rejects(train(changed("query", null), options), { column: "query", row: 42 });
  await assert.rejects(train(changed("grade", -1), options), { column: "grade", row: 42 });
  await assert.rejects(train(changed("grade", 500), options), {
    row: 42,
    message: /gain: "linear"/,
  });
  await train(changed("grade", 500), { ...options, set: { maxIter: 2, gain: "linear" } });
  await assert.rejects(
    new GBTRanker({ ...roles, groupCol: "noise", inputCols: ["match"] }).fit(frame),
    /nothing to rank/,
  );
  await assert.rejects(train(frame, { label: "grade", task: "ranking" }), /needs `group`/);
  await assert.rejects(train(frame, { ...options, model: "forest", set: {} }), /does no ranking/);
  await assert.rejects(train(frame, { ...options, metric: "rmse" }), /its metrics are "ndcg"/);
});
