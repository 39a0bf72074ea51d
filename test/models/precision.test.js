// Integer histograms must cost neither repeatability nor range.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { Frame, GBTClassifier, GBTRegressor, save } from "firesteel";
import { loadAddon } from "#internal/compute/addon.js";
import {
  assertClose,
  FEATURES,
  mixedTable,
  predictions,
  range,
  scratch,
  tableOf,
  valuesOf,
} from "../support/index.js";

const median = (values) => values.toSorted((left, right) => left - right)[values.length >> 1];

test("saved models and answers are identical for 1, 2 and 7 threads and each instruction set", async (context) => {
  context.after(() => delete process.env.FIRESTEEL_INSTRUCTION_SET);
  const rows = range(30_001);
  const frame = mixedTable(rows.length)
    .withColumn(
      "shop",
      rows.map((row) => `s${(row * 7919) % 400}`),
    )
    .withColumn(
      "weight",
      rows.map((row) => (row === 5 ? 1e6 : 1 + (row % 7) / 3)),
    );
  const shared = { inputCols: [...FEATURES, "shop"], maxIter: 6, numLeaves: 90 };
  const learners = [
    new GBTClassifier({ ...shared, labelCol: "answer" }),
    new GBTClassifier({
      ...shared,
      labelCol: "tier",
      subsamplingRate: 0.6,
      featureSubsetStrategy: "sqrt",
    }),
    new GBTRegressor({
      ...shared,
      labelCol: "value",
      weightCol: "weight",
      earlyStoppingRounds: 2,
      regParam: 1,
      elasticNetParam: 0.5,
    }),
    new GBTRegressor({ ...shared, labelCol: "value", lossType: "huber" }),
    new GBTRegressor({ ...shared, labelCol: "count", lossType: "tweedie" }),
  ];
  for (const learner of learners) {
    let first;
    for (const set of (await loadAddon()).instructionSets) {
      process.env.FIRESTEEL_INSTRUCTION_SET = set;
      for (const threads of [1, 2, 7]) {
        const model = await learner.fit(frame, { threads });
        const path = scratch("model");
        await save(model, path);
        const answers = (await model.transform(frame, { threads })).column(
          model.outputs.at(-1).name,
        ).values;
        const bytes = Buffer.concat([readFileSync(path), Buffer.from(answers.buffer)]);
        first ??= bytes;
        assert.ok(
          bytes.equals(first),
          `${learner.options.labelCol} differs with ${set} on ${threads} threads`,
        );
      }
    }
  }
});

const wave = (count) =>
  tableOf(count, 1, ({ next, pick }) => {
    const [x, z, kind] = [next(), next(), pick(["a", "b", "c"])];
    return { x, z, kind, label: 2 + Math.sin(6 * x) + z + (kind === "b") };
  });

for (const count of [2000, 40_000]) {
  test(`one label a million times the others leaves the rest of ${count} rows learnt`, async () => {
    const frame = wave(count);
    const truth = valuesOf(frame, "label");
    const spoilt = frame.withColumn("label", truth.with(123, 3e6));
    const error = async (options) =>
      median(
        (await predictions(await new GBTRegressor(options).fit(spoilt), frame)).map((value, row) =>
          Math.abs(value - truth[row]),
        ),
      );
    // Knowing nothing but the clean labels' median would err by 0.65.
    assert.ok((await error({ lossType: "huber" })) < 0.05);
    // Squared loss must give the label a leaf of its own, or it drags its neighbours along.
    assert.ok((await error({ maxIter: 300, minInstancesPerNode: 1 })) < 0.05);
  });

  test(`one weight a million times the others leaves the rest of ${count} rows learnt`, async () => {
    const frame = wave(count).withColumn(
      "weight",
      range(count).map((row) => (row === 123 ? 1e6 : 1)),
    );
    const truth = valuesOf(frame, "label");
    const fitted = await predictions(
      await new GBTRegressor({ weightCol: "weight" }).fit(frame),
      frame,
    );
    assert.ok(median(fitted.map((value, row) => Math.abs(value - truth[row]))) < 0.03);
  });
}

test("labels and weights in any unit give the same model", async () => {
  const frame = wave(5000);
  const labels = valuesOf(frame, "label");
  const fit = async (factor, weight, lossType) => {
    const scaled = frame
      .withColumn(
        "label",
        labels.map((label) => label * factor),
      )
      .withColumn(
        "weight",
        labels.map(() => weight),
      );
    const model = await new GBTRegressor({ maxIter: 20, weightCol: "weight", lossType }).fit(
      scaled,
    );
    return (await predictions(model, frame)).map((value) => value / factor);
  };
  for (const lossType of ["squared", "absolute", "huber"]) {
    const plain = await fit(1, 1, lossType);
    assertClose(await fit(2 ** -200, 1, lossType), plain, 1e-9);
    assertClose(await fit(2 ** 200, 2 ** -40, lossType), plain, 1e-9);
  }
  const counts = await fit(2 ** -40, 1, "poisson");
  assert.ok(median(counts.map((value, row) => Math.abs(value - labels[row]))) < 0.15);
});

test("a label that is zero in all but a few rows is learnt", async () => {
  const frame = tableOf(50_000, 1, (_, row) => ({
    x: Number(row % 1000 === 500),
    label: row % 1000 === 500 ? 1e-9 : 0,
  }));
  const model = await new GBTRegressor({
    lossType: "huber",
    huberDelta: 1,
    stepSize: 1,
    maxIter: 2,
  }).fit(frame);
  assertClose(
    (await predictions(model, frame.take([0, 500]))).map((value) => value * 1e9),
    [0, 1],
    1e-6,
  );
});

test("weight 3 equals three copies of a row, and weight 0 equals none", async () => {
  const table = mixedTable(600);
  const weights = range(600).map((row) => [1, 3, 0, 1][row % 4]);
  const copies = table.take(weights.flatMap((weight, row) => Array(weight).fill(row)));
  const shared = { inputCols: FEATURES, maxIter: 25, minInstancesPerNode: 1 };
  for (const [Learner, options, output] of [
    [GBTClassifier, { labelCol: "answer" }, "probability"],
    [GBTClassifier, { labelCol: "tier" }, "probability"],
    [GBTRegressor, { labelCol: "value" }, "prediction"],
    [GBTRegressor, { labelCol: "value", lossType: "absolute" }, "prediction"],
  ]) {
    const weighted = await new Learner({ ...shared, ...options, weightCol: "weight" }).fit(
      table.withColumn("weight", weights),
    );
    const copied = await new Learner({ ...shared, ...options }).fit(copies);
    assertClose(
      await predictions(weighted, table, output),
      await predictions(copied, table, output),
      1e-8,
    );
  }
});

test("single-precision columns score as their double-precision copies do", async () => {
  const doubles = range(400).map((row) => 1 + row * 1e-8);
  const model = await new GBTRegressor({ minInstancesPerNode: 1 }).fit(
    Frame.fromColumns({ x: doubles, label: range(400) }),
  );
  const singles = Float32Array.from([...doubles, Infinity, -Infinity]);
  assert.deepEqual(
    await predictions(model, Frame.fromColumns({ x: singles })),
    await predictions(model, Frame.fromColumns({ x: Float64Array.from(singles) })),
  );
});
