import assert from "node:assert/strict";
import { test } from "node:test";
import {
  evaluate,
  Frame,
  LogisticRegression,
  MultilayerPerceptronClassifier,
  MultilayerPerceptronRegressor,
  train,
} from "firesteel";
import { crossedTable, frameOf } from "../support/algebra.js";
import { sparseColumn } from "../support/frames.js";
import { assertClose, dice, FEATURES, mixedTable, predictions, range } from "../support/index.js";

const [training, held] = [crossedTable(2000, 1), crossedTable(1000, 2)];
const classifier = (options, frame = training, run = {}) =>
  new MultilayerPerceptronClassifier({ hiddenLayers: [12], ...options }).fit(frame, run);
const chances = (model, frame = held) => predictions(model, frame, "probability");
const SOLVERS = { "l-bfgs": {}, adam: { stepSize: 0.03, maxIter: 200 } };

for (const [solver, own] of Object.entries(SOLVERS)) {
  for (const activation of ["sigmoid", "tanh", "relu"]) {
    test(`${solver} with ${activation} learns what no linear model can, in the data's units`, async () => {
      const options = { solver, activation, hiddenLayers: [12], ...own };
      assert.ok((await evaluate(await classifier(options), held)).metrics.accuracy > 0.95);
      const regressor = new MultilayerPerceptronRegressor({ ...options, labelCol: "amount" });
      assert.ok((await evaluate(await regressor.fit(training), held)).metrics.r2 > 0.95);
    });
  }
}

test("without a hidden layer, it is logistic regression with the same penalty", async () => {
  const frame = mixedTable(600);
  for (const labelCol of ["answer", "tier"]) {
    const options = {
      labelCol,
      inputCols: ["grade", "count"],
      regParam: 0.05,
      standardization: false,
    };
    const network = await classifier({ ...options, hiddenLayers: [], tol: 0 }, frame);
    const linear = await new LogisticRegression(options).fit(frame);
    assertClose(await chances(network, frame), await chances(linear, frame), 1e-3);
    assertClose(network.convergence.objective, linear.convergence.objective, 1e-6);
  }
});

test("sparse rows train as dense ones do, and weights as copies of rows", async () => {
  const options = { maxIter: 6 };
  const plain = await chances(await classifier(options));
  assertClose(await chances(await classifier(options, crossedTable(2000, 1, true))), plain, 1e-4);
  const frame = mixedTable(400).withColumn(
    "weight",
    range(400).map((row) => (row < 100 ? 3e40 : 1e40)),
  );
  const own = { ...options, labelCol: "tier", inputCols: ["grade", "value"] };
  const copies = frame.take([...range(400), ...range(100), ...range(100)]);
  assertClose(
    await chances(await classifier({ ...own, weightCol: "weight" }, frame), frame),
    await chances(await classifier(own, copies), frame),
    1e-3,
  );
});

test("a table far too large to write out trains sparse", async () => {
  const { below } = dice(1);
  const slots = range(100_000).map(() => below(1000) * 200);
  const frame = Frame.fromColumns({
    features: sparseColumn(
      200_000,
      slots.map((slot) => ({ [slot]: 1 })),
    ),
    label: slots.map((slot) => slot % 600 === 0),
  });
  const model = await classifier({ hiddenLayers: [3], maxIter: 30 }, frame);
  assert.equal((await evaluate(model, frame.head(2000))).metrics.accuracy, 1);
});

test("large layers give the same model on any number of threads, and another for another seed", async () => {
  for (const solver of Object.keys(SOLVERS)) {
    const options = { solver, hiddenLayers: [150, 130], maxIter: 2 };
    const { state } = await classifier(options, training, { threads: 1 });
    for (const threads of [2, 5])
      assert.deepEqual((await classifier(options, training, { threads })).state, state);
    assert.notDeepEqual((await classifier({ ...options, seed: 1 })).state.layers, state.layers);
  }
});

test("weight decay shrinks the weights", async () => {
  const size = async (regParam) =>
    Math.hypot(
      ...(await classifier({ solver: "adam", ...SOLVERS.adam, regParam })).state.layers[1].weights,
    );
  assert.ok((await size(0.01)) < (await size(0)) / 2);
});

test("early stopping keeps the best round, and learns nothing from the watched rows", async () => {
  const { normal, next } = dice(4);
  const rows = range(300).map(() => range(20).map(normal));
  const columns = {
    label: rows.map(([first]) => first + normal() > 0),
    watched: rows.map(() => next() < 0.3),
  };
  const frame = frameOf(rows, false, columns);
  const model = await classifier(
    { validationIndicatorCol: "watched", earlyStoppingRounds: 5 },
    frame,
  );
  const { validationLosses: losses, convergence } = model;
  assert.equal(losses.length, convergence.iterations + 5);
  assert.equal(losses[convergence.iterations - 1], Math.min(...losses));
  const part = (watched) =>
    frame.take(range(300).filter((row) => columns.watched[row] === watched));
  assertClose((await evaluate(model, part(true))).metrics.logLoss, Math.min(...losses), 1e-5);
  const alone = await classifier({ maxIter: convergence.iterations }, part(false));
  assertClose(await chances(model, frame), await chances(alone, frame), 1e-4);
});

test("Spark's layers are checked against the data", async () => {
  const fit = (layers) => classifier({ hiddenLayers: undefined, layers, maxIter: 1 });
  assert.deepEqual((await fit([4, 5, 2])).layers, [4, 5, 2]);
  await assert.rejects(fit([3, 5, 2]), /the data needs \[4,5,2\]/);
  assert.throws(() => classifier({ layers: [4, 2] }), /not both/);
  assert.throws(() => classifier({ stepSize: 0.1 }), /no effect unless solver is "adam"/);
  await assert.rejects(classifier({ hiddenLayers: [1e5, 1e5] }), /use fewer units/);
});

test("a gap names its row, and constant features or labels still give answers", async () => {
  const gappy = frameOf([[1], [Number.NaN], [2]], false, { label: [0, 1, 1] });
  await assert.rejects(classifier({}, gappy), { row: 2 });
  const flat = frameOf([[5], [5], [5], [5]], false, { label: [0, 1, 1, 1], amount: [3, 3, 3, 3] });
  assertClose((await chances(await classifier({}, flat), flat))[0], [0.25, 0.75], 1e-3);
  const regressor = await new MultilayerPerceptronRegressor({ labelCol: "amount" }).fit(flat);
  assert.deepEqual(await predictions(regressor, flat), [3, 3, 3, 3]);
});

test("a fit reports its rounds, and stops when it is told to", async () => {
  const stopper = new AbortController();
  const seen = [];
  const onProgress = ({ completed }) => seen.push(completed) === 4 && stopper.abort();
  await assert.rejects(classifier({}, training, { onProgress, signal: stopper.signal }), {
    name: "AbortError",
  });
  assert.deepEqual(seen, [0, 1, 2, 3]);
});

test("train takes raw columns, small and large, and reads layers from text", async () => {
  for (const [rows, solver] of [
    [500, "l-bfgs"],
    [3000, "adam"],
  ]) {
    const frame = mixedTable(rows).select(...FEATURES, "answer");
    const { summary } = await train(frame, {
      label: "answer",
      model: "mlp",
      set: { hiddenLayers: "16,8" },
    });
    assert.deepEqual(
      [summary.options.solver, summary.layers.slice(1), summary.device],
      [solver, [16, 8, 2], "cpu"],
    );
    assert.ok(summary.metrics.areaUnderROC > 0.9);
  }
});

test("a column that is constant but for rounding gets no weight", async () => {
  const frame = mixedTable(200).withColumn(
    "third",
    range(200).map((row) => (row % 2 ? 0.3 : 0.1 + 0.2)),
  );
  const options = { labelCol: "answer", inputCols: ["third", "grade"], maxIter: 5 };
  const [{ weights, biases }] = (await classifier(options, frame)).coefficients;
  assert.deepEqual([weights[0].map(Math.abs), weights.length], [biases.map(() => 0), 2]);
  assert.equal((await new LogisticRegression(options).fit(frame)).coefficients[0], 0);
});
