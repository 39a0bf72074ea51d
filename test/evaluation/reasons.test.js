import assert from "node:assert/strict";
import { test } from "node:test";
import {
  BaggedEstimator,
  explain,
  Frame,
  GBTClassifier,
  GBTRegressor,
  importModel,
  LinearRegression,
  LinearSVC,
  LogisticRegression,
  load,
  NaiveBayes,
  OneHotEncoder,
  OrdinalClassifier,
  Pipeline,
  RandomForestClassifier,
  StandardScaler,
  StringIndexer,
  save,
  scorer,
  TargetEncoder,
  TransformedTargetRegressor,
  train,
  VectorAssembler,
} from "firesteel";
import { Reasoner } from "#internal/evaluation/explanations/reasons.js";
import { boostersOf, importBooster, sparkFolder, sparkModels } from "../support/foreign.js";
import {
  assertClose,
  FEATURES,
  fixture,
  mixedTable,
  range,
  scratch,
  tableOf,
  valuesOf,
} from "../support/index.js";
import { sum, wordTable } from "../support/trees.js";

const mixed = mixedTable(500);
const fresh = mixedTable(40, 2).select(...FEATURES);
const mean = (values) => sum(values) / values.length;
const answersOf = (model, frame, reasons = 3) =>
  scorer(model, { reasons }).predictMany(frame.toObjects());

/** For each row, the values of one of explain's vectors by name. */
function shapOf(table, column = "shap") {
  const names = table.column(column).slots.map(({ name }) => name);
  return valuesOf(table, column).map(
    (values) => new Map(names.map((name, at) => [name, values[at]])),
  );
}

/** The sum of each row's values, times the weights that `weightsOf` gives explain's vectors there. */
async function combined(model, frame, weightsOf) {
  const table = await explain(model, frame);
  return range(frame.rowCount).map((row) => {
    const effects = new Map();
    for (const [column, weight] of Object.entries(weightsOf(row))) {
      for (const [name, value] of shapOf(table, column)[row])
        effects.set(name, (effects.get(name) ?? 0) + weight * value);
    }
    return effects;
  });
}

function assertReasons(answers, effects, size = (effect) => effect, count = 3) {
  assert.ok(answers.some(({ reasons }) => reasons.length > 0));
  for (const [row, { reasons }] of answers.entries()) {
    const expected = [...effects[row]]
      .filter(([, effect]) => size(effect) > 1e-10)
      .sort(([, left], [, right]) => size(right) - size(left))
      .slice(0, count);
    assert.deepEqual(
      reasons.map(({ column }) => column),
      expected.map(([name]) => name),
    );
    assertClose(
      reasons.map(({ effect }) => effect),
      expected.map(([, effect]) => effect),
      1e-9,
    );
  }
}

const loans = tableOf(300, 3, ({ normal, below, pick }) => {
  const [income, debts, town] = [50 + 10 * normal(), below(5), pick(["a", "b", "c"])];
  const value = income / 10 - debts + (town === "a") + normal();
  const tier = value < 2.5 ? "low" : value < 4 ? "middle" : "high";
  return { income, debts, town, same: 7, value, answer: value > 3 ? "yes" : "no", tier };
});
const inputCols = ["income", "debts", "same", "towns"];
const towns = new OneHotEncoder({ inputCol: "town", outputCol: "towns" });
const LINEAR = [
  new LinearRegression({ inputCols, labelCol: "value" }),
  new LogisticRegression({ inputCols, labelCol: "answer" }),
  new LogisticRegression({ inputCols, labelCol: "answer", positiveClass: "no" }),
  new LogisticRegression({ inputCols, labelCol: "tier", regParam: 0.01 }),
  new LinearSVC({ inputCols, labelCol: "answer", regParam: 0.01 }),
  new NaiveBayes({ inputCols, labelCol: "tier" }),
];

for (const learner of LINEAR) {
  const { labelCol, positiveClass = "" } = learner.options;
  test(`${learner.type} of ${labelCol} ${positiveClass} contributes its weights times the distances from the means`, async () => {
    const path = scratch("model.firesteel");
    await save(await new Pipeline([towns, learner]).fit(loans), path);
    const model = await load(path);
    const { coefficientMatrix, interceptVector, featureNames, target } = model.stages[1];
    const rows = loans.toObjects();
    const cell = (row, name) => row[name] ?? Number(name === `town=${row.town}`);
    const means = featureNames.map((name) => mean(rows.map((row) => cell(row, name))));
    const table = await explain(model, loans);
    for (const [output, weights] of coefficientMatrix.entries()) {
      const suffix = coefficientMatrix.length > 1 ? `_${target.classes[output]}` : "";
      const scoreOf = (values) =>
        interceptVector[output] + sum(weights.map((weight, slot) => weight * values[slot]));
      const effectOf = (row, column) =>
        sum(
          featureNames.map((name, slot) =>
            name.split("=")[0] === column ? weights[slot] * (cell(row, name) - means[slot]) : 0,
          ),
        );
      assertClose(
        [`score${suffix}`, `base${suffix}`, `shap${suffix}`].map((name) => valuesOf(table, name)),
        [
          rows.map((row) => scoreOf(featureNames.map((name) => cell(row, name)))),
          rows.map(() => scoreOf(means)),
          rows.map((row) => ["income", "debts", "same", "town"].map((name) => effectOf(row, name))),
        ],
        1e-9,
      );
    }
    const answers = await answersOf(model, loans, 9);
    assert.ok(answers.every(({ reasons }) => reasons.every(({ column }) => column !== "same")));
    if (labelCol !== "answer") return;
    // More income always speaks for "yes", whichever class is the positive one.
    for (const [row, { prediction, reasons }] of answers.entries()) {
      const isListed = reasons.some(({ column }) => column === "income");
      assert.equal(isListed, rows[row].income > means[0] === (prediction === "yes"));
    }
  });
}

test("centring a sparse vector changes no contribution", async () => {
  const scaler = new StandardScaler({ inputCols, outputCol: "features", withMean: true });
  const [plain, centred] = await Promise.all(
    [[LINEAR[0]], [scaler, new LinearRegression({ labelCol: "value" })]].map(async (stages) =>
      valuesOf(await explain(await new Pipeline([towns, ...stages]).fit(loans), loans), "shap"),
    ),
  );
  assertClose(centred, plain, 1e-6);
});

const boosting = { inputCols: FEATURES, maxIter: 8 };

test("a number's reasons are the largest in size, with their signs and the row's values", async () => {
  const model = await new GBTRegressor({ ...boosting, labelCol: "value" }).fit(mixed);
  const answers = await answersOf(model, fresh);
  assertReasons(answers, shapOf(await explain(model, fresh)), Math.abs);
  assert.ok(answers.some(({ reasons }) => reasons[0].effect < 0));
  const live = scorer(model, { reasons: 3 });
  for (const [index, row] of fresh.toObjects().entries()) {
    for (const { column, value } of answers[index].reasons) assert.deepEqual(value, row[column]);
    assert.deepEqual(await live.predict(row), answers[index]);
  }
});

test("a class's reasons push towards it, also where a threshold chose it", async () => {
  for (const choice of [{}, { threshold: 0.3 }, { positiveClass: "no", threshold: 0.7 }]) {
    const model = await new GBTClassifier({ ...boosting, labelCol: "answer", ...choice }).fit(
      mixed,
    );
    const answers = await answersOf(model, fresh);
    const positive = choice.positiveClass ?? "yes";
    const sides = (row) => ({ shap: answers[row].prediction === positive ? 1 : -1 });
    assertReasons(answers, await combined(model, fresh, sides));
    const isUnlikely = ({ prediction, probability }) => probability[prediction] < 0.5;
    assert.equal(answers.some(isUnlikely), "threshold" in choice);
  }
});

test("of several classes, a probability counts alone, and a softmax's score against the others", async () => {
  const options = { inputCols: FEATURES, labelCol: "tier" };
  for (const [learner, others] of [
    [new RandomForestClassifier({ ...options, numTrees: 4 }), 0],
    [new GBTClassifier({ ...options, maxIter: 4 }), -1 / 2],
  ]) {
    const model = await learner.fit(mixed);
    const answers = await answersOf(model, fresh);
    const weights = (row) => ({
      ...{ shap_low: others, shap_middle: others, shap_high: others },
      [`shap_${answers[row].prediction}`]: 1,
    });
    assertReasons(answers, await combined(model, fresh, weights));
  }
});

test("a bag's reasons are the mean of its models', even if each indexes the label", async () => {
  const estimator = new Pipeline([
    new StringIndexer({ inputCol: "answer", outputCol: "index", stringOrderType: "alphabetDesc" }),
    new GBTClassifier({ ...boosting, labelCol: "index" }),
  ]);
  const model = await new BaggedEstimator({ estimator, numFolds: 2 }).fit(mixed);
  const answers = await answersOf(model, fresh);
  // The index 1 stands for "no".
  const halves = (row) => {
    const half = answers[row].prediction === "no" ? 0.5 : -0.5;
    return { shap_fold1: half, shap_fold2: half };
  };
  assertReasons(answers, await combined(model, fresh, halves));
});

test("reasons pass through a logarithm, and an ordinal model's say up or down", async () => {
  const regressor = new GBTRegressor({ ...boosting, labelCol: "count" });
  const logged = await new TransformedTargetRegressor({ regressor, shift: 1 }).fit(mixed);
  assertReasons(await answersOf(logged, fresh), shapOf(await explain(logged, fresh)), Math.abs);
  const classifier = new GBTClassifier({ ...boosting, labelCol: "tier" });
  const order = ["low", "middle", "high"];
  const ordinal = await new OrdinalClassifier({ classifier, order }).fit(mixed);
  const steps = () => ({ "shap_above low": 0.5, "shap_above middle": 0.5 });
  assertReasons(await answersOf(ordinal, fresh), await combined(ordinal, fresh, steps), Math.abs);
});

test("levels, date parts, target encodings and words are summed into their raw columns", async () => {
  const withNotes = (frame) =>
    frame.withColumn("note", ({ grade }) => `the grade was ${["low", "high"][Number(grade > 2)]}`);
  const frame = withNotes(mixed).select(...FEATURES, "note", "value");
  const encoder = new TargetEncoder({
    inputCols: ["colour", "member"],
    pairs: [["colour", "member"]],
    labelCol: "value",
  });
  const encodings = (await encoder.fit(frame)).outputs.map(({ name }) => name);
  assert.equal(encodings.length, 3);
  const onEncodings = new GBTRegressor({ inputCols: encodings, labelCol: "value", maxIter: 8 });
  const options = { label: "value", text: ["note"], drop: ["grade"], model: "linear" };
  for (const [model, columns] of [
    [(await train(frame, options)).model, ["amount", "colour", "member", "note", "when"]],
    [await new Pipeline([encoder, onEncodings]).fit(frame), ["colour", "member"]],
  ]) {
    const rows = withNotes(fresh);
    const [answers, bases] = [await answersOf(model, rows, 9), await explain(model, rows)];
    const listed = answers.flatMap(({ reasons }) => reasons.map(({ column }) => column));
    assert.deepEqual([...new Set(listed)].sort(), columns);
    assertClose(
      answers.map(
        ({ prediction, reasons }) => prediction - sum(reasons.map(({ effect }) => effect)),
      ),
      valuesOf(bases, "base"),
      1e-9,
    );
  }
});

test("a raw vector's slots stand alone, and many of them go in slices", async () => {
  const frame = wordTable(700, 4000).drop("answer", "tier");
  const model = await new GBTRegressor({ labelCol: "value", maxIter: 8 }).fit(frame);
  const predictions = await model.transform(frame);
  const slices = [];
  for await (const slice of new Reasoner(model, 2).slices(predictions, {})) slices.push(slice);
  assert.ok(slices.length > 2);
  const rows = [0, 350, 699];
  const answers = rows.map((row) => ({ reasons: slices.flat()[row] }));
  assertReasons(answers, shapOf(await explain(model, frame.take(rows))), Math.abs, 2);
  const cells = valuesOf(frame.take(rows), "features");
  for (const [at, { reasons }] of answers.entries())
    for (const { column, value } of reasons)
      assert.equal(value ?? Number.NaN, cells[at][model.featureNames.indexOf(column)]);
});

test("a row that is dropped before or after the model takes no other's reasons", async () => {
  const skipping = (name) =>
    new VectorAssembler({ inputCols: [name], outputCol: `${name}s`, handleInvalid: "skip" });
  const learner = new GBTRegressor({ ...boosting, labelCol: "value" });
  const model = await new Pipeline([skipping("amount"), learner, skipping("member")]).fit(mixed);
  const answers = await answersOf(model, fresh);
  const alone = await answersOf(model.stages[1], fresh);
  const isKept = fresh.toObjects().map(({ amount, member }) => amount !== null && member !== null);
  assert.ok(isKept.includes(false));
  assert.deepEqual(
    answers.map(({ reasons }) => reasons),
    alone.map(({ reasons }, row) => (isKept[row] ? reasons : undefined)),
  );
});

test("a linear model that was saved without means measures from its imputer's values, and says so", async (context) => {
  const warned = context.mock.method(process, "emitWarning", () => {});
  const model = await load(fixture("models/linear-v4.firesteel"));
  const { amount } = model.stages.find(({ surrogates }) => surrogates).surrogates;
  const { featureNames, coefficients } = model.stages.at(-1);
  const rows = Frame.fromObjects(
    [0, 2].map((more) => ({ ...fresh.toObjects()[0], amount: amount + more })),
  );
  const [typical, higher] = (await answersOf(model, rows, 9)).map(({ reasons }) =>
    reasons.find(({ column }) => column === "amount"),
  );
  assert.equal(typical, undefined);
  assertClose(higher.effect, 2 * coefficients[featureNames.indexOf("amount")], 1e-12);
  assert.equal(warned.mock.calls[0].arguments[1].code, "no-training-means");
});

test("an imported LightGBM model's reasons follow from its own pred_contrib", async () => {
  const tasks = new Set();
  for (const [name, saved] of Object.entries(boostersOf("LightGBM"))) {
    if (!saved.shap?.length || name.includes("refused")) continue;
    const model = await importBooster(name, saved);
    const names = model.inputs.map((input) => input.name);
    // LightGBM leaves its sigmoid's slope out of these values, and sums a forest's trees.
    if (/^objective=.*sigmoid:(?!1$)|^average_output/m.test(saved.text)) continue;
    const answers = await answersOf(model, Frame.fromColumns(saved.rows).head(saved.shap.length));
    const { classes = [] } = model.target;
    const effects = saved.shap.map((values, row) => {
      const own = classes.indexOf(answers[row].prediction);
      const weights =
        values.length > names.length + 1
          ? classes.map((_, at) => (at === own ? 1 : -1 / (classes.length - 1)))
          : [own === 0 ? -1 : 1];
      const effectOf = (column) =>
        sum(weights.map((weight, at) => weight * values[at * (names.length + 1) + column]));
      return new Map(names.map((column, at) => [column, effectOf(at)]));
    });
    assertReasons(answers, effects, classes.length > 0 ? undefined : Math.abs);
    tasks.add(Math.min(3, classes.length));
  }
  assert.deepEqual([...tasks].sort(), [0, 2, 3]);
});

test("an imported Spark model's contributions add up to Spark's raw score", async (context) => {
  context.mock.method(process, "emitWarning", () => {});
  const { rows, cases } = sparkModels(4);
  for (const name of ["LogisticRegression", "LinearSVC", "LinearRegression"]) {
    const model = await importModel(sparkFolder(cases[name]));
    const { prediction, rawPrediction } = cases[name].answers;
    const table = await explain(model, Frame.fromObjects(rows));
    assertClose(
      table.toObjects().map(({ base, shap }) => base + sum(shap)),
      rawPrediction?.map(([, second]) => second) ?? prediction,
      1e-9,
    );
    assert.deepEqual(
      [...shapOf(table)[0].keys()].sort(),
      model.inputs.map((input) => input.name).sort(),
    );
  }
});

test("a model of buckets is refused at once", async () => {
  const model = await load(fixture("models/buckets-v4.firesteel"));
  const message = /cannot take a QuantileBucketRegressionModel/;
  assert.throws(() => scorer(model, { reasons: 1 }), { name: "OptionError", message });
});
