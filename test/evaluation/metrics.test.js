import assert from "node:assert/strict";
import { test } from "node:test";
import { DateParts, evaluate, Frame, GBTClassifier, GBTRegressor } from "firesteel";
import { classificationMetrics, regressionMetrics } from "#internal/core/scores/metrics.js";
import { assertClose, dice, fixture, range, readJson, tableOf } from "../support/index.js";

const references = readJson(fixture("references.json"));

/** own-losses.test.js has the references for Brier and Gini. */
function assertMetrics({ brier: _brier, gini: _gini, ...actual }, expected) {
  assert.deepEqual(Object.keys(actual).sort(), Object.keys(expected).sort());
  for (const name of Object.keys(expected)) assertClose(actual[name], expected[name], 1e-12);
}

function score({ truth, predicted, probabilities }) {
  const width = probabilities[0].length;
  return classificationMetrics(
    Int32Array.from(truth),
    { values: Int32Array.from(predicted), stride: 1 },
    { values: Float64Array.from(probabilities.flat()), stride: width },
    width,
    width === 2 ? 1 : undefined,
  );
}

const scoreBinary = (truth, scores) =>
  score({ truth, predicted: truth, probabilities: scores.map((value) => [1 - value, value]) });

test("metrics equal scikit-learn's, ties included", () => {
  for (const reference of references.classification)
    assertMetrics(score(reference), reference.expected);
  const { truth, predicted, expected } = references.regression;
  assertMetrics(
    regressionMetrics(Float64Array.from(truth), { values: predicted, stride: 1 }),
    expected,
  );
});

test("the AUC is the share of pairs in the right order", () => {
  for (const seed of range(50)) {
    const { below } = dice(seed);
    const truth = [0, 1, ...range(below(40)).map(() => below(2))];
    const scores = truth.map(() => below(8) / 8);
    const of = (label) => scores.filter((_, row) => truth[row] === label);
    const pairs = of(1).flatMap((high) => of(0).map((low) => (Math.sign(high - low) + 1) / 2));
    assertClose(
      scoreBinary(truth, scores).areaUnderROC,
      pairs.reduce((sum, pair) => sum + pair) / pairs.length,
      1e-12,
    );
  }
});

test("tied scores earn nothing, and one class has no AUC", () => {
  const tied = scoreBinary([0, 0, 1, 0, 0, 0, 0, 1, 0, 0], Array(10).fill(0.5));
  assert.deepEqual([tied.areaUnderROC, tied.areaUnderPR], [0.5, 0.2]);
  assert.ok(Number.isNaN(scoreBinary([0, 0], [0.1, 0.9]).areaUnderROC));
});

test("metrics refer to the positive class, rare or common, or to the one asked for", async () => {
  for (const [share, positiveClass, expected] of [
    [0.1, undefined, 0.1],
    [0.9, undefined, 0.9],
    [0.9, "no", 0.1],
  ]) {
    const frame = tableOf(200, 1, ({ next }, row) => ({
      x: next(),
      label: row < 200 * share ? "yes" : "no",
    }));
    const model = await new GBTClassifier({ maxIter: 1, positiveClass }).fit(frame);
    const { baseline } = await evaluate(model, frame);
    assertClose(
      [baseline.areaUnderPR, baseline.areaUnderROC, baseline.accuracy],
      [expected, 0.5, 0.9],
      1e-12,
    );
  }
});

test("the baseline knows only the training labels", async () => {
  const model = await new GBTRegressor().fit(Frame.fromColumns({ x: [1, 2, 3], label: [1, 2, 9] }));
  const { baseline } = await evaluate(model, Frame.fromColumns({ x: [1], label: [10] }));
  assert.deepEqual([baseline.rmse, baseline.mae], [6, 8]);
});

test("an unknown test label, or a model that predicts nothing, is an error and not a score", async () => {
  const model = await new GBTClassifier().fit(
    Frame.fromColumns({ x: [1, 2], label: [">50K", "<=50K"] }),
  );
  const frame = Frame.fromColumns({ x: [1, 2], label: [">50K", ">50K."] });
  await assert.rejects(evaluate(model, frame), { row: 2, message: /is ">50K\." in row 2/ });
  await assert.rejects(evaluate(new DateParts({ inputCols: ["x"] }), frame), /predicts nothing/);
});
