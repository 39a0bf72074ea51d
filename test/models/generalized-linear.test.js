import assert from "node:assert/strict";
import { test } from "node:test";
import {
  Frame,
  GeneralizedLinearRegression,
  LinearRegression,
  LogisticRegression,
  load,
  OneHotEncoder,
  Pipeline,
  permutationImportance,
  save,
  train,
} from "firesteel";
import { loadAddon } from "#internal/compute/addon.js";
import { enterCluster } from "#internal/core/cluster/cluster.js";
import {
  assertClose,
  fixture,
  predictions,
  range,
  readJson,
  scratch,
  tableOf,
  valuesOf,
} from "../support/index.js";
import { assertParity, runSession, sessionFor } from "../support/onnx.js";

const references = readJson(fixture("glm-references.json"));
const table = Frame.fromColumns(references.columns);
const columns = { weightCol: "weight", offsetCol: "offset" };
const fit = (options, frame = table, run = {}) =>
  new GeneralizedLinearRegression(options).fit(frame, run);
const weightsOf = (model) => [...model.coefficients, model.intercept];
const scaled = (frame, name, factor) => frame.withColumn(name, (row) => row[name] * factor);
const withCell = (frame, name, at, value) =>
  frame.withColumn(name, valuesOf(frame, name).with(at, value));

function assertRelative(actual, expected, tolerance) {
  const [got, wanted] = [[actual].flat(), [expected].flat()];
  const ratios = wanted.map((value, at) => (value === got[at] ? 1 : got[at] / value));
  assertClose(
    ratios,
    wanted.map(() => 1),
    tolerance,
  );
}

for (const { options, offsetUnit, ...expected } of references.unpenalised) {
  const frame = scaled(table, "offset", offsetUnit);

  test(`${JSON.stringify(options)} agrees with statsmodels, and with its ONNX file`, async () => {
    const model = await fit({ ...options, ...columns, linkPredictionCol: "score" }, frame);
    assert.ok(model.converged);
    for (const name of ["weight", "standardError"])
      assertRelative(valuesOf(model.weights(), name), expected[name], 1e-6);
    // A tiny p-value magnifies the error of its statistic, so their logarithms are compared.
    const pValues = valuesOf(model.weights(), "pValue").slice(0, expected.pValue.length);
    assertClose(pValues.map(Math.log), expected.pValue.map(Math.log), 1e-6);
    for (const name of ["deviance", "nullDeviance", "dispersion"].filter((one) => one in expected))
      assertRelative(model[name], expected[name], 1e-6);
    assert.equal(model.residualDegreeOfFreedom, frame.rowCount - expected.weight.length);
    assertRelative(await predictions(model, frame.head(3)), expected.predictions, 1e-6);
    await assertParity(model, frame);
  });
}

test("the elastic net agrees with statsmodels, and the ridge with scikit-learn", async () => {
  for (const { options, weight } of references.elasticNet) {
    const model = await fit({ ...options, ...columns, standardization: false, tol: 1e-12 });
    assertClose(weightsOf(model), weight, 1e-6);
    assert.ok(weight.includes(0));
    assert.deepEqual(
      weightsOf(model).map((value) => value === 0),
      weight.map((value) => value === 0),
    );
  }
  for (const { options, weight } of references.ridge) {
    const model = await fit({
      ...options,
      weightCol: "weight",
      standardization: false,
      tol: 1e-12,
    });
    assertClose(weightsOf(model), weight, 1e-6);
  }
});

test("a standardised elastic net meets its conditions of optimality under any power link", async () => {
  const { features, amount } = references.columns;
  const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
  for (const [variancePower, linkPower] of [
    [2, -1],
    [2, 1],
    [1.5, 0],
    [1, 0.5],
    [3, 0],
  ]) {
    const regParam = 0.05 * mean(amount) ** (2 - variancePower - linkPower);
    const options = { family: "tweedie", variancePower, linkPower, labelCol: "amount" };
    const model = await fit({ ...options, regParam, elasticNetParam: 0.8, tol: 1e-13 });
    const slopes = (await predictions(model, table)).map(
      (mu, row) => ((mu - amount[row]) * mu ** (1 - variancePower - linkPower)) / (linkPower || 1),
    );
    model.coefficients.forEach((weight, slot) => {
      const values = features.map((row) => row[slot]);
      const spread = Math.sqrt(mean(values.map((value) => (value - mean(values)) ** 2)));
      const slope = mean(slopes.map((own, row) => own * values[row])) / spread / regParam;
      if (weight === 0) assert.ok(Math.abs(slope) <= 0.8);
      else assertClose(-slope, 0.8 * Math.sign(weight) + 0.2 * weight * spread, 1e-4);
    });
  }
});

test("the Gaussian and binomial families are linear and logistic regression", async () => {
  const penalty = { regParam: 5, elasticNetParam: 0.5, labelCol: "amount", weightCol: "weight" };
  const linear = await new LinearRegression(penalty).fit(table);
  assert.deepEqual(weightsOf(await fit(penalty)), weightsOf(linear));
  const classes = table.withColumn("label", ({ share }) => Number(share > 0.5));
  assertClose(
    weightsOf(await fit({ family: "binomial" }, classes)),
    weightsOf(await new LogisticRegression().fit(classes)),
    1e-7,
  );
});

test("the units of the label change nothing but the units of the model", async () => {
  for (const options of [
    { family: "gamma" },
    { family: "gamma", link: "identity" },
    { family: "gaussian", link: "log" },
    { family: "tweedie", variancePower: 1.5, link: "log" },
  ]) {
    const usual = await predictions(await fit({ ...options, labelCol: "amount" }), table);
    for (const factor of [1e-30, 1e30]) {
      const model = await fit({ ...options, labelCol: "amount" }, scaled(table, "amount", factor));
      const expected = usual.map((value) => value * factor);
      assertRelative(await predictions(model, table), expected, 1e-7);
    }
  }
});

test("skewed labels and wild offsets end where the slope is 0, or are reported", async () => {
  for (const seed of range(40)) {
    const frame = tableOf(12 + 5 * (seed % 4), seed, ({ normal }) => {
      const [x, offset] = [normal(), 4 * normal()];
      return { x, offset, label: 1e5 * Math.exp(Math.min(x + offset, 6) + normal()) };
    });
    const variancePower = [1, 1.5, 2, 3, 3][seed % 5];
    const family = { family: "tweedie", variancePower, link: "log" };
    const model = await fit({ ...family, inputCols: ["x"], offsetCol: "offset" }, frame);
    assert.ok(model.deviance > 0 && model.deviance <= model.nullDeviance, `seed ${seed}`);
    assert.ok(model.converged || variancePower > 2, `seed ${seed}`);
    if (!model.converged) continue;
    const rows = (await model.transform(frame)).toObjects();
    const [pull, push] = ["label", "prediction"].map((name) =>
      rows.reduce((sum, row) => sum + row[name] * row.prediction ** (1 - variancePower), 0),
    );
    assertRelative(pull, push, 1e-4);
  }
});

/** Claims in 40 zones, of which the last few are rare. */
const policies = tableOf(6000, 3, ({ next, normal }) => {
  const zone = Math.floor(40 * next() ** 4);
  const [age, exposure] = [normal(), 0.05 + next()];
  const mean = exposure * Math.exp(0.3 * age + Math.sin(zone) / 2 - 1);
  let claims = 0;
  for (let product = next(); product > Math.exp(-mean); product *= next()) claims++;
  const cost = claims * 900 * Math.exp(normal() / 2);
  return { zone: `z${zone}`, age, exposure, offset: Math.log(exposure), claims, cost };
});
const zones = new OneHotEncoder({ inputCol: "zone", outputCol: "zones" });
const encoded = await (await zones.fit(policies)).transform(policies);
const frequency = {
  family: "poisson",
  labelCol: "claims",
  inputCols: ["age", "zones"],
  offsetCol: "offset",
};

test("counts with an offset are rates with a weight, and add up to the claims", async () => {
  const model = await fit(frequency, encoded);
  const rates = encoded.withColumn("claims", ({ claims, exposure }) => claims / exposure);
  const ofRates = await fit({ ...frequency, offsetCol: undefined, weightCol: "exposure" }, rates);
  assertClose(weightsOf(ofRates), weightsOf(model), 1e-6);
  assertClose(ofRates.deviance, model.deviance, 1e-9);
  const total = (values) => values.reduce((sum, value) => sum + value);
  assertClose(total(await predictions(model, encoded)), total(valuesOf(encoded, "claims")), 1e-8);
  assert.deepEqual(valuesOf(model.weights(), "relativity"), weightsOf(model).map(Math.exp));
});

test("a weak ridge on many levels, whose steps share a factor, reaches its minimum", async () => {
  const frame = tableOf(4000, 9, ({ below, normal }) => {
    const levels = [below(60), below(50), below(40)];
    const label = Math.exp(Math.sin(levels[0]) + Math.cos(levels[1]) + normal() / 2);
    return { a: `${levels[0]}`, b: `${levels[1]}`, c: `${levels[2]}`, label };
  });
  const options = { inputCols: ["a", "b", "c"], outputCol: "features", dropLast: false };
  const rows = await (await new OneHotEncoder(options).fit(frame)).transform(frame);
  const ridge = { regParam: 1e-5, standardization: false, tol: 1e-13 };
  const model = await fit({ family: "gamma", link: "log", ...ridge }, rows);
  const slopes = model.coefficients.map((weight) => ridge.regParam * weight);
  for (const { features, label, prediction } of (await model.transform(rows)).toObjects()) {
    for (const [slot, value] of features.entries())
      slopes[slot] += (value * (1 - label / prediction)) / rows.rowCount;
  }
  assert.ok(model.converged && Math.max(...slopes.map(Math.abs)) < 1e-9);
});

test("any threads and instruction set give the same bits", async () => {
  const { instructionSets } = await loadAddon();
  for (const options of [
    frequency,
    { ...frequency, family: "tweedie", variancePower: 1.4, link: "log", labelCol: "cost" },
  ]) {
    const { state } = await fit(options, encoded, { threads: 1 });
    for (const [index, set] of [...instructionSets, ""].entries()) {
      process.env.FIRESTEEL_INSTRUCTION_SET = set;
      assert.deepEqual((await fit(options, encoded, { threads: 2 + index })).state, state);
    }
  }
});

test("a warm start reaches the same model in fewer steps", async () => {
  const withPenalty = (regParam) =>
    new GeneralizedLinearRegression({ ...frequency, regParam, elasticNetParam: 0.5, tol: 1e-12 });
  const learner = withPenalty(0.0099);
  assert.equal(learner.pathOption, "regParam");
  const previous = await withPenalty(0.01).fit(encoded);
  const warm = await learner.follow(previous, encoded, enterCluster({}));
  const cold = await learner.fit(encoded);
  assertClose(weightsOf(warm), weightsOf(cold), 1e-6);
  assert.ok(warm.convergence.iterations < cold.convergence.iterations);
});

test("the offset is the last input, in a saved pipeline and its ONNX file too", async () => {
  const pipeline = new Pipeline([zones, new GeneralizedLinearRegression(frequency)]);
  const path = scratch("frequency.firesteel");
  await save(await pipeline.fit(policies), path);
  const model = await load(path);
  assert.deepEqual(model.stages[1].inputs.at(-1), { name: "offset", kind: "number" });
  assert.equal(model.stages[1].nullDeviance, (await fit(frequency, encoded)).nullDeviance);
  const rows = policies.head(50);
  const doubled = rows.withColumn("offset", ({ offset }) => offset + Math.LN2);
  const expected = (await predictions(model, rows)).map((value) => 2 * value);
  assertRelative(await predictions(model, doubled), expected, 1e-12);
  const session = await sessionFor(model);
  await assertParity(model, rows, session);
  await assert.rejects(runSession(session, withCell(rows, "offset", 4, -Infinity)), /finite/);
  await assert.rejects(model.transform(rows.drop("offset")), { code: "missing-column" });
  const importances = await permutationImportance(model, policies, { metric: "rmse" });
  assert.ok(importances.toObjects().find(({ feature }) => feature === "age").importance > 0);
});

test("binomial links keep their digits in the tails, in ONNX too", async () => {
  for (const link of ["logit", "probit", "cloglog"]) {
    const model = await fit({ family: "binomial", link, labelCol: "share", offsetCol: "offset" });
    const offsets = range(table.rowCount).map((row) => Math.sign(row - 40) * ((row - 40) / 7) ** 2);
    await assertParity(model, table.withColumn("offset", offsets));
  }
});

test("a bad offset or label names its column and row", async () => {
  const options = { family: "poisson", labelCol: "count", ...columns };
  const model = await fit(options);
  const light = withCell(table, "weight", 0, 0);
  for (const [value, message] of [
    [null, /the offset "offset" is missing in row 5/],
    [Infinity, /the offset "offset" is Infinity in row 5/],
    [-Infinity, /row 5; an exposure of 0 has no logarithm/],
  ]) {
    const [frame, fault] = [withCell(light, "offset", 4, value), { message, column: "offset" }];
    await assert.rejects(fit(options, frame), fault);
    await assert.rejects(model.transform(frame), fault);
  }
  await assert.rejects(model.transform(withCell(table, "offset", 2, 800)), /row 3.*too large/);
  for (const [own, labelCol, value, message] of [
    [{ family: "poisson" }, "count", -1, /"count" is -1 in row 5; .* 0 or more/],
    [{ family: "gamma" }, "amount", 0, /"amount" is 0 in row 5; .* above 0/],
    [{ family: "tweedie", variancePower: 2.5 }, "amount", 0, /is 0 in row 5/],
    [{ family: "binomial" }, "share", 2, /"share" is 2 in row 5; .* shares/],
  ]) {
    const learner = { ...own, labelCol, weightCol: "weight" };
    await assert.rejects(fit(learner, withCell(light, labelCol, 4, value)), { message, row: 5 });
    assert.ok((await fit(learner, withCell(light, labelCol, 0, value))).converged);
  }
  await assert.rejects(fit(options, scaled(table, "count", 0)), /is 0 in every training row/);
  await assert.rejects(
    fit({ link: "log", labelCol: "amount" }, scaled(table, "amount", -1)),
    /has a mean of 0 or less/,
  );
});

test("options that do not go together are refused", async () => {
  for (const [options, message] of [
    [{ family: "poisson", link: "logit" }, /takes the links "log", "identity"/],
    [{ family: "gamma", variancePower: 1.5 }, /variancePower is for the tweedie family/],
    [{ linkPower: 0 }, /linkPower is for the tweedie family/],
    [{ family: "tweedie", link: "log", linkPower: 0 }, /not both/],
    [{ offsetCol: "amount" }, /cannot be the offsetCol/],
    [{ linkPredictionCol: "prediction" }, /cannot be the linkPredictionCol/],
  ])
    await assert.rejects(fit({ labelCol: "amount", ...options }), message);
  assert.throws(() => new GeneralizedLinearRegression({ variancePower: 0.5 }), /0, or a number/);
});

test("a fit at the edge of its link's range stays valid, and says so", async () => {
  const frame = Frame.fromColumns({ x: range(8), label: [0, 0, 0, 0, 1, 4, 12, 30] });
  for (const link of ["identity", "sqrt"]) {
    const model = await fit({ family: "poisson", link, inputCols: ["x"] }, frame);
    assert.ok(model.intercept > 0 && model.deviance < model.nullDeviance / 2);
    assert.equal(model.converged, false);
    assert.match(model.diagnostics[0].message, /without a valid mean/);
    assert.ok(!model.weights().has("standardError"));
    const beyond = Frame.fromColumns({ x: [-5] });
    assert.deepEqual(await predictions(model, beyond), [1e-16]);
    await assertParity(model, beyond);
  }
});

test("a score without a mean is an error, and never a negative amount", async () => {
  const frame = Frame.fromColumns({ x: [-2, -1, 1, 2], label: [1, 2, 3, 9] });
  const options = { family: "gamma", inputCols: ["x"] };
  const model = await fit(options, frame);
  const far = Frame.fromColumns({ x: [0, 50] });
  await assert.rejects(model.transform(far), /cannot score row 2.*has no mean/);
  await assert.rejects(runSession(await sessionFor(model), far), /finite mean/);
  await assert.rejects(fit({ ...options, fitIntercept: false }, frame), /fit an intercept/);
});

test("separated classes are noticed, and a level without claims gets a rate near 0", async () => {
  const frame = Frame.fromColumns({ x: [0, 0, 0, 1, 1, 1], label: [1, 1, 1, 0, 0, 0] });
  for (const link of ["logit", "probit", "cloglog"]) {
    const { convergence } = await fit({ family: "binomial", link, inputCols: ["x"] }, frame);
    assert.ok(convergence.separable && !convergence.converged);
  }
  const counts = withCell(frame, "label", 0, 4);
  const model = await fit({ family: "poisson", inputCols: ["x"] }, counts);
  assertClose(await predictions(model, counts), [2, 2, 2, 0, 0, 0], 1e-5);
});

test("train takes a family, with the log link, and is otherwise least squares", async () => {
  const frame = policies.head(1500).select("zone", "age", "cost");
  const trained = async (options) =>
    (await train(frame, { label: "cost", model: "linear", ...options })).model.stages.at(-1);
  assert.equal((await trained({})).type, "LinearRegressionModel");
  const tweedie = await trained({ set: { family: "tweedie" } });
  assert.deepEqual(tweedie.state.distribution, { link: "power", variancePower: 1.5, linkPower: 0 });
  assert.ok(tweedie.converged && tweedie.deviance < tweedie.nullDeviance);
  const tuned = await trained({ grid: { family: ["poisson", "tweedie"] }, folds: 2 });
  assert.equal(tuned.type, "GeneralizedLinearRegressionModel");
  const late = withCell(
    frame.withColumn("cost", ({ age }) => age ** 2),
    "cost",
    1400,
    0,
  );
  const gamma = { label: "cost", model: "linear", set: { family: "gamma" } };
  await assert.rejects(train(late, gamma), /"cost" is 0 in row 1,?401/);
  await assert.rejects(trained({ set: { variancePower: 1.5 } }), /for the tweedie family/);
});
