// `train` with --calibrate and --interval.
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { load, partialDependence, permutationImportance, scorer, train, write } from "firesteel";
import { openApiDocument } from "#internal/serve/openapi.js";
import { PredictionWriter } from "#internal/serve/prediction-writer.js";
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
import { abortedAt } from "../support/resuming.js";

process.env.ORT_DISABLE_TELEMETRY ??= "1";

const table = mixedTable(400);
const set = { maxIter: 10 };
const trainOn = (options) => train(table.select(...FEATURES, options.label), options);
const ENDS = ["prediction", "prediction_low", "prediction_high"];

test("an interval changes nothing else in a run", async () => {
  for (const options of [
    {
      label: "count",
      transform: "log",
      set: { ...set, shift: 1 },
      refit: true,
      task: "regression",
    },
    { label: "value", model: "linear", time: "grade" },
    { label: "value", grid: { maxIter: [3, 6] }, folds: 2 },
  ]) {
    const told = async (interval) => {
      const { model, summary } = await trainOn({ ...options, interval });
      const { coverage, intervalWidth, ...metrics } = summary.metrics;
      assert.equal(coverage > 0.7 && intervalWidth > 0, interval !== undefined);
      assert.equal(summary.interval, interval);
      const features = await permutationImportance(model, table, {
        metric: "rmse",
        per: "feature",
        repeats: 1,
      });
      const same = ["options", "weights", "importances", "learningCurve", "rounds", "rows"];
      return [
        await predictions(model, table),
        metrics,
        features.toObjects(),
        same.map((name) => summary[name]),
        summary.search?.candidates.map(({ scores }) => scores),
      ];
    };
    assert.deepEqual(await told(0.9), await told(undefined));
  }
});

test("both files give the ends to predict, a scorer and the OpenAPI document", async () => {
  const out = scratch("out");
  // A column of the table may have the name of an output.
  const frame = table.select(...FEATURES, "value").rename({ grade: "prediction" });
  const { model } = await train(frame, { label: "value", interval: 0.8, set, out });
  const { predictionCol, interval } = model.target;
  const expected = (await model.transform(frame.head(3)))
    .select(predictionCol, interval.lowCol, interval.highCol)
    .toObjects()
    .map(Object.values);
  for (const file of ["model.firesteel", "model.onnx"]) {
    const loaded = await load(join(out, file));
    const answer = await scorer(loaded).predict(frame.toObjects()[0]);
    assert.deepEqual(Object.keys(answer), ENDS);
    assertClose(Object.values(answer), expected[0], 1e-9);
    const document = openApiDocument(loaded.inputs, new PredictionWriter(loaded), { rowLimit: 1 });
    assert.deepEqual(document.components.schemas.Answer.required, ENDS);
  }
  const data = scratch("rows.csv");
  await write(frame.head(3), data);
  const [header, ...lines] = firesteel("predict", out, data).stdout.trim().split("\n");
  assert.equal(header, ENDS.join());
  assertClose(
    lines.map((own) => own.split(",").map(Number)),
    expected,
    1e-9,
  );
});

test("a threshold is chosen on calibrated probabilities, with no further fit", async () => {
  const frame = tableOf(4000, 1, ({ next, normal }) => {
    const x = normal();
    return { x, label: next() < 1 / (1 + Math.exp(2.5 - 1.5 * x)) };
  });
  const options = { label: "label", model: "logistic", balance: "under", calibrate: true };
  const { model, summary } = await train(frame, { ...options, threshold: "youden" });
  // For true probabilities, Youden's index is best at the share of positives. Unbalanced, it is 0.5.
  assertClose(summary.threshold, model.target.shares[1], 0.06);
  assert.equal(summary.calibration, "sigmoid");
  assert.equal(summary.weights.count, 1);
  const chances = await predictions(model, frame, "probability");
  assert.deepEqual(
    await predictions(model, frame),
    chances.map(([, own]) => own > summary.threshold),
  );
  const plain = (await train(frame, options)).model;
  assert.deepEqual(await predictions(plain, frame, "probability"), chances);
  const middle = (await partialDependence(model, frame, { feature: "x", values: [0] })).toObjects();
  assertClose(middle[0].probability[1], 1 / (1 + Math.exp(2.5)), 0.02);
});

test("--calibrate may stand alone before the data, and a wrong method is named", async () => {
  const [data, out] = [scratch("rows.csv"), scratch("out")];
  await write(table.select(...FEATURES, "tier"), data);
  const rest = ["--label", "tier", "--out", out, "--set", "maxIter=5"];
  assert.match(firesteel("train", "--calibrate", data, ...rest).stdout, /Model .* calibration\n/);
  assert.equal(firesteel("train", "--calibrate", "isotonic", data, ...rest).status, 0);
  assert.equal(readJson(join(out, "metrics.json")).calibration, "isotonic");
  assert.match(
    firesteel("train", data, ...rest, "--calibrate", "platt").stderr,
    /"isotonic", not "platt"/,
  );
});

test("the budget is shared with the folds", async () => {
  for (const options of [
    { label: "value", interval: 0.9 },
    { label: "answer", calibrate: true, threshold: "f1" },
  ]) {
    const { summary } = await trainOn({ ...options, budget: 0.06 });
    assertClose(summary.options.timeBudget, 0.01, 1e-12);
  }
});

test("an abort keeps the trees so far, without an interval, and the next run resumes", async () => {
  const options = { label: "value", interval: 0.9, set, out: scratch("out"), onCheckpoint() {} };
  await abortedAt(4, (signal) => trainOn({ ...options, signal }));
  const kept = await load(join(options.out, "interrupted.firesteel"));
  assert.deepEqual([kept.stages.at(-1).numTrees, kept.target.interval], [4, undefined]);
  const [resumed, whole] = [await trainOn(options), await trainOn({ ...options, out: undefined })];
  assert.deepEqual(resumed.model.state, whole.model.state);
});

test("what does not go together is refused", async () => {
  for (const [options, message] of [
    [{ label: "value", calibrate: true }, /but the task is regression; use `interval: 0.9`/],
    [{ label: "answer", interval: 0.9 }, /but the task is classification; use `calibrate`/],
    [
      { label: "count", task: "ranking", group: "colour", calibrate: true },
      /cannot go with .*ranking/,
    ],
    [
      { label: "value", task: "survival", event: "member", calibrate: true },
      /cannot go with .*survival/,
    ],
    [{ label: "value", interval: 0.9, calibrate: true }, /give only one/],
    [{ label: "value", interval: 0.999 }, /at least 1,999 rows, but only 320/],
    [{ label: "tier", calibrate: true, threshold: "f1" }, /a threshold takes two classes/],
  ])
    await assert.rejects(trainOn({ ...options, set }), message);
  const streamed = { label: "value", interval: 0.9, streaming: true };
  await assert.rejects(
    train(scratch("rows.csv", "x,value\n1,2\n"), streamed),
    /need the whole table/,
  );
});
