import assert from "node:assert/strict";
import test from "node:test";
import {
  BlendedEstimator,
  CountVectorizer,
  explain,
  Frame,
  GBTClassifier,
  GBTRegressor,
  LinearRegression,
  LogisticRegression,
  load,
  MultilayerPerceptronRegressor,
  Pipeline,
  RandomForestClassifier,
  save,
  scorer,
  TabularNetworkClassifier,
  Tokenizer,
  train,
  VectorAssembler,
} from "firesteel";
import { isReference } from "#internal/models/sampled-shapley/reference.js";
import { assertClose, FEATURES, mixedTable, range, scratch, tableOf } from "../support/index.js";

const sum = (values) => values.reduce((total, value) => total + value, 0);
const inputCols = ["a", "b", "c", "d", "e"];
const numbers = tableOf(300, 1, ({ normal }) => {
  const [a, b, c, d, e] = range(5).map(() => normal());
  return { a: a + 100, b, c, d, e, y: 2 * a + b * c + 2 * (a > 0 && b > 0 && d > 0) };
});
const roles = { labelCol: "y", inputCols };
const blendOf = (...estimators) => new BlendedEstimator({ estimators, numFolds: 2 });
const blend = await blendOf(
  new GBTRegressor({ ...roles, maxIter: 30, stepSize: 0.3, maxDepth: 4 }),
  new LinearRegression(roles),
).fit(numbers);

async function predicted(model, rows) {
  return [...(await model.transform(Frame.fromObjects(rows))).numbers("prediction")];
}

/** Shapley's formula over every set of columns, with the others taken from each reference row. */
async function exactShapley(model, row, references) {
  const sets = range(2 ** inputCols.length);
  const has = (set, at) => (set >> at) & 1;
  const all = await predicted(
    model,
    sets.flatMap((set) =>
      references.map((other) =>
        Object.fromEntries(inputCols.map((name, at) => [name, (has(set, at) ? row : other)[name]])),
      ),
    ),
  );
  const count = references.length;
  const worth = (set) => sum(all.slice(set * count, (set + 1) * count)) / count;
  const factorial = (value) => (value > 1 ? value * factorial(value - 1) : 1);
  const shares = (set) => {
    const size = sum(inputCols.map((_, at) => has(set, at)));
    return (factorial(size) * factorial(inputCols.length - size - 1)) / factorial(inputCols.length);
  };
  const shap = inputCols.map((_, at) =>
    sum(
      sets
        .filter((set) => !has(set, at))
        .map((set) => shares(set) * (worth(set | (1 << at)) - worth(set))),
    ),
  );
  return { base: worth(0), shap };
}

function referenceRows({ state: { reference } }) {
  return range(8).map((row) =>
    Object.fromEntries(reference.map(({ name, values }) => [name, values[row]])),
  );
}

test("sampled values are close to the exact Shapley values from the same reference rows", async () => {
  const rows = numbers.head(20);
  const found = (await explain(blend, rows)).toObjects();
  let [error, size] = [0, 0];
  for (const [at, row] of rows.toObjects().entries()) {
    const exact = await exactShapley(blend, row, referenceRows(blend));
    assertClose([found[at].base], [exact.base], 1e-12);
    error += sum(exact.shap.map((value, place) => Math.abs(value - found[at].shap[place])));
    size += sum(exact.shap.map(Math.abs));
  }
  assert.ok(error > 0 && error < 0.05 * size, `${error / size}`);
});

test("they are exact where no more than two columns act together", async () => {
  const model = await blendOf(new GBTRegressor({ ...roles, maxIter: 30, maxDepth: 2 })).fit(
    numbers,
  );
  const found = (await explain(model, numbers.head(3))).toObjects();
  for (const [at, row] of numbers.head(3).toObjects().entries())
    assertClose(found[at].shap, (await exactShapley(model, row, referenceRows(model))).shap, 1e-9);
});

test("the reference rows have each column's quantiles, and are no training rows", () => {
  const references = referenceRows(blend);
  const sorted = [...numbers.numbers("a")].sort((left, right) => left - right);
  assert.deepEqual(
    references.map(({ a }) => a).sort((left, right) => left - right),
    range(8).map((part) => sorted[Math.floor(((part + 0.5) * 300) / 8)]),
  );
  const pairs = new Set(numbers.toObjects().map(({ a, b }) => `${a} ${b}`));
  assert.ok(references.every(({ a, b }) => !pairs.has(`${a} ${b}`)));
});

test("a saved reference must suit the model's inputs", () => {
  const inputs = [
    { name: "x", kind: "number" },
    { name: "k", kind: "category" },
  ];
  const [values, levels] = [new Float64Array(8), new Array(8).fill("a").with(1, null)];
  const sound = [
    { name: "x", values },
    { name: "k", values: levels },
  ];
  assert.ok(isReference(sound, inputs));
  for (const column of [
    null,
    { name: "z", values },
    { name: "k", values },
    { name: "x", values: levels },
    { name: "x", values: values.subarray(1) },
    { name: "k", values: levels.with(0, 1) },
  ])
    assert.equal(isReference([column], inputs), false);
});

const mixed = mixedTable(240);
const network = (labelCol) =>
  new TabularNetworkClassifier({
    labelCol,
    inputCols: FEATURES,
    hiddenLayers: [8],
    maxIter: 8,
    numBags: 2,
  });

for (const labelCol of ["answer", "tier"]) {
  test(`a row's values for ${labelCol} add up to its probabilities, in any batch and after loading`, async () => {
    const options = { labelCol, inputCols: FEATURES };
    const members = [
      new GBTClassifier({ ...options, maxIter: 10 }),
      new RandomForestClassifier({ ...options, numTrees: 5 }),
    ];
    for (const estimator of [network(labelCol), blendOf(network(labelCol), ...members)]) {
      const model = await estimator.fit(mixed);
      const rows = mixed.select(...FEATURES).head(150);
      const found = (await explain(model, rows, { threads: 2 })).toObjects();
      const { classes } = model.target;
      const ends = classes.length > 2 ? classes.map((name) => `_${name}`) : [""];
      for (const [at, { probability }] of (await model.transform(rows)).toObjects().entries())
        assertClose(
          ends.map((end) => found[at][`base${end}`] + sum(found[at][`shap${end}`])),
          probability.slice(-ends.length),
          1e-12,
        );
      const path = scratch("model.firesteel");
      await save(model, path);
      const loaded = await load(path);
      for (const at of [0, 77, 149])
        assert.deepEqual((await explain(loaded, rows.take([at]), { threads: 1 })).toObjects(), [
          found[at],
        ]);
      assert.equal((await explain(model, rows.head(0))).rowCount, 0);
    }
  });
}

test("a blend's reasons are its largest values, and name the column that decides", async () => {
  const row = { a: 103, b: 0, c: 0, d: 0, e: 2 };
  const { reasons } = await scorer(blend, { reasons: 2 }).predict(row);
  const [{ shap }] = (await explain(blend, Frame.fromObjects([row]))).toObjects();
  assert.deepEqual(reasons[0], { column: "a", value: 103, effect: shap[0] });
  assert.ok(shap[0] > 3 && Math.abs(shap[4]) < 0.5, `${shap}`);
});

test("words go to their raw column, whether they are counted before the blend or within it", async () => {
  const texts = tableOf(200, 2, ({ pick, normal }, row) => {
    const mood = pick(["good", "bad"]);
    return { text: `${pick(["a", "the"])} ${mood} book${row}`, noise: normal(), y: mood };
  });
  const stages = [
    new Tokenizer({ inputCol: "text", outputCol: "words" }),
    new CountVectorizer({ inputCol: "words", outputCol: "counts", minDF: 2 }),
    new VectorAssembler({ inputCols: ["counts", "noise"], outputCol: "features" }),
    new LogisticRegression({ labelCol: "y", regParam: 0.01 }),
  ];
  for (const count of range(4)) {
    const member = new Pipeline(stages.slice(count));
    const model = await new Pipeline([...stages.slice(0, count), blendOf(member)]).fit(texts);
    const table = await explain(model, texts.head(10));
    const names = table.column("shap").slots.map(({ name }) => name);
    assert.deepEqual(names, ["text", "noise"]);
    for (const [at, { base, score, shap }] of table.toObjects().entries()) {
      assertClose([base + sum(shap)], [score], 1e-12);
      const sign = texts.toObjects()[at].y === "good" ? 1 : -1;
      assert.ok(sign * shap[0] > 0.2 && Math.abs(shap[1]) < 0.1, `${count}: ${shap}`);
    }
  }
});

test("a perceptron is measured from the values that fill its gaps, or else from 0", async () => {
  const set = { hiddenLayers: [4], maxIter: 20 };
  const { model: filled } = await train(numbers, { label: "y", model: "mlp", holdout: 0, set });
  const plain = await new MultilayerPerceptronRegressor({ ...roles, ...set }).fit(numbers);
  const median = (name) => [...numbers.numbers(name)].sort((left, right) => left - right)[149];
  for (const [model, numberFor] of [
    [filled, median],
    [plain, () => 0],
  ]) {
    const reference = Object.fromEntries(inputCols.map((name) => [name, numberFor(name)]));
    const [{ base, score, shap }] = (await explain(model, numbers.head(1))).toObjects();
    assertClose([base, base + sum(shap)], [...(await predicted(model, [reference])), score], 1e-9);
  }
});
