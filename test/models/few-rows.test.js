import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { Worker } from "node:worker_threads";
import * as library from "firesteel";
import { loadAddon } from "#internal/compute/addon.js";
import { nativeTable } from "#internal/models/trees/tree-inputs.js";
import { dice, FEATURES, mixedTable, range, tableOf, valuesOf } from "../support/index.js";

const { DecisionTreeRegressor, Frame, GBTClassifier, GBTRegressor, Pipeline } = library;
const addon = await loadAddon();
const run = { threads: 1, capacity: 1, instructionSet: "baseline", atOnce: true };
const frame = mixedTable(1500);
const on = (labelCol, options) => ({ labelCol, inputCols: FEATURES, ...options });
const changed = (model, changes) => new model.constructor({ ...model.state, ...changes });

/** Rows alone, and in the batches on either side of each change of path, match the whole table. */
async function assertSameInAnyBatch(model, rows) {
  const name = model.target.task === "regression" ? "prediction" : "probability";
  const expected = valuesOf(await model.transform(rows), name);
  const batches = [...range(40).map((row) => [row]), ...[2, 16, 17, 200, 320, 321].map(range)];
  for (const batch of batches) {
    const actual = valuesOf(await model.transform(rows.take(batch), { threads: 2 }), name);
    assert.deepEqual(
      actual,
      batch.map((row) => expected[row]),
    );
  }
}

/** Returns what each call to pack the model's trees gave. */
function watchPacking(context) {
  const { mock } = context.mock.method(addon, "packTrees");
  return () => Promise.all(mock.calls.map(({ result }) => result?.result ?? result));
}

const oddRows = Frame.concat([
  Frame.fromObjects(
    [Infinity, -Infinity, 0, -0, null].map((amount, at) => ({
      ...frame.take([1]).toObjects()[0],
      amount,
      colour: ["unseen", null, "red"][at % 3],
    })),
  ).cast(Object.fromEntries(frame.schema.map(({ name, kind }) => [name, kind]))),
  mixedTable(600, 2),
]);

const leafy = (numLeaves, maxIter) => on("value", { numLeaves, maxIter, minInstancesPerNode: 3 });
const forest = (options) => new library.RandomForestClassifier(on("tier", options));
const LEARNERS = {
  "masks of 32 leaves": new GBTRegressor(leafy(32, 100)),
  "masks of 64 leaves": new GBTRegressor(leafy(64, 100)),
  "more walked trees than a block": new GBTRegressor(leafy(65, 530)),
  "bags that were binned apart": new GBTClassifier(on("answer", { maxIter: 60, numBags: 3 })),
  "a tree for each class": new GBTClassifier(on("tier", { maxIter: 11 })),
  "vectors in masked leaves": forest({ numTrees: 50, maxDepth: 4 }),
  "vectors in walked leaves": forest({ numTrees: 9 }),
  "lone leaves": new GBTRegressor(on("value", { maxIter: 3, minInstancesPerNode: 1000 })),
};

for (const [name, learner] of Object.entries(LEARNERS)) {
  test(`few rows get the bits of a large batch, with ${name}`, async (context) => {
    const model = await learner.fit(frame);
    const packings = watchPacking(context);
    await assertSameInAnyBatch(model, oddRows);
    assert.deepEqual((await packings()).map(Boolean), [true]);
  });
}

const boosted = await new GBTRegressor(on("value", { maxIter: 40 })).fit(frame);

test("few rows are rounded to single precision as a large batch is", async () => {
  await assertSameInAnyBatch(changed(boosted, { singlePrecision: true }), oddRows);
});

test("a value on a threshold goes the same way, among more thresholds than a byte numbers", async () => {
  const { ensemble, features } = boosted.state;
  const feature = ensemble.feature.map((own) =>
    features[own]?.kind === "category" ? own : Math.min(own, 0),
  );
  const threshold = ensemble.threshold.map((_, node) => ((node * 37) % 1201) / 300 - 2);
  assert.ok(new Set(threshold.filter((_, node) => feature[node] === 0)).size > 2 * 256);
  const model = changed(boosted, { ensemble: { ...ensemble, feature, threshold } });
  const rows = frame.drop("amount").withColumn("amount", threshold.slice(0, frame.rowCount));
  await assertSameInAnyBatch(model, rows);
});

test("few rows get the bits of a large batch, with lists of levels and sparse slots", async (context) => {
  const rows = tableOf(12_000, 3, ({ below, normal }) => {
    const [shop, kind, x] = [below(2000), below(7), normal()];
    return { shop: `s${shop}`, kind: `k${kind}`, x, label: x + Math.sin(shop) + (kind % 3) };
  });
  const model = await new Pipeline([
    new library.StringIndexer({ inputCol: "kind", outputCol: "index" }),
    new library.OneHotEncoder({ inputCol: "index", outputCol: "hot" }),
    new library.RandomForestRegressor({
      inputCols: ["shop", "x", "index", "hot"],
      numTrees: 5,
      featureSubsetStrategy: "all",
      maxDepth: 10,
      minInstancesPerNode: 1,
    }),
  ]).fit(rows);
  const { levelLists, sets } = model.stages.at(-1).state.ensemble;
  assert.ok(levelLists.length > 0 && sets.length > 0);
  const packings = watchPacking(context);
  await assertSameInAnyBatch(model, rows.take(range(600)));
  assert.deepEqual((await packings()).map(Boolean), [true]);
});

test("few rows get the bits of a large batch, with many trees on lists of levels", async () => {
  const rows = tableOf(9000, 4, ({ below, normal }) => {
    const [shop, x] = [below(1500), normal()];
    return { shop: `s${shop}`, x, label: 3 * x + Math.sin(shop) };
  });
  const options = { inputCols: ["shop", "x"], numLeaves: 64, maxIter: 30, minInstancesPerNode: 2 };
  const model = await new GBTRegressor(options).fit(rows);
  assert.ok(model.state.ensemble.levelLists.length > 0);
  await assertSameInAnyBatch(model, rows.take(range(600)));
});

test("a tree that is too large to pack is walked as it is", async (context) => {
  const rows = mixedTable(4000);
  const options = on("value", { maxDepth: 30, minInstancesPerNode: 1 });
  const model = await new DecisionTreeRegressor(options).fit(rows);
  const packings = watchPacking(context);
  await assertSameInAnyBatch(model, rows);
  assert.deepEqual(await packings(), [undefined]);
});

test("a model's first small batch checks even the nodes that no row meets", async () => {
  const options = on("value", { maxDepth: 30, minInstancesPerNode: 1 });
  const model = await new DecisionTreeRegressor(options).fit(mixedTable(4000));
  const { ensemble } = model.state;
  const leftChild = ensemble.leftChild.slice();
  leftChild[ensemble.feature.findLastIndex((own) => own >= 0)] = 0;
  const damaged = changed(model, { ensemble: { ...ensemble, leftChild } });
  const rows = frame.take(range(321).map(() => 0));
  for (const _ of range(2))
    await assert.rejects(damaged.transform(rows), /children are out of bounds/);
});

test("calls that come together pack once, and outlive one that is cancelled", async (context) => {
  const model = await LEARNERS["masks of 64 leaves"].fit(frame);
  const packings = watchPacking(context);
  const stop = new AbortController();
  const row = frame.take([0]);
  const doomed = model.transform(row, { signal: stop.signal });
  const others = range(3).map(() => model.transform(row));
  setImmediate(() => stop.abort());
  await Promise.allSettled([doomed]);
  await Promise.all(others);
  assert.equal((await packings()).length, 1);
});

const table = await nativeTable(frame.take(range(20)), boosted.state, {});
const scoring = { link: "identity", divisor: 1, run };

function predictPacked(packed, changes) {
  const answers = new Float64Array(table.rowCount);
  addon.predictTrees({ ...scoring, ensemble: {}, packed, table, answers, ...changes });
  return answers;
}

test("packed trees keep nothing of the arrays, and refuse rows of another kind", async () => {
  const ensemble = structuredClone(boosted.state.ensemble);
  const packed = addon.packTrees({ ensemble, table, run });
  const before = predictPacked(packed);
  for (const array of Object.values(ensemble)) array.fill(-7);
  assert.deepEqual(predictPacked(packed), before);

  const invalid = { code: "invalid" };
  const levelOfCode = new Int32Array(9).fill(998);
  const wider = table.columns.with(2, { ...table.columns[2], levelOfCode, levelCount: 999 });
  for (const columns of [table.columns.slice(0, 1), wider])
    assert.throws(() => predictPacked(packed, { table: { ...table, columns } }), invalid);
  assert.throws(() => predictPacked(packed, { answers: new Float64Array(1) }), invalid);
  assert.throws(() => predictPacked(addon.openBins()), TypeError);

  const predictRow = (row, answers = new Float64Array(1)) =>
    addon.predictTreeRow({ ...scoring, packed, row: Float64Array.from(row), answers });
  predictRow([0, 0, 4, 0, 0]);
  for (const row of [[0], [0, 0, 5, 0, 0], [0, 0, -1, 0, 0], [0, 0, Infinity, 0, 0]])
    assert.throws(() => predictRow(row), invalid);
  assert.throws(() => predictRow([0, 0, 0, 0, 0], new Float64Array(2)), invalid);
});

test("damaged trees are refused in packing, or else predict as they do unpacked", () => {
  const { pick, below } = dice(1);
  let refused = 0;
  for (const _ of range(400)) {
    const name = pick(["treeStarts", "feature", "leftChild", "setStart", "sets", "value"]);
    const array = boosted.state.ensemble[name].slice(below(10) === 0 ? 1 : 0);
    array[below(array.length)] = pick([-2, -1, 0, below(400), 2 ** 31 - 1]);
    const ensemble = { ...boosted.state.ensemble, [name]: array };
    try {
      const packed = addon.packTrees({ ensemble, table, run });
      assert.deepEqual(predictPacked(packed, { ensemble }), predictPacked(undefined, { ensemble }));
    } catch (error) {
      if (error.code !== "invalid") throw error;
      refused++;
    }
  }
  assert.ok(refused > 100 && refused < 400);
});

test("workers may be terminated while they pack trees and hold them", async () => {
  const workers = range(2).map(
    () => new Worker(new URL("../support/pack-worker.js", import.meta.url)),
  );
  await Promise.all(
    workers.map((worker) => once(worker, "message").then(() => worker.terminate())),
  );
});
