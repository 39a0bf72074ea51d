import assert from "node:assert/strict";
import { test } from "node:test";
import {
  CalibratedClassifier,
  DecisionTreeClassifier,
  evaluate,
  explain,
  Frame,
  GBTClassifier,
  GBTRegressor,
  gainImportance,
  LinearSVC,
  LogisticRegression,
  NaiveBayes,
  Pipeline,
  RandomUnderSampler,
  report,
  StringIndexer,
} from "firesteel";
import { atOnce } from "#internal/core/running/steps.js";
import { calibrate, fitCalibration } from "#internal/selection/calibration/fit-calibration.js";
import {
  assertClose,
  dice,
  FEATURES,
  fixture,
  mixedTable,
  predictions,
  range,
  readJson,
  tableOf,
} from "../support/index.js";
import { assertParity } from "../support/onnx.js";

const logistic = (logOdds) => 1 / (1 + Math.exp(-logOdds));
const chancesOf = (model, frame) => predictions(model, frame, "probability");

/** About one row in seven is positive, with a `chance` that is known. */
const risks = (count, seed) =>
  tableOf(count, seed, ({ next, normal }) => {
    const x = normal();
    const chance = logistic(1.5 * x - 2.5);
    return { x, chance, label: next() < chance };
  });
const logit = new LogisticRegression({ inputCols: ["x"] });

async function meanError(model, frame) {
  const [given, truth] = [await chancesOf(model, frame), frame.numbers("chance")];
  return given.reduce((sum, [, own], row) => sum + Math.abs(own - truth[row]), 0) / given.length;
}

const references = readJson(fixture("calibration-references.json"));
for (const { label, isWeighted, sigmoid, isotonic } of references.cases) {
  test(`both maps match scikit-learn: ${label} classes${isWeighted ? ", weighted" : ""}`, async () => {
    const frame = Frame.fromColumns(references.columns);
    const classifier = new NaiveBayes({
      inputCols: ["u", "v", "w"],
      labelCol: label,
      weightCol: isWeighted ? "weight" : undefined,
    });
    const fit = (method) =>
      new CalibratedClassifier({ classifier, method, foldCol: "part" }).fit(frame);
    assertClose(await chancesOf(await fit("sigmoid"), frame.head(sigmoid.length)), sigmoid, 1e-6);
    const { curves } = (await fit("isotonic")).state;
    assert.equal(curves.length, isotonic.length);
    for (const [at, { from, to }] of curves.entries()) {
      assertClose([...from.slice(1, -1)], isotonic[at].centres, 1e-8);
      assertClose([...to.slice(1, -1)].map(logistic), isotonic[at].heights, 1e-10);
    }
  });
}

test("any map keeps the order, gives no 0 or 1 if isotonic, and ignores the weights' unit", () => {
  for (const seed of range(60)) {
    const { next, below, pick } = dice(seed);
    const count = 2 + below(200);
    const draw = pick([next, () => below(5) / 4, () => next() ** 200, () => 0.3]);
    const hit = pick([(p) => next() < p, (p) => p > 0.5, (p) => p < 0.5, () => next() < 0.5]);
    const given = range(count).map(() => draw());
    const codes = Int32Array.from(given, (p, row) => (row < 2 ? row : hit(p)));
    const pairs = (values) => Float64Array.from(values.flatMap((p) => [1 - p, p]));
    const weights = Float64Array.from(given, () => 0.1 + next());
    const probes = [0, 0.3, 0.31, 0.5, 0.9, 1];
    for (const method of ["sigmoid", "isotonic", undefined]) {
      const [found, scaled] = [weights, weights.map((weight) => weight / 2 ** 30)].map((own) =>
        calibrate(atOnce(fitCalibration(codes, pairs(given), own, method)), pairs(probes)),
      );
      assert.deepEqual(scaled, found);
      const odds = probes.map((_, row) => found[2 * row + 1] / found[2 * row]);
      assert.ok(
        odds.every((own, row) => row === 0 || own > odds[row - 1]),
        `${method} of seed ${seed}: ${odds}`,
      );
      for (const row of probes.keys()) assertClose(found[2 * row] + found[2 * row + 1], 1, 1e-12);
      if (method === "isotonic") assert.ok(found.every((p) => p > 0 && p < 1));
    }
  }
});

test("the isotonic map is chosen only where a sigmoid is clearly the wrong shape", () => {
  const methodFor = (truth) => {
    const { next } = dice(1);
    const given = range(3000).map(next);
    const codes = Int32Array.from(given, (p) => next() < truth(p));
    const pairs = Float64Array.from(given.flatMap((p) => [1 - p, p]));
    return atOnce(fitCalibration(codes, pairs, undefined, undefined)).method;
  };
  assert.equal(
    methodFor((p) => logistic(0.5 * Math.log(p / (1 - p)) - 1)),
    "sigmoid",
  );
  assert.equal(
    methodFor((p) => (p < 0.7 ? 0.1 : 0.8)),
    "isotonic",
  );
});

test("log-odds that barely differ give the class's share, however the final model shifts them", () => {
  const { next } = dice(1);
  // They order the rows well, but within a tiny range, as those of an SVM with no weights do.
  const risks = range(3000).map(next);
  const codes = Int32Array.from(risks, (risk) => next() < 0.8 * risk ** 3);
  const pairs = (shift) =>
    Float64Array.from(
      risks.map((risk) => logistic(shift + 1e-4 * risk)).flatMap((p) => [1 - p, p]),
    );
  const share = codes.reduce((total, code) => total + code) / codes.length;
  for (const method of [undefined, "sigmoid", "isotonic"]) {
    const calibration = atOnce(fitCalibration(codes, pairs(-1.4), undefined, method));
    const chances = calibrate(calibration, pairs(-1.401)).filter((_, at) => at % 2 === 1);
    assertClose(
      Array.from(chances),
      risks.map(() => share),
      1e-3,
    );
  }
  // Here one fold's model has real weights.
  const folds = Uint8Array.from(risks, (_, row) => row % 5);
  const given = risks.map((risk, row) => logistic(folds[row] ? -1.4 + 1e-4 * risk : 6 * risk - 5));
  const mixed = Float64Array.from(given.flatMap((p) => [1 - p, p]));
  const calibration = atOnce(fitCalibration(codes, mixed, undefined, "isotonic", folds));
  assertClose(calibrate(calibration, pairs(-1.401))[1], share, 0.03);
});

test("the skew of a sampler or of class weights is undone, and the AUC is kept", async () => {
  const [training, fresh] = [risks(3000, 1), risks(500, 2)];
  for (const classifier of [
    new Pipeline([new RandomUnderSampler(), logit]),
    new LogisticRegression({ inputCols: ["x"], classWeight: "balanced" }),
  ]) {
    const plain = await classifier.fit(training);
    assert.ok((await meanError(plain, fresh)) > 0.15);
    for (const method of ["sigmoid", "isotonic"]) {
      const model = await new CalibratedClassifier({ classifier, method }).fit(training);
      assert.ok((await meanError(model, fresh)) < 0.025);
      const [before, after] = [await evaluate(plain, fresh), await evaluate(model, fresh)];
      assert.equal(after.metrics.areaUnderROC, before.metrics.areaUnderROC);
    }
  }
});

test("a tree that memorises its groups is not trusted, if the folds know of them", async () => {
  const copies = risks(200, 3)
    .toObjects()
    .flatMap((row, group) => range(6).map(() => ({ ...row, group })));
  const classifier = new DecisionTreeClassifier({ inputCols: ["x"], maxDepth: 30, maxBins: 255 });
  const boldest = async (options) => {
    const frame = Frame.fromObjects(copies);
    const model = await new CalibratedClassifier({ classifier, ...options }).fit(frame);
    await assertParity(model, frame.head(60));
    return Math.max(...(await chancesOf(model, frame)).map(([, chance]) => chance));
  };
  assert.ok((await boldest({})) > 0.9);
  assert.ok((await boldest({ groupBy: "group" })) < 0.6);
});

test("folds by time learn from the earlier half at least, and stop at enough rows", async () => {
  const frame = risks(1000, 1).withColumn(
    "day",
    range(1000).map((row) => Math.floor(row / 10)),
  );
  const fitsOf = async (options) => {
    const seen = [];
    class Watched extends LogisticRegression {
      learn(rows, run) {
        seen.push([rows.rowCount, Math.max(...rows.numbers("day"))]);
        return super.learn(rows, run);
      }
    }
    const classifier = new Watched({ inputCols: ["x"] });
    await new CalibratedClassifier({ classifier, ...options }).fit(frame, { threads: 1 });
    return seen;
  };
  const expected = [1000, 900, 800, 700, 600, 500].map((rows) => [rows, rows / 10 - 1]);
  assert.deepEqual(await fitsOf({ orderBy: "day" }), expected);
  assert.deepEqual(await fitsOf({ orderBy: "day", enoughRows: 150 }), expected.slice(0, 3));
  assert.equal((await fitsOf({ enoughRows: 150 })).length, 2);
});

test("a threshold applies to the calibrated probability, but an SVM's keeps its decisions", async () => {
  const frame = risks(400, 1);
  const classifier = new LogisticRegression({
    inputCols: ["x"],
    classWeight: "balanced",
    threshold: 0.3,
  });
  const model = await new CalibratedClassifier({ classifier }).fit(frame);
  const above = (await chancesOf(model, frame)).map(([, chance]) => chance > 0.3);
  assert.deepEqual(await predictions(model, frame), above);

  const svm = new LinearSVC({
    inputCols: ["x"],
    regParam: 0.01,
    threshold: -0.8,
    positiveClass: false,
  });
  const calibrated = await new CalibratedClassifier({ classifier: svm }).fit(frame);
  assert.deepEqual(
    await predictions(calibrated, frame),
    await predictions(await svm.fit(frame), frame),
  );
});

test("after an inner StringIndexer, it predicts the raw label", async () => {
  const frame = mixedTable(300);
  const options = { inputCols: FEATURES, maxIter: 5 };
  const direct = new GBTClassifier({ ...options, labelCol: "tier" });
  const indexed = new Pipeline([
    new StringIndexer({ inputCol: "tier", outputCol: "label" }),
    new GBTClassifier(options),
  ]);
  const [expected, model] = await Promise.all(
    [direct, indexed].map((classifier) => new CalibratedClassifier({ classifier }).fit(frame)),
  );
  assert.deepEqual(model.target, expected.target);
  assertClose(await chancesOf(model, frame), await chancesOf(expected, frame), 0.02);
  await assertParity(model, frame);
});

test("explanations and the report are those of the classifier within", async () => {
  const [training, fresh] = [mixedTable(300), mixedTable(100, 2)];
  const classifier = new Pipeline([
    new StringIndexer({ inputCol: "colour", outputCol: "code", handleInvalid: "keep" }),
    new GBTClassifier({ inputCols: ["amount", "code"], labelCol: "answer", maxIter: 8 }),
  ]);
  const told = async (model) => {
    const { summary } = await report(model, { training, test: fresh });
    const { learningCurve, options, rounds, model: family } = summary;
    assert.ok(learningCurve.test.length > 2);
    const reasons = [await explain(model, fresh), gainImportance(model)];
    return [learningCurve, options, rounds, family, reasons.map((own) => own.toObjects())];
  };
  assert.deepEqual(
    await told(await new CalibratedClassifier({ classifier }).fit(training)),
    await told(await classifier.fit(training)),
  );
});

test("what cannot be calibrated is refused, with the cause", async () => {
  assert.throws(
    () => new CalibratedClassifier({ classifier: new GBTRegressor() }),
    /must be a classifier/,
  );
  assert.throws(
    () => new CalibratedClassifier({ classifier: logit, method: "platt" }),
    /"sigmoid"/,
  );
  const frame = tableOf(40, 1, ({ next }, row) => ({ x: next(), row, shop: "a", label: row < 9 }));
  const fit = (options) => new CalibratedClassifier({ classifier: logit, ...options }).fit(frame);
  await assert.rejects(fit({ groupBy: "shop" }), { column: "shop", message: /too few/ });
  await assert.rejects(fit({ orderBy: "row" }), { column: "label", message: /false in every row/ });
});
