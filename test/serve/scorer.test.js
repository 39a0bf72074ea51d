import assert from "node:assert/strict";
import { test } from "node:test";
import {
  DataError,
  exportOnnx,
  Frame,
  GBTRegressor,
  IndexToString,
  LinearRegression,
  LogisticRegression,
  load,
  Pipeline,
  RollingStatistics,
  read,
  StringIndexer,
  scorer,
  TransformedTargetRegressor,
  VectorAssembler,
} from "firesteel";
import { trainingOf } from "#internal/data/training.js";
import { RowReader } from "#internal/serve/row-reader.js";
import { assertClose, mixedTable, range, scratch, tableOf } from "../support/index.js";
import { jsonLines, jsonRows, trained } from "../support/live.js";

const { model } = await trained();

async function exported(original) {
  const path = scratch("model.onnx");
  await exportOnnx(original, path);
  return load(path);
}

test("a row's prediction is the engine's, alone or among others", async () => {
  const expected = (await model.transform(mixedTable(1100, 2))).toObjects().map((row) => ({
    prediction: row.prediction,
    probability: { no: row.probability[0], yes: row.probability[1] },
  }));
  const rows = jsonRows(1100);
  const live = scorer(model);
  assert.deepEqual(await live.predictMany(rows), expected);
  for (const index of range(30)) assert.deepEqual(await live.predict(rows[index]), expected[index]);
  assert.deepEqual(await live.predictMany([]), []);
});

test("values are read as they are from a file", async () => {
  const spellings = {
    amount: [1.5, "1.5", " -2e3 ", "NA", "", "inf", null, undefined],
    grade: [true, false, null, true, true, false, true, false],
    colour: [7, "red", " red", 1.5, true, "NA", "", null],
    member: [true, "FALSE", 1, 0, "1", "n/a", null, " true"],
    when: [
      "2021-03-04",
      "2021/3/4 5:06",
      "2021-03-04T05:06+02:00",
      "Mar 4 2021",
      "?",
      null,
      "",
      "-",
    ],
  };
  const rows = range(8).map((row) =>
    Object.fromEntries(Object.entries(spellings).map(([name, values]) => [name, values[row]])),
  );
  const reader = new RowReader(model.inputs, trainingOf(model));
  const expected = await read(scratch("rows.jsonl", jsonLines(rows)), { model });
  assert.deepEqual(
    reader.frameOf(rows.map((row) => reader.read(row))).toObjects(),
    expected.toObjects(),
  );
});

test("a wrong value is an error that names its field, and spoils no other row", async () => {
  const live = scorer(model);
  const deep = JSON.parse(`${"[".repeat(50_000)}${"]".repeat(50_000)}`);
  const wrong = [
    ["amount", "1,234"],
    ["amount", deep],
    ["amount", new Date()],
    ["member", 2],
    ["when", 20240331],
    ["when", "2023-02-30"],
    ["colour", { red: 1 }],
  ];
  for (const [column, value] of wrong) {
    await assert.rejects(live.predict({ grade: 1, [column]: value }), {
      name: "DataError",
      column,
      message: new RegExp(`^the field "${column}" must be`),
    });
  }
  await assert.rejects(live.predict({ Amount: 1 }), /none of the model's inputs.*"amount"/);
  await assert.rejects(live.predict(Object.create({ amount: 1 })), { code: "missing-column" });
  const [bad, good, odd] = await live.predictMany([{ amount: "x" }, { amount: null }, 3]);
  assert.deepEqual([bad.row, bad.column, odd.row], [1, "amount", 3]);
  assert.deepEqual(good, await live.predict({ grade: null, other: [] }));
  await assert.rejects(live.predictMany({}), /takes an array/);
  assert.throws(() => scorer({}), /takes a fitted model/);
});

test("__proto__ is an ordinary field and class", async () => {
  const table = tableOf(60, 1, ({ next }) => {
    const value = next();
    return { ["__proto__"]: value, label: value > 0.5 ? "__proto__" : "constructor" };
  });
  const learner = new LogisticRegression({ featuresCol: "features", regParam: 0.01 });
  const assembler = new VectorAssembler({ inputCols: ["__proto__"], outputCol: "features" });
  const odd = await new Pipeline([assembler, learner]).fit(table);
  for (const one of [odd, await exported(odd)]) {
    const answer = await scorer(one).predict(JSON.parse('{"__proto__": 0.9}'));
    assert.match(
      JSON.stringify(answer),
      /^{"prediction":"__proto__","probability":{"__proto__":0\./,
    );
  }
});

test("a row that fails the engine or onnxruntime fails alone", async () => {
  const table = tableOf(50, 1, ({ next }) => ({ features: [next(), next()], label: next() }));
  const linear = await new LinearRegression().fit(table);
  const rows = range(40).map((row) => ({ features: [row, row % 13 === 5 ? null : "1"] }));
  for (const live of [scorer(linear), scorer(await exported(linear))]) {
    const results = await live.predictMany(rows);
    const failures = results.filter((result) => result instanceof DataError);
    assert.deepEqual(
      failures.map(({ row }) => row),
      [6, 19, 32],
    );
    assert.match(failures[0].message, /is missing|needs finite numbers/);
    assert.doesNotMatch(failures[0].message, /row 1/);
    assertClose(results[39].prediction, (await scorer(linear).predict(rows[39])).prediction, 1e-12);
    await assert.rejects(live.predict({ features: [1] }), /an array of 2 numbers, not \[1\]/);
  }
});

test("a row that a stage skips gets an error in its own place", async () => {
  const table = mixedTable(200).select("colour", "value").dropMissing();
  const skipping = await new Pipeline([
    new StringIndexer({ inputCol: "colour", outputCol: "row", handleInvalid: "skip" }),
    new GBTRegressor({ labelCol: "value", inputCols: ["row"], maxIter: 3 }),
  ]).fit(table);
  const live = scorer(skipping);
  const results = await live.predictMany(["mauve", "red", null].map((colour) => ({ colour })));
  assert.deepEqual([results[0].row, results[2].row], [1, 3]);
  assert.deepEqual(results[1], await live.predict({ colour: "red" }));
  await assert.rejects(live.predict({ colour: "mauve" }), /handleInvalid "skip"/);
});

test("later stages' outputs are part of the prediction", async () => {
  const table = tableOf(80, 1, ({ next }) => {
    const value = next();
    return { features: [value], size: value > 0.4 ? "big" : "small" };
  });
  const indexed = await new Pipeline([
    new StringIndexer({ inputCol: "size", outputCol: "label" }),
    new LogisticRegression({ regParam: 0.01 }),
    new IndexToString({ inputCol: "prediction", outputCol: "error" }),
  ]).fit(table);
  for (const one of [indexed, await exported(indexed)]) {
    const { probability, ...rest } = await scorer(one).predict({ features: [0] });
    assert.deepEqual(
      [rest, Object.keys(probability)],
      [{ prediction: 0, error_: "small" }, ["0", "1"]],
    );
  }
});

test("a model whose predictions depend on the batch, or with an unknown input, is refused", async () => {
  const table = Frame.fromColumns({ day: range(40), sold: range(40), label: range(40) });
  const learner = new Pipeline([
    new RollingStatistics({ inputCols: ["sold"], orderCol: "day", window: 3 }),
    new GBTRegressor({ maxIter: 2 }),
  ]);
  const rolling = await learner.fit(table);
  const wrapped = await new TransformedTargetRegressor({ regressor: learner, shift: 1 }).fit(table);
  for (const one of [rolling, wrapped, await exported(rolling)])
    assert.throws(() => scorer(one), /RollingStatistics cannot score live/);
  assert.throws(() => new RowReader([{ name: "words", kind: "other" }]), /"words" is of the kind/);
});
