// Extremely randomised trees, and the out-of-bag predictions of any forest.
import assert from "node:assert/strict";
import { test } from "node:test";
import { Frame, load, RandomForestClassifier, RandomForestRegressor, save } from "firesteel";
import { enterCluster } from "#internal/core/cluster/cluster.js";
import {
  assertClose,
  FEATURES,
  fixture,
  mixedTable,
  range,
  readJson,
  scratch,
  tableOf,
  valuesOf,
} from "../support/index.js";
import { assertParity } from "../support/onnx.js";
import {
  leavesOf,
  otherForms,
  predictionsOf,
  REFERENCE_INPUTS,
  referenceFrame,
  sum,
  wordTable,
} from "../support/trees.js";

const mixed = mixedTable(1500);
const LABELS = ["value", "answer", "tier"];
const forestFor = (options) =>
  new (options.labelCol === "value" ? RandomForestRegressor : RandomForestClassifier)(options);
const extreme = (options) => forestFor({ labelCol: "value", randomCuts: 1, ...options });
const holdOut = (learner, frame, run = {}) => learner.learnHoldingOut(frame, enterCluster(run));
const meanSquare = (left, right) =>
  sum(left.map((value, at) => (value - right[at]) ** 2)) / left.length;

const references = readJson(fixture("forest-references.json"));
for (const { options, answers, squaredError } of references) {
  test(`out-of-bag predictions are like scikit-learn's: ${JSON.stringify(options)}`, async () => {
    const shape = { inputCols: REFERENCE_INPUTS, numTrees: 1500, featureSubsetStrategy: 2 };
    const { model, heldOut } = await holdOut(forestFor({ ...shape, ...options }), referenceFrame);
    const truth = valuesOf(referenceFrame, options.labelCol).flatMap(
      (label) => model.target.classes?.map((own) => Number(own === label)) ?? label,
    );
    assertClose(meanSquare(truth, heldOut) / squaredError, 1, 0.03);
    const other = references.find(
      (own) => own.options !== options && own.options.labelCol === options.labelCol,
    );
    // The two kinds of forest have like errors, so ours must also be nearer to its own kind.
    assert.ok(meanSquare(answers, heldOut) < meanSquare(other.answers, heldOut));
    assert.ok(Math.sqrt(meanSquare(answers, heldOut)) < (options.randomCuts ? 0.04 : 0.1));
  });
}

test("a random cut falls evenly among the bins that leave enough rows on each side", async () => {
  const frame = Frame.fromColumns({ x: range(12), value: range(12) });
  const stumps = { numTrees: 2100, maxDepth: 1, bootstrap: false, minInstancesPerNode: 3 };
  const leftRows = async (randomCuts) =>
    leavesOf(await extreme({ ...stumps, randomCuts }).fit(frame)).map(([left]) => left.rows);
  const sizes = await leftRows(1);
  const shares = range(13).map((rows) => sizes.filter((size) => size === rows).length / 2100);
  assertClose(shares, [0, 0, 0, ...range(7).map(() => 1 / 7), 0, 0, 0], 0.025);
  assert.equal(Math.min(...sizes), 3);
  assert.equal(Math.max(...sizes), 9);
  assert.deepEqual(new Set(await leftRows(3)), new Set([5, 6, 7]));
  assert.deepEqual(new Set(await leftRows(7)), new Set([6]));
});

test("trees with random cuts fit every row, with gaps, infinities and many bins", async () => {
  for (const seed of range(6)) {
    const frame = tableOf(400, seed, ({ next, normal }) => ({
      x: normal(),
      gappy: next() < 0.4 ? null : next() < 0.1 ? normal() * Infinity : normal(),
      present: next() < 0.5 ? null : 1,
      value: normal(),
    }));
    const options = { numTrees: 2, bootstrap: false, maxBins: 1000, randomCuts: 1 + seed, seed };
    const model = await extreme({ ...options, featureSubsetStrategy: "all" }).fit(frame);
    assertClose(await predictionsOf(model, frame), valuesOf(frame, "value"), 1e-12);
    const leaves = leavesOf(await extreme({ ...options, minInstancesPerNode: 9 }).fit(frame));
    assert.equal(Math.min(...leaves.flat().map(({ rows }) => rows)), 9);
  }
});

test("random cuts are the same in sparse and dense rows", async () => {
  const sparse = wordTable(1200, 60);
  const learner = extreme({ labelCol: "answer", numTrees: 3 });
  const { state } = await learner.fit(sparse);
  assert.deepEqual((await learner.fit(otherForms(sparse).dense)).state.ensemble, state.ensemble);
});

test("a forest with random cuts is saved and exported", async () => {
  for (const labelCol of LABELS) {
    const model = await extreme({ labelCol, inputCols: FEATURES, numTrees: 4 }).fit(mixed);
    const [path, fresh] = [scratch("extreme.firesteel"), mixedTable(200, 2)];
    await save(model, path);
    const loaded = await load(path);
    assert.equal(loaded.state.options.randomCuts, 1);
    assert.deepEqual(await predictionsOf(loaded, fresh), await predictionsOf(model, fresh));
    await assertParity(loaded, fresh);
  }
});

test("holding out gives the usual model, and the same predictions on any threads", async () => {
  const large = mixedTable(6000);
  for (const [index, labelCol] of LABELS.entries()) {
    const learner = extreme({ labelCol, inputCols: FEATURES, numTrees: 3, randomCuts: index + 1 });
    const { state } = await learner.fit(large, { threads: 1 });
    const { heldOut } = await holdOut(learner, large, { threads: 1 });
    for (const threads of [2, 7]) {
      const fit = await holdOut(learner, large, { threads });
      assert.deepEqual(fit.model.state, state);
      assert.deepEqual(fit.heldOut, heldOut);
    }
  }
});

test("a row is predicted only by trees that left it out, and is NaN if none did", async () => {
  const frame = tableOf(200, 1, ({ normal }) => ({ x: normal(), value: normal() }));
  const learner = extreme({ numTrees: 1, bootstrap: false, subsamplingRate: 0.7 });
  const { model, heldOut } = await holdOut(learner, frame);
  const labels = valuesOf(frame, "value");
  // The tree is grown in full, so it gives a row its own label only if it drew that row.
  const expected = (await predictionsOf(model, frame)).map((own, row) =>
    own === labels[row] ? Number.NaN : own,
  );
  assert.deepEqual([...heldOut], [...expected]);
  assertClose(heldOut.filter(Number.isNaN).length / 200, 0.7, 0.1);
  assert.equal(learner.holdsOut, true);
  assert.equal(new RandomForestClassifier().holdsOut, true);
  assert.equal(extreme({ bootstrap: false }).holdsOut, false);
});
