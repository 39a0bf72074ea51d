// Boosting on whichever CUDA addon is found must give the CPU's model, bit for bit.
import assert from "node:assert/strict";
import { test } from "node:test";
import { Frame, GBTClassifier, GBTRanker, GBTRegressor, GBTSurvivalRegressor } from "firesteel";
import { sparseColumn } from "./frames.js";
import { dice, FEATURES, mixedTable, range } from "./index.js";
import { assertResumes } from "./resuming.js";

export async function assertSameTrees(learner, frame) {
  const { device, ...there } = (await learner.fit(frame, { device: "gpu" })).state;
  assert.equal(device, "gpu");
  assert.ok(there.ensemble.feature.length > 4 * (there.ensemble.treeStarts.length - 1));
  assert.deepEqual(there, (await learner.fit(frame, { device: "cpu" })).state);
}

export function testCuda() {
  const { next, below, normal } = dice(7);
  const rows = 5003;
  const column = (make, length = rows) => range(length).map(make);
  const codes = column(() => below(400));
  const words = column(() =>
    Object.fromEntries(range(below(5)).map(() => [below(1 + below(60)), 1 + below(3)])),
  );
  const plain = mixedTable(rows);
  const frame = plain
    .withColumn(
      "code",
      codes.map((code) => `c${code}`),
    )
    .withColumn("size", ({ value }) => Math.exp(value / 2))
    .withColumn(
      "shift",
      column((row) => (row % 5) / 4),
    )
    .withColumn("words", sparseColumn(60, words))
    .withColumn(
      "weight",
      column((row) => (row % 1000 === 7 ? 1e4 : next() * 3)),
    )
    .withColumn(
      "total",
      column((row) => plain.numbers("count")[row] + (codes[row] % 3) + 2 * (words[row][1] ?? 0)),
    );
  const small = { maxIter: 3, numLeaves: 7, stepSize: 0.4, inputCols: FEATURES };
  const mixed = {
    ...small,
    inputCols: [...FEATURES, "code", "words"],
    labelCol: "total",
    minInstancesPerNode: 5,
  };

  const learners = {
    "two classes": new GBTClassifier({ ...small, labelCol: "answer" }),
    "three classes, weighted": new GBTClassifier({
      ...small,
      labelCol: "tier",
      weightCol: "weight",
    }),
    ...Object.fromEntries(
      ["squared", "absolute", "huber", "quantile", "poisson", "tweedie"].map((lossType) => [
        `${lossType} loss on wide and sparse features`,
        new GBTRegressor({ ...mixed, lossType }),
      ]),
    ),
    "gamma loss, with offsets and constraints": new GBTRegressor({
      ...{ ...small, labelCol: "size", lossType: "gamma", offsetCol: "shift" },
      interactionConstraints: [["amount", "colour"]],
    }),
    ranking: new GBTRanker({
      ...small,
      labelCol: "count",
      groupCol: "code",
      earlyStoppingRounds: 3,
    }),
    ...Object.fromEntries(
      ["lognormal", "loglogistic", "weibull"].map((distribution) => [
        `${distribution} survival`,
        new GBTSurvivalRegressor({
          ...small,
          labelCol: "size",
          eventCol: "ended",
          distribution,
          maxIter: 2,
        }),
      ]),
    ),
    "only sparse features": new GBTRegressor({ ...mixed, inputCols: ["words"] }),
    "only a wide category": new GBTRegressor({ ...mixed, inputCols: ["code"] }),
    "sampled rows and features, weights and early stopping": new GBTRegressor({
      ...{ ...mixed, weightCol: "weight", lossType: "huber" },
      ...{ subsamplingRate: 0.6, featureSubsetStrategy: 0.7, earlyStoppingRounds: 2 },
    }),
    "DART with a monotone feature": new GBTRegressor({
      ...{ ...small, labelCol: "value", maxIter: 5, monotoneConstraints: { amount: 1 } },
      ...{ boostingType: "dart", dropRate: 0.7, skipDrop: 0 },
    }),
    "bags with random cuts": new GBTRegressor({ ...mixed, numBags: 2, randomCuts: 3 }),
    "a deep tree": new GBTRegressor({ ...mixed, maxIter: 1, numLeaves: 120, maxBins: 600 }),
  };
  for (const [name, learner] of Object.entries(learners))
    test(`the CPU's trees: ${name}`, () => assertSameTrees(learner, frame));

  for (const name of [
    "three classes, weighted",
    "sampled rows and features, weights and early stopping",
    "DART with a monotone feature",
  ])
    test(`resumes to the same model: ${name}`, () =>
      assertResumes(learners[name], frame.head(600), [2], { device: "gpu" }));

  test("the CPU's trees: a small table, whose rows are all summed at full width", () =>
    assertSameTrees(learners["three classes, weighted"], frame.head(300)));

  test("the CPU's trees: more lanes than one block holds", () => {
    const columns = Object.fromEntries(
      range(37).map((index) => [`x${index}`, column(normal, 2500)]),
    );
    const label = column((row) => columns.x36[row] + columns.x17[row] * columns.x0[row], 2500);
    return assertSameTrees(
      new GBTRegressor({ maxIter: 2, numLeaves: 6 }),
      Frame.fromColumns({ ...columns, label }),
    );
  });

  test("the CPU's trees: as many large gradients in one bin as a block can sum", () => {
    const length = 300_000;
    const size = column((row) => Number(row >= length / 2) + 2 * Number(row % 997 === 0), length);
    const label = size.map((own) => (own % 2 ? 0.9999 : -0.9999) * (own > 1 ? 0.5 : 1));
    const learner = new GBTRegressor({ maxIter: 1, numLeaves: 4 });
    return assertSameTrees(learner, Frame.fromColumns({ size, label }));
  });
}
