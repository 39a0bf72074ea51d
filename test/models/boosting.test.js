import assert from "node:assert/strict";
import { test } from "node:test";
import { evaluate, Frame, GBTClassifier, GBTRegressor } from "firesteel";
import {
  assertClose,
  FEATURES,
  fixture,
  mixedTable,
  predictions,
  range,
  readJson,
  tableOf,
  valuesOf,
} from "../support/index.js";
import { leavesOf } from "../support/trees.js";

const references = readJson(fixture("references.json"));
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const regressor = (options) =>
  new GBTRegressor({ labelCol: "value", inputCols: FEATURES, maxIter: 10, ...options });

for (const [name, { options, classifies, expected }] of Object.entries(references.boosting)) {
  test(`predictions equal LightGBM's: ${name}`, async () => {
    const frame = Frame.fromColumns(references.columns);
    const shape = { inputCols: ["a", "b", "c"], maxIter: 10, numLeaves: 5, minInstancesPerNode: 1 };
    const model = await new (classifies ? GBTClassifier : GBTRegressor)({
      ...shape,
      ...options,
    }).fit(frame);
    const actual = await predictions(
      model,
      frame.take(range(30)),
      classifies ? "probability" : "prediction",
    );
    assertClose(
      name === "binary" ? actual.map(([, positive]) => positive) : actual,
      expected,
      1e-6,
    );
  });
}

test("labels come back as given, with probabilities in sorted order", async () => {
  for (const classes of [
    [1, 2, 3, 4, 5, 10],
    [-1, 1],
    ["Ant", "bee", "cat"],
    [false, true],
    [0.5, 1e21],
  ]) {
    const frame = tableOf(300, 1, (_, row) => ({
      x: -row % classes.length,
      label: classes.at(-(row % classes.length) - 1),
    }));
    const model = await new GBTClassifier({ maxIter: 20 }).fit(frame);
    assert.deepEqual(model.target.classes, classes);
    const [first] = await predictions(model, frame, "probability");
    assert.ok(first.at(-1) > 0.5);
    assertClose(mean(first) * first.length, 1, 1e-12);
    assert.deepEqual(await predictions(model, frame), valuesOf(frame, "label"));
  }
});

test("bad labels and weights name the column and the row", async () => {
  const frame = (label, weight = [0, 1, 1]) => Frame.fromColumns({ x: [1, 2, 3], label, weight });
  const weighted = { weightCol: "weight" };
  await assert.rejects(new GBTClassifier(weighted).fit(frame(["a", "b", null])), {
    column: "label",
    row: 3,
  });
  await assert.rejects(new GBTRegressor(weighted).fit(frame([1, Number.NaN, 2])), {
    column: "label",
    row: 2,
  });
  await assert.rejects(new GBTRegressor().fit(frame([1, 2, Infinity])), { row: 3 });
  await assert.rejects(new GBTRegressor().fit(frame(["1", "two", "3"])), {
    row: 2,
    message: /must hold numbers/,
  });
  await assert.rejects(new GBTRegressor({ lossType: "poisson" }).fit(frame([1, -1, 2])), {
    row: 2,
  });
  await assert.rejects(
    new GBTRegressor({ lossType: "poisson" }).fit(frame([0, 0, 0])),
    /above zero/,
  );
  await assert.rejects(new GBTRegressor(weighted).fit(frame([1, 2, 3], [1, -1, 1])), {
    column: "weight",
    row: 2,
  });
  await assert.rejects(
    new GBTClassifier(weighted).fit(frame(["a", "b", "b"])),
    /only one class, "b"/,
  );
  await assert.rejects(
    new GBTRegressor({ inputCols: ["label"] }).fit(frame([1, 2, 3])),
    /cannot also be/,
  );
});

test("leaf, depth and row limits hold exactly", async () => {
  const frame = mixedTable(6000);
  const options = {
    labelCol: "answer",
    inputCols: FEATURES,
    maxIter: 30,
    numLeaves: 12,
    maxDepth: 4,
    minInstancesPerNode: 150,
  };
  const trees = leavesOf(await new GBTClassifier(options).fit(frame));
  assert.equal(Math.max(...trees.map(({ length }) => length)), 12);
  assert.equal(Math.max(...trees.flat().map(({ depth }) => depth)), 4);
  assert.ok(trees.flat().every(({ rows }) => rows >= 150));

  // The stored counts are those of the rows that prediction sends to each leaf.
  const single = await regressor({ maxIter: 1, numLeaves: 300, minInstancesPerNode: 3 }).fit(frame);
  const counts = new Map();
  for (const value of await predictions(single, frame))
    counts.set(value, (counts.get(value) ?? 0) + 1);
  const [leaves] = leavesOf(single);
  assert.equal(leaves.length, 300);
  for (const { rows, value } of leaves)
    assert.equal(counts.get(single.state.ensemble.baseScores[0] + value), rows);
});

test("minInfoGain is the fall in variance, and maxBins limits the thresholds", async () => {
  const frame = tableOf(100, 1, (_, row) => ({ x: row, label: row < 50 ? 0 : 2 }));
  const leaves = async (minInfoGain) =>
    leavesOf(await new GBTRegressor({ maxIter: 1, minInfoGain }).fit(frame))[0].length;
  assert.deepEqual([await leaves(0.99), await leaves(1.01)], [2, 1]);
  const line = tableOf(3000, 1, (_, row) => ({ x: row, label: row }));
  const steps = async (maxBins) =>
    new Set(
      await predictions(
        await new GBTRegressor({
          maxBins,
          maxIter: 1,
          numLeaves: 2000,
          minInstancesPerNode: 1,
        }).fit(line),
        line,
      ),
    ).size;
  assert.deepEqual([await steps(4), await steps(255), await steps(600)], [4, 255, 600]);
});

test("identical rows give a single leaf", async () => {
  const frame = tableOf(100, 1, (_, row) => ({ x: 1, kind: "same", gap: null, label: row }));
  const model = await new GBTRegressor({ maxIter: 3, minInstancesPerNode: 1 }).fit(frame);
  assert.deepEqual(
    leavesOf(model).map(({ length }) => length),
    [1, 1, 1],
  );
  assertClose(await predictions(model, frame.take([0])), [49.5], 1e-9);
});

test("gaps go the way that was learnt, apart from zero, or else with the majority", async () => {
  const scoreOfGap = async (makeRow) => {
    const model = await new GBTRegressor({ stepSize: 1, maxIter: 2 }).fit(
      tableOf(300, 1, (_, row) => makeRow(row % 3)),
    );
    return predictions(model, Frame.fromColumns({ x: [null, 0, 1e9] }));
  };
  assertClose(
    await scoreOfGap((third) => ({ x: [null, 0, 5][third], label: [1, 1, 7][third] })),
    [1, 1, 7],
    1e-9,
  );
  assertClose(
    await scoreOfGap((third) => ({ x: [null, 0, 5][third], label: [7, 1, 7][third] })),
    [7, 1, 7],
    1e-9,
  );
  assertClose(
    await scoreOfGap((third) => ({ x: [null, 0, 5][third], label: [7, 1, 1][third] })),
    [7, 1, 1],
    1e-9,
  );
  assertClose(
    await scoreOfGap((third) => ({ x: third, label: [1, 7, 7][third] })),
    [7, 1, 7],
    1e-9,
  );
  assertClose(
    await scoreOfGap((third) => ({ x: third, label: [1, 1, 7][third] })),
    [1, 1, 7],
    1e-9,
  );
});

test("one split can divide 5, 255, 256 or 70,000 categories any way", async () => {
  for (const count of [5, 255, 256, 70_000]) {
    const codes = Int32Array.from(range(count * 4), (row) => row % count);
    const frame = Frame.fromColumns({
      kind: { kind: "category", codes, levels: range(count).map((level) => `k${level}`) },
      label: codes.map((code) => Number(code % 3 === 0)),
    });
    const model = await new GBTClassifier({
      maxIter: 1,
      stepSize: 1,
      numLeaves: 2,
      minInstancesPerNode: 2,
    }).fit(frame);
    assert.equal((await evaluate(model, frame)).metrics.accuracy, 1);
    const [unseen, missing] = await predictions(
      model,
      Frame.fromColumns({ kind: ["new", null] }),
      "probability",
    );
    assert.deepEqual(unseen, missing);
  }
});

test("a column of many meaningless categories does not crowd out a weak real one", async () => {
  const make = (seed) =>
    tableOf(8000, seed, ({ next, below }) => {
      const x = next();
      return { x, noise: `n${below(200)}`, label: next() < 0.35 + 0.3 * x };
    });
  const area = async (inputCols) =>
    (await evaluate(await new GBTClassifier({ inputCols, maxIter: 20 }).fit(make(1)), make(2)))
      .metrics.areaUnderROC;
  assert.ok((await area(["x", "noise"])) > (await area(["x"])) - 0.02);
});

test("the quantile loss covers its share, and robust losses ignore wild labels", async () => {
  const frame = tableOf(5000, 1, ({ next, normal }) => {
    const x = next();
    return {
      x,
      truth: 1000 * x,
      noisy: 1000 * x + 100 * normal(),
      wild: next() < 0.05 ? 1e6 : 1000 * x + normal(),
    };
  });
  const fitted = async (options) =>
    predictions(
      await new GBTRegressor({ inputCols: ["x"], minInstancesPerNode: 100, ...options }).fit(frame),
      frame,
    );
  const [truth, noisy] = [valuesOf(frame, "truth"), valuesOf(frame, "noisy")];
  for (const quantile of [0.1, 0.9]) {
    const bounds = await fitted({ labelCol: "noisy", lossType: "quantile", quantile });
    assertClose(mean(bounds.map((bound, row) => noisy[row] <= bound)), quantile, 0.02);
  }
  const error = async (options) =>
    mean(
      (await fitted({ labelCol: "wild", ...options })).map((value, row) =>
        Math.abs(value - truth[row]),
      ),
    );
  assert.ok((await error({ lossType: "absolute" })) < 5);
  assert.ok((await error({ lossType: "huber", huberDelta: 20 })) < 5);
  assert.ok((await error({ lossType: "huber" })) < 60);
  assert.ok((await error({ lossType: "squared" })) > 10_000);
});

test("a high quantile comes down to a large region of zeros", async () => {
  const frame = tableOf(5000, 1, ({ normal }) => {
    const [gate, size] = [normal(), normal()];
    return { gate, size, label: gate > 0.5 ? 100 + 10 * size : 0 };
  });
  const model = await new GBTRegressor({ lossType: "quantile", quantile: 0.9 }).fit(frame);
  assertClose(
    await predictions(model, Frame.fromColumns({ gate: [-1, -1], size: [-1, 1] })),
    [0, 0],
    0.5,
  );
});

test("sampling uses its share of rows and columns, and follows the seed", async () => {
  const frame = mixedTable(4000);
  const sampled = (seed) => regressor({ subsamplingRate: 0.5, seed }).fit(frame);
  for (const leaves of leavesOf(await sampled(1)))
    assertClose(mean(leaves.map(({ rows }) => rows)) * leaves.length, 2000, 0.06);
  assert.notDeepEqual((await sampled(1)).state.ensemble, (await sampled(2)).state.ensemble);
  const roots = async (featureSubsetStrategy) => {
    const { feature, treeStarts } = (
      await regressor({ maxIter: 60, stepSize: 1e-4, featureSubsetStrategy }).fit(frame)
    ).state.ensemble;
    return new Set(treeStarts.slice(0, -1).map((root) => feature[root])).size;
  };
  assert.deepEqual([await roots("all"), await roots(0.2)], [1, 5]);
});

test("early stopping keeps the best round, and reports the true validation loss", async () => {
  const frame = mixedTable(900).withColumn(
    "watched",
    range(900).map((row) => row >= 600),
  );
  const watched = frame.take(range(300).map((row) => 600 + row));
  for (const [Learner, labelCol, lossOf] of [
    [GBTRegressor, "value", ({ rmse }) => rmse ** 2],
    [GBTClassifier, "answer", ({ logLoss }) => logLoss],
    [GBTClassifier, "tier", ({ logLoss }) => logLoss],
  ]) {
    const options = {
      labelCol,
      inputCols: FEATURES,
      maxIter: 1000,
      validationIndicatorCol: "watched",
      earlyStoppingRounds: 7,
    };
    const model = await new Learner(options).fit(frame);
    const losses = [...model.state.validationLosses];
    const rounds = losses.indexOf(Math.min(...losses)) + 1;
    assert.deepEqual(
      [model.numTrees / model.state.ensemble.baseScores.length, losses.length],
      [rounds, rounds + 7],
    );
    assertClose(lossOf((await evaluate(model, watched)).metrics), losses[rounds - 1], 1e-9);
  }
  assert.ok((await regressor({ maxIter: 1000, earlyStoppingRounds: 3 }).fit(frame)).numTrees < 500);
});

test("validation rows shape no bin edge, level or leaf", async () => {
  const rows = mixedTable(600).toObjects();
  const odd = range(40).map((row) => ({
    amount: 1e9 + row,
    colour: "only here",
    value: 1e6,
    watched: true,
  }));
  const model = await regressor({ maxIter: 1, validationIndicatorCol: "watched" }).fit(
    Frame.fromObjects([...odd, ...rows]),
  );
  const plain = await regressor({ maxIter: 1 }).fit(Frame.fromObjects(rows));
  assert.deepEqual(model.state.features, plain.state.features);
  assert.deepEqual(model.state.ensemble.threshold, plain.state.ensemble.threshold);
  assertClose([...model.state.ensemble.value], [...plain.state.ensemble.value], 1e-9);
});
