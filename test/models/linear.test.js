import assert from "node:assert/strict";
import { test } from "node:test";
import {
  Frame,
  LinearRegression,
  LinearSVC,
  LogisticRegression,
  NaiveBayes,
  OneHotEncoder,
  Pipeline,
  StandardScaler,
  VectorAssembler,
} from "firesteel";
import { loadAddon } from "#internal/compute/addon.js";
import { normalPValue, studentPValue } from "#internal/models/linear/significance.js";
import { sparseRows } from "../support/frames.js";
import {
  assertClose,
  dice,
  fixture,
  predictions,
  range,
  readJson,
  tableOf,
  valuesOf,
} from "../support/index.js";
import { assertParity, runSession, sessionFor } from "../support/onnx.js";

const exact = { tol: 1e-14, maxIter: 500 };
const sum = (values) => values.reduce((total, value) => total + value, 0);
const parameters = (model) => [...model.coefficientMatrix, model.interceptVector];

/** Counts that are mostly zero, with labels of every kind. */
function countTable(count, width, seed) {
  const effects = range(width).map(dice(seed + 1000).normal);
  return tableOf(count, seed, ({ below, next, normal }) => {
    const features = effects.map((_, slot) =>
      next() < 0.9 / (1 + slot / 3) ? 1 + below(slot % 3) : 0,
    );
    const amount =
      sum(features.map((value, slot) => (value - 0.5) * effects[slot])) + 1.5 * normal();
    return {
      features,
      amount,
      label: amount > 0,
      kind: amount < -1 ? "low" : amount < 1 ? "middle" : "high",
      copies: below(4),
    };
  });
}

const table = countTable(400, 8, 1);
const asSparse = (frame) => frame.withColumn("features", sparseRows(valuesOf(frame, "features")));
const LEARNERS = {
  logistic: (options) =>
    new LogisticRegression({ regParam: 0.02, elasticNetParam: 0.5, ...exact, ...options }),
  balanced: (options) =>
    new LogisticRegression({
      regParam: 0.02,
      classWeight: "balanced",
      labelCol: "kind",
      ...exact,
      ...options,
    }),
  linear: (options) =>
    new LinearRegression({
      regParam: 0.1,
      elasticNetParam: 0.5,
      labelCol: "amount",
      ...exact,
      ...options,
    }),
  svm: (options) => new LinearSVC({ regParam: 0.05, ...exact, ...options }),
  multinomial: (options) => new NaiveBayes({ labelCol: "kind", ...options }),
  gaussian: (options) => new NaiveBayes({ modelType: "gaussian", ...options }),
};

for (const [name, learner] of Object.entries(LEARNERS)) {
  test(`${name}: sparse and dense storage give one model`, async () => {
    const [dense, sparse] = await Promise.all(
      [table, asSparse(table)].map((frame) => learner().fit(frame)),
    );
    assertClose(parameters(sparse), parameters(dense), 1e-9);
    const answer = dense.target.probabilityCol ?? "prediction";
    assertClose(
      await predictions(dense, asSparse(table), answer),
      await predictions(dense, table, answer),
      1e-11,
    );
  });

  test(`${name}: a weight counts as copies of its row, and 0 as none`, async () => {
    const copied = table.take(
      valuesOf(table, "copies").flatMap((copies, row) => Array(copies).fill(row)),
    );
    assertClose(
      parameters(await learner({ weightCol: "copies" }).fit(table)),
      parameters(await learner().fit(copied)),
      1e-6,
    );
  });

  test(`${name}: a gap, an infinity or a word is an error that names column and row`, async () => {
    const base = table.drop("features").withColumn("a", range(400));
    const options = { inputCols: ["a", "b"], weightCol: "copies" };
    const withCell = (cell) =>
      base.withColumn(
        "b",
        range(400).map((row) => (row === 301 ? cell : typeof cell === "string" ? "1" : row % 5)),
      );
    const model = await learner(options).fit(withCell(1));
    for (const cell of [null, Infinity, -Infinity, "word"]) {
      await assert.rejects(learner(options).fit(withCell(cell)), { column: "b", row: 302 });
      await assert.rejects(learner({ inputCols: ["a", "b"] }).fit(withCell(cell)), {
        column: "b",
        row: 302,
      });
      await assert.rejects(model.transform(withCell(cell)), { column: "b", row: 302 });
    }
    await assert.rejects(runSession(await sessionFor(model), withCell(null)), /needs finite/);
  });
}

test("the same bits on any number of threads and any instruction set, on a table of many parts", async () => {
  const rows = asSparse(countTable(20_000, 40, 2));
  const { instructionSets } = await loadAddon();
  const learners = [
    ...Object.values(LEARNERS).map((make) =>
      make(make().type === "NaiveBayes" ? {} : { tol: 1e-6 }),
    ),
    new LogisticRegression(),
  ];
  for (const learner of learners) {
    const { state } = await learner.fit(rows, { threads: 1 });
    for (const [index, set] of [...instructionSets, ""].entries()) {
      process.env.FIRESTEEL_INSTRUCTION_SET = set;
      assert.deepEqual((await learner.fit(rows, { threads: [2, 3, 7, 10][index] })).state, state);
    }
  }
});

test("an elastic net ends where its optimality conditions hold, with exact zeros", async () => {
  let zeros = 0;
  for (const seed of range(24)) {
    const { below, pick } = dice(seed);
    const frame = countTable(60 + below(300), pick([3, 20, 120]), seed);
    const [regParam, share, fitIntercept] = [pick([0.003, 0.03]), pick([0.2, 1]), seed % 3 > 0];
    const [Learner, labelCol] =
      seed % 2 ? [LogisticRegression, pick(["label", "kind"])] : [LinearRegression, "amount"];
    const model = await new Learner({
      labelCol,
      regParam,
      elasticNetParam: seed % 2 ? share : 1,
      fitIntercept,
      standardization: false,
      ...exact,
    }).fit(asSparse(frame));
    assert.ok(model.converged);
    const rows = (await model.transform(frame)).toObjects();
    const { classes } = model.target;
    model.coefficientMatrix.forEach((weights, output) => {
      const own = classes?.length === 2 ? 1 : output;
      const errors = rows.map((row) =>
        classes
          ? row.probability[own] - (row[labelCol] === classes[own])
          : row.prediction - row.amount,
      );
      const l1 = regParam * (classes ? share : 1);
      weights.forEach((weight, slot) => {
        const slope =
          sum(rows.map((row, at) => errors[at] * row.features[slot])) / rows.length +
          (regParam - l1) * weight;
        if (weight === 0) assert.ok(Math.abs(slope) <= l1 + 1e-7, `seed ${seed}`);
        else assertClose(slope, -l1 * Math.sign(weight), 1e-7);
        zeros += weight === 0;
      });
      if (fitIntercept) assertClose(sum(errors) / rows.length, 0, 1e-7);
    });
  }
  assert.ok(zeros > 100);
});

test("centred sparse features fit as their dense form does, with and without an intercept", async () => {
  const rows = await (
    await new StandardScaler({ inputCol: "features", outputCol: "scaled", withMean: true }).fit(
      table,
    )
  ).transform(asSparse(table));
  assert.ok(rows.column("scaled").shift);
  const dense = rows.withColumn("scaled", valuesOf(rows, "scaled"));
  for (const fitIntercept of [true, false]) {
    const [first, second] = await Promise.all(
      [rows, dense].map((frame) =>
        new LogisticRegression({ featuresCol: "scaled", fitIntercept, ...exact }).fit(frame),
      ),
    );
    for (const name of ["weight", "standardError"])
      assertClose(valuesOf(first.weights(), name), valuesOf(second.weights(), name), 1e-8);
  }
});

test("least squares is exact on badly scaled and nearly collinear columns", async () => {
  const frame = tableOf(500, 1, ({ normal, next }) => {
    const [time, tiny, x] = [1.7e12 + 1e5 * normal(), 1e-9 * normal(), 1 + next()];
    return {
      time,
      tiny,
      x,
      square: x ** 2,
      cube: x ** 3,
      label: (time - 1.7e12) / 1e5 + 2e9 * tiny + 3 * x - 4 * x ** 2 + 5 * x ** 3,
    };
  });
  const model = await new LinearRegression({ inputCols: frame.drop("label").columnNames }).fit(
    frame,
  );
  assertClose(
    model.coefficients.map((weight, slot) => weight / [1e-5, 2e9, 3, -4, 5][slot]),
    [1, 1, 1, 1, 1],
    1e-8,
  );
  const flat = await new LinearRegression({ inputCols: ["x"] }).fit(
    frame.withColumn("label", () => 7),
  );
  assert.deepEqual([flat.coefficients, flat.intercept, flat.converged], [[0], 7, true]);
});

test("one extreme value does not hide its column from the solver", async () => {
  for (const extreme of [1e4, 1e6, 1e9]) {
    const rows = tableOf(800, 1, ({ normal }) => {
      const [a, b] = [10 + normal(), normal()];
      return { a, b, label: a - 10 + b + normal() > 0 };
    });
    // The extra row lies far on its own side, so it should change nothing.
    const spoilt = Frame.concat([rows, Frame.fromObjects([{ a: extreme, b: 0, label: true }])]);
    for (const Learner of [LogisticRegression, LinearSVC]) {
      const [clean, model] = await Promise.all(
        [rows, spoilt].map((frame) => new Learner({ inputCols: ["a", "b"] }).fit(frame)),
      );
      assert.ok(model.converged);
      assertClose(model.convergence.objective * 801, clean.convergence.objective * 800, 3e-6);
    }
  }
});

test("nearly collinear columns are solved, or else the fit says that it has not converged", async () => {
  for (const [gap, width] of [
    [1e-3, 0],
    [1e-5, 0],
    [1e-5, 80],
    [1e-6, 0],
    [1e-7, 0],
    [1e-9, 0],
  ]) {
    const rows = tableOf(600, 1, ({ normal }) => {
      const [a, b, others] = [normal(), normal(), range(width).map(normal)];
      const amount = b + normal();
      return {
        plain: [a, b, ...others],
        close: [a, a + gap * b, ...others],
        amount,
        label: amount > 0,
      };
    });
    for (const [Learner, labelCol] of [
      [LogisticRegression, "label"],
      [LinearRegression, "amount"],
      [LinearSVC, "label"],
    ]) {
      const [best, model] = await Promise.all(
        ["plain", "close"].map((featuresCol) => new Learner({ featuresCol, labelCol }).fit(rows)),
      );
      assert.ok(model.converged || gap < 1e-5, `${Learner.name} ${gap} ${width}`);
      if (model.converged)
        assertClose(model.convergence.objective, best.convergence.objective, 3e-6);
    }
  }
});

test("weights are listed by name, and collinear ones get no standard error", async () => {
  const frame = tableOf(300, 1, ({ normal, pick }) => {
    const [age, city] = [normal(), pick(["Oslo", "Lima", "Lima"])];
    return { age, city, label: 2 * age + (city === "Oslo") + normal() };
  });
  const fit = async (dropLast) =>
    (
      await new Pipeline([
        new OneHotEncoder({ inputCol: "city", outputCol: "cities", dropLast }),
        new VectorAssembler({ inputCols: ["age", "cities"] }),
        new LinearRegression(),
      ]).fit(frame)
    ).stages
      .at(-1)
      .weights()
      .toObjects();
  const [full, dropped] = [await fit(false), await fit(true)];
  assert.deepEqual(
    full.map(({ feature }) => feature),
    ["age", "city=Lima", "city=Oslo", "(intercept)"],
  );
  assert.deepEqual(
    full.slice(1).map(({ standardError }) => standardError),
    [null, null, null],
  );
  assertClose(
    [full[0].weight, full[0].standardError],
    [dropped[0].weight, dropped[0].standardError],
    1e-9,
  );
  assert.ok(dropped.every(({ pValue }) => pValue < 1e-6));
  assert.equal((await LEARNERS.logistic().fit(table)).weights().has("pValue"), false);
  assert.throws(() => new LogisticRegression({ regParam: 1, standardErrors: true }), {
    option: "standardErrors",
  });
});

test("two multinomial classes each have half the binomial weights and errors", async () => {
  const [one, two] = await Promise.all(
    ["binomial", "multinomial"].map((family) =>
      new LogisticRegression({ family, ...exact }).fit(table),
    ),
  );
  const later = two.weights().filter((row) => row.class);
  for (const name of ["weight", "standardError"])
    assertClose(
      valuesOf(later, name).map((value) => 2 * value),
      valuesOf(one.weights(), name),
      1e-7,
    );
  assert.throws(() => two.coefficients, /use coefficientMatrix/);
});

test("p-values equal SciPy's, far into the tails", () => {
  for (const [distance, degrees, expected] of readJson(fixture("references.json")).pValues) {
    assertClose(
      (degrees ? studentPValue(-distance, degrees) : normalPValue(-distance)) / expected,
      1,
      1e-8,
    );
  }
});

test("a fit says when it ran out of iterations, or the classes are separable", async () => {
  for (const Learner of [LogisticRegression, LinearSVC]) {
    assert.deepEqual(
      (await Promise.all([1, 100].map((maxIter) => new Learner({ maxIter }).fit(table)))).map(
        (model) => model.converged,
      ),
      [false, true],
    );
  }
  for (const label of [(row) => row.amount > 0, (row) => row.kind]) {
    const frame = table.withColumn("label", label);
    const model = await new LogisticRegression({ inputCols: ["amount"] }).fit(frame);
    assert.deepEqual(
      [model.converged, model.convergence.separable, model.weights().has("pValue")],
      [false, true, false],
    );
    assert.deepEqual(await predictions(model, frame), valuesOf(frame, "label"));
    await assertParity(model, frame);
  }
});

test("weights speak for the positive class, and class weights are row weights", async () => {
  const [usual, other] = await Promise.all(
    [true, false].map((positiveClass) => new LogisticRegression({ positiveClass }).fit(table)),
  );
  assertClose(
    other.coefficients,
    usual.coefficients.map((weight) => -weight),
    1e-9,
  );
  assertClose(
    await predictions(other, table, "probability"),
    await predictions(usual, table, "probability"),
    1e-9,
  );
  const byRow = await new LogisticRegression({ weightCol: "w" }).fit(
    table.withColumn("w", (row) => (row.label ? 5 : 1)),
  );
  assertClose(
    parameters(await new LogisticRegression({ classWeight: { true: 5 } }).fit(table)),
    parameters(byRow),
    1e-9,
  );
  await assert.rejects(new LogisticRegression({ classWeight: { yes: 5 } }).fit(table), {
    option: "classWeight",
  });
});

test("an SVM predicts by its score, and its probabilities agree and are calibrated", async () => {
  const rows = (await (await LEARNERS.svm().fit(table)).transform(table)).toObjects();
  assert.ok(
    rows.every(
      ({ prediction, rawPrediction, probability }) =>
        prediction === rawPrediction[1] > 0 && prediction === probability[1] > 0.5,
    ),
  );
  const confidence = sum(rows.map(({ probability }) => Math.max(...probability)));
  assertClose(confidence / 400, sum(rows.map((row) => row.prediction === row.label)) / 400, 0.04);
  const strict = (
    await (await LEARNERS.svm({ threshold: 0.6 }).fit(table)).transform(table)
  ).toObjects();
  assert.ok(strict.every(({ prediction, rawPrediction }) => prediction === rawPrediction[1] > 0.6));
  await assert.rejects(LEARNERS.svm({ threshold: 100 }).fit(table), { option: "threshold" });
});

test("an SVM that says it converged is within its tolerance of the least objective", async () => {
  for (const seed of range(20)) {
    const { pick } = dice(seed);
    const frame = countTable(pick([60, 300]), pick([3, 40]), seed);
    const options = { regParam: pick([0, 1e-4, 0.01, 1]), standardization: pick([true, false]) };
    const [usual, best] = await Promise.all(
      [{}, exact].map((more) => new LinearSVC({ ...options, ...more }).fit(frame)),
    );
    assert.ok(usual.converged);
    assert.ok(
      usual.convergence.objective <= best.convergence.objective * (1 + 2e-6) + 2e-12,
      `seed ${seed}`,
    );
  }
});

test("a large, wide SVM finds the same least objective from the rows near its margin", async () => {
  const [rowCount, entries, levels] = [20_000, 30, 170];
  const { below, normal } = dice(1);
  const effects = range(entries * levels).map(normal);
  const rows = range(rowCount).map(() => range(entries).map((at) => at * levels + below(levels)));
  const labels = rows.map((slots) => sum(slots.map((slot) => effects[slot])) > 4 * normal());
  // Twice the rows have the same minimum, and are enough to be given a working set.
  const [once, twice] = [1, 2].map((copies) => {
    const repeated = (items) => range(copies).flatMap(() => items);
    const indices = Int32Array.from(repeated(rows).flat());
    return Frame.fromColumns({
      label: repeated(labels),
      features: {
        kind: "vector",
        storage: "sparse",
        slots: effects.map((_, slot) => ({ name: `slot ${slot}` })),
        rowStarts: Int32Array.from(range(copies * rowCount + 1), (row) => row * entries),
        indices,
        values: new Float64Array(indices.length).fill(1),
      },
    });
  });
  for (const fitIntercept of [true, false]) {
    const learner = new LinearSVC({ regParam: 1e-3, standardization: false, fitIntercept });
    const [whole, near] = await Promise.all(
      [once, twice].map((frame) => learner.fit(frame, { threads: 1 })),
    );
    assert.ok(near.converged);
    assertClose(near.convergence.objective, whole.convergence.objective, 1e-6);
    assert.deepEqual(parameters(await learner.fit(twice, { threads: 3 })), parameters(near));
  }
});

test("naive Bayes stays finite with no variance, no count and no smoothing", async () => {
  const frame = Frame.fromColumns({
    features: [
      [1, 0, 1],
      [1, 0, 0],
      [0, 1, 1],
      [0, 1, 1],
    ],
    label: ["a", "a", "b", "b"],
  });
  for (const modelType of ["multinomial", "bernoulli", "complement", "gaussian"]) {
    const model = await new NaiveBayes({ modelType, smoothing: 0 }).fit(frame);
    assert.deepEqual(await predictions(model, frame), ["a", "a", "b", "b"]);
    const odd = Frame.fromColumns({
      features: [
        [1, 1, 0],
        [0, 0, 0],
      ],
    });
    assertClose((await predictions(model, odd, "probability")).map(sum), [1, 1], 1e-12);
  }
});

test("naive Bayes names a count that it cannot take, stored or implied", async () => {
  const frame = (b) => Frame.fromColumns({ a: [1, 0, 1], b, label: [0, 1, 1] });
  const options = { inputCols: ["a", "b"] };
  for (const [modelType, value] of [
    ["multinomial", -1],
    ["complement", -0.5],
    ["bernoulli", 0.5],
  ]) {
    const learner = new NaiveBayes({ ...options, modelType });
    const model = await learner.fit(frame([0, 1, 1]));
    await assert.rejects(learner.fit(frame([0, 1, value])), { column: "b", row: 3 });
    await assert.rejects(model.transform(frame([0, 1, value])), { column: "b", row: 3 });
    await assert.rejects(
      runSession(await sessionFor(model), frame([0, 1, value])),
      /NaiveBayesModel needs/,
    );
  }
  const centred = new Pipeline([
    new OneHotEncoder({ inputCol: "b", outputCol: "levels" }),
    new StandardScaler({ inputCol: "levels", outputCol: "features", withMean: true }),
    new NaiveBayes(),
  ]);
  await assert.rejects(centred.fit(frame(["u", "u", "v"])), { column: "b", row: 3 });
});

test("the label among the features, and no features, are errors", async () => {
  const leaky = new Pipeline([
    new VectorAssembler({ inputCols: ["copies", "label"] }),
    new LogisticRegression(),
  ]);
  await assert.rejects(
    leaky.fit(table.drop("features")),
    /the label "label" is one of the features/,
  );
  await assert.rejects(new LinearSVC().fit(table.drop("features")), /VectorAssembler/);
  assert.throws(() => new LinearRegression({ solver: "normal" }), /only tunes how Spark runs/);
});

test("a signal stops a fit that is under way", async () => {
  const stopper = new AbortController();
  const onProgress = () => stopper.abort();
  await assert.rejects(
    new LinearSVC({ tol: 0, maxIter: 1_000_000 }).fit(table, {
      signal: stopper.signal,
      onProgress,
    }),
    { name: "AbortError" },
  );
});

test("the addon refuses a malformed matrix", async () => {
  const addon = await loadAddon();
  const run = { threads: 2, capacity: 2, instructionSet: "baseline" };
  const sound = {
    rowCount: 2,
    width: 3,
    values: Float64Array.of(1, 2, 3),
    rowStarts: Int32Array.of(0, 2, 3),
    indices: Int32Array.of(0, 2, 1),
  };
  const moments = (change, more) =>
    addon.moments({ matrix: { ...sound, ...change }, groupCount: 1, run, ...more }).result;
  assert.deepEqual([...(await moments()).mean], [0.5, 1.5, 1]);
  for (const change of [
    { rowStarts: Int32Array.of(0, 2, 4) },
    { rowStarts: Int32Array.of(-1, 2, 3) },
    { rowStarts: Int32Array.of(0, 3) },
    { indices: Int32Array.of(0, 3, 1) },
    { indices: Int32Array.of(2, 0, 1) },
    { indices: Int32Array.of(0, 2, -1) },
    { shift: Float64Array.of(1) },
    { rowStarts: undefined },
  ])
    await assert.rejects(moments(change), { code: "invalid" });
  await assert.rejects(moments({}, { groups: Int32Array.of(0, 1) }), { code: "invalid" });
});
