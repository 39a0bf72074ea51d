// A model is judged by its own loss and, with weights, by those.
import assert from "node:assert/strict";
import { Readable } from "node:stream";
import { test } from "node:test";
import {
  BaggedEstimator,
  BinaryClassificationEvaluator,
  ConformalRegressor,
  evaluate,
  GBTClassifier,
  GBTRegressor,
  GBTSurvivalRegressor,
  load,
  MulticlassClassificationEvaluator,
  RegressionEvaluator,
  save,
  scorer,
  scoreStream,
  TransformedTargetRegressor,
  train,
} from "firesteel";
import { ALONE } from "#internal/core/cluster/cluster.js";
import { weightedQuantile } from "#internal/core/cluster/weighted-quantile.js";
import { concordanceOf } from "#internal/core/scores/orders.js";
import { assertClose, dice, range, scratch, tableOf, valuesOf } from "../support/index.js";
import { policies, REFERENCE_SHAPE, referenceFrame, references } from "../support/losses.js";

const codesOf = ({ warnings }) => warnings.map(({ code }) => code);

test("the metrics are scikit-learn's and lifelines's, with and without weights", async () => {
  const frame = referenceFrame.withColumn(
    "probability",
    references.table.chance.map((chance) => [1 - chance, chance]),
  );
  for (const [kind, weightCol] of [["plain"], ["weighted", "weight"]]) {
    const of = (labelCol, metricName, more) =>
      new RegressionEvaluator({ labelCol, metricName, predictionCol: "guess", weightCol, ...more });
    const evaluators = {
      poisson: of("count", "deviance", { variancePower: 1 }),
      tweedie: of("count", "deviance", { variancePower: 1.3 }),
      gamma: of("amount", "deviance", { variancePower: 2 }),
      pinball: of("amount", "pinball", { quantile: 0.9 }),
      gini: of("count", "gini"),
      ndcg: of("grade", "ndcg", { groupCol: "query" }),
      brier: new MulticlassClassificationEvaluator({
        labelCol: "answer",
        metricName: "brier",
        weightCol,
      }),
      classGini: new BinaryClassificationEvaluator({
        labelCol: "answer",
        metricName: "gini",
        weightCol,
      }),
    };
    for (const [name, evaluator] of Object.entries(evaluators)) {
      assertClose(await evaluator.evaluate(frame), references[kind][name], 1e-12);
      assert.equal(evaluator.isLargerBetter, /gini|ndcg/i.test(name));
    }
  }
  const concordance = new RegressionEvaluator({
    labelCol: "time",
    metricName: "concordance",
    predictionCol: "guess",
    eventCol: "event",
  });
  assertClose(await concordance.evaluate(frame), references.concordance, 1e-12);
  assert.throws(
    () => new RegressionEvaluator({ metricName: "deviance" }),
    /takes variancePower with/,
  );
});

test("whole weights count as copies of rows, in quantiles and in concordance", () => {
  for (const seed of range(100)) {
    const { below, next } = dice(seed);
    const column = (make) => Float64Array.from(range(3 + (seed % 40)), make);
    const [values, guesses, events, weights] = [9, 5, 2, 3].map((limit) =>
      column(() => below(limit)),
    );
    weights[0] = 1;
    const copied = (own) =>
      Float64Array.from([...own].flatMap((value, row) => Array(weights[row]).fill(value)));
    const [sorted, share] = [copied(values).sort(), next()];
    assert.equal(
      weightedQuantile(ALONE, values, weights, share),
      sorted[Math.ceil(share * sorted.length) - 1],
    );
    assert.equal(
      concordanceOf(values, new Int32Array(events), guesses)(weights),
      concordanceOf(copied(values), new Int32Array(copied(events)), copied(guesses))(),
    );
  }
});

test("weighted scores and baselines are those of repeated rows, and the plain ones stay", async () => {
  const frame = referenceFrame.withColumn("copies", ({ weight }) => Math.ceil(weight));
  const repeated = frame.take(
    valuesOf(frame, "copies").flatMap((copies, row) => Array(copies).fill(row)),
  );
  const shape = { ...REFERENCE_SHAPE, numLeaves: 3 };
  for (const [Learner, options] of [
    [GBTClassifier, { labelCol: "answer" }],
    [GBTRegressor, { labelCol: "count", lossType: "tweedie", offsetCol: "offset" }],
    [GBTRegressor, { labelCol: "amount", offsetCol: "offset" }],
  ]) {
    const model = await new Learner({ ...shape, ...options, weightCol: "copies" }).fit(frame);
    const { weighted, ...plain } = await evaluate(model, frame, { weightCol: "copies" });
    const expected = await evaluate(
      await new Learner({ ...shape, ...options }).fit(repeated),
      repeated,
    );
    for (const part of ["metrics", "baseline"])
      assertClose(Object.values(weighted[part]), Object.values(expected[part]), 1e-7);
    assert.deepEqual(plain.metrics, (await evaluate(model, frame)).metrics);
    for (const [name, [low, high]] of Object.entries(weighted.intervals))
      assert.ok(low <= weighted.metrics[name] && weighted.metrics[name] <= high, name);
  }
});

test("a Tweedie search goes by weighted deviance at one power, and a good model is not condemned", async () => {
  const frame = policies(4000).select("age", "zone", "years", "premium");
  const options = {
    label: "premium",
    weight: "years",
    folds: 3,
    set: { lossType: "tweedie", numLeaves: 3, maxIter: 20 },
  };
  const { summary } = await train(frame, { ...options, grid: { variancePower: [1.5, 1.9] } });
  assert.deepEqual(
    [summary.metric, summary.search.metric, summary.weighted.column],
    ["deviance", "deviance", "years"],
  );
  // At its own power, the second would have less than half the deviance.
  const [first, second] = summary.search.candidates.map(({ mean }) => mean);
  assert.ok(second / first < 1.05);
  assertClose(first, summary.weighted.metrics.deviance, 0.15);
  assert.deepEqual(codesOf(summary), []);
  const scored = await train(frame, { ...options, folds: undefined, test: frame.drop("years") });
  assert.equal(scored.summary.weighted, undefined);
  await assert.rejects(
    train(frame, { label: "premium", metric: "deviance" }),
    /takes its power from/,
  );
});

test("a quantile model is judged by its pinball loss against that quantile", async () => {
  const frame = tableOf(3000, 1, ({ next, normal }) => {
    const x = next();
    return { x, label: 20 * x ** 3 * normal() };
  });
  const set = { lossType: "quantile", quantile: 0.9, numLeaves: 4, maxIter: 60 };
  const { model, summary } = await train(frame, { label: "label", set });
  assert.ok(summary.metric === "pinball" && summary.metrics.r2 < 0 && summary.metrics.skill > 0.3);
  assert.deepEqual(codesOf(summary), []);
  const labels = valuesOf(frame, "label");
  assertClose(
    labels.filter((label) => label <= model.target.quantile).length / labels.length,
    0.9,
    0.01,
  );
  const shuffled = frame.drop("x").withColumn("x", valuesOf(frame, "x").reverse());
  const { warnings } = (await train(shuffled, { label: "label", set })).summary;
  assert.match(warnings.find(({ code }) => code === "no-better-than-baseline").message, /^pinball/);
});

test("bags and the logarithm keep a model's loss, and what cannot keep it is refused", async () => {
  const options = { ...REFERENCE_SHAPE, labelCol: "amount" };
  const gamma = new GBTRegressor({ ...options, lossType: "gamma", offsetCol: "offset" });
  const bag = await new BaggedEstimator({ estimator: gamma, numFolds: 2 }).fit(referenceFrame);
  assert.deepEqual(bag.target, (await gamma.fit(referenceFrame)).target);
  const set = { lossType: "quantile", quantile: 0.8, maxIter: 3 };
  const { summary } = await train(referenceFrame.select("a", "amount"), {
    label: "amount",
    transform: "log",
    set,
  });
  assert.equal(summary.metric, "pinball");
  const regressor = new GBTSurvivalRegressor({ ...options, eventCol: "event", scale: 1 });
  for (const Wrapper of [ConformalRegressor, TransformedTargetRegressor])
    await assert.rejects(
      new Wrapper({ regressor, ...(Wrapper !== ConformalRegressor && { shift: 1 }) }).fit(
        referenceFrame,
      ),
      /not a model for survival/,
    );
  await assert.rejects(
    train(referenceFrame, { label: "time", event: "event", interval: 0.9 }),
    /use `horizon`/,
  );
});

test("a stream's running scores have the model's loss, beside a constant rate", async () => {
  const options = {
    ...REFERENCE_SHAPE,
    labelCol: "count",
    lossType: "poisson",
    offsetCol: "offset",
  };
  const model = await new GBTRegressor(options).fit(referenceFrame);
  const stream = scoreStream(model);
  const lines = referenceFrame.toObjects().map((row) => `${JSON.stringify(row)}\n`);
  await Readable.from(lines).pipe(stream).toArray();
  const expected = await evaluate(model, referenceFrame);
  for (const part of ["metrics", "baseline"])
    for (const name of ["deviance", "rmse", "mae"])
      assertClose(stream.scores[part][name], expected[part][name], 1e-12);
});

test("a policy without a claim may stay in a model of severity, with the weight 0", async () => {
  const frame = policies(3000)
    .withColumn("severity", ({ cost, claims }) => claims && cost / claims)
    .select("age", "zone", "claims", "severity");
  for (const choice of [
    { set: { lossType: "gamma", maxIter: 2 } },
    { model: "linear", set: { family: "gamma" } },
  ]) {
    const { model, summary } = await train(frame, {
      label: "severity",
      weight: "claims",
      ...choice,
    });
    assert.deepEqual([summary.metric, summary.loss.power], ["deviance", 2]);
    assert.ok(Number.isNaN(summary.metrics.deviance) && summary.weighted.intervals.deviance[0] > 0);
    assert.ok(!codesOf(summary).includes("undefined-loss"));
    const { warnings } = await evaluate(model, frame);
    assert.match(
      warnings.find(({ code }) => code === "undefined-loss").message,
      /"severity" is 0 in test row \d/,
    );
  }
});

test("with an offset, a linear model is generalised, and its reasons point as its prediction does", async () => {
  const frame = policies(4000).select("age", "zone", "logYears", "claims");
  const { summary } = await train(frame, {
    label: "claims",
    offset: "logYears",
    model: "linear",
    set: { family: "poisson" },
  });
  assert.deepEqual([summary.features.length, summary.offset.link], [2, "log"]);
  assert.ok(summary.intervals.skill[0] > 0);
  const rising = referenceFrame.select("b", "amount");
  const { model } = await train(rising, {
    label: "amount",
    model: "linear",
    set: { family: "gamma", link: "inverse" },
  });
  const [low, high] = await Promise.all(
    [0, 7].map((b) => scorer(model, { reasons: 1 }).predict({ b })),
  );
  assert.ok(
    high.prediction > low.prediction && high.reasons[0].effect > 0 && low.reasons[0].effect < 0,
  );
});

test("knowing only the exposure earns no skill", async () => {
  const frame = policies(3000)
    .withColumn("noise", (_, row) => row % 7)
    .select("noise", "logYears", "claims");
  const { summary } = await train(frame, {
    label: "claims",
    offset: "logYears",
    set: { lossType: "poisson", maxIter: 5 },
  });
  assertClose([summary.metrics.skill, summary.metrics.gini, summary.baseline.gini], [0, 0, 0], 0.1);
  assert.ok(codesOf(summary).includes("no-better-than-baseline"));
});

test("a model that was saved without its loss in its target is judged by it too", async () => {
  const options = { ...REFERENCE_SHAPE, labelCol: "amount", lossType: "quantile", quantile: 0.8 };
  const model = await new GBTRegressor(options).fit(referenceFrame);
  const { loss, quantile, ...target } = model.target;
  const path = scratch("old.firesteel");
  await save(new model.constructor({ ...model.state, target }), path);
  assert.deepEqual(
    (await evaluate(await load(path), referenceFrame)).metrics,
    (await evaluate(model, referenceFrame)).metrics,
  );
});
