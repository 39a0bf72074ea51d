import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { test } from "node:test";
import { evaluate, Frame, load, read, train } from "firesteel";
import {
  FEATURES,
  mixedTable,
  range,
  readJson,
  scratch,
  tableOf,
  vegaData,
} from "../support/index.js";

const table = mixedTable(1000);
const only = (label) => table.select(...FEATURES, label);
const summaryOf = async (frame, options) =>
  (await train(frame, { set: { maxIter: 10 }, ...options })).summary;
const codesOf = ({ warnings }) => warnings.map(({ code, column }) => `${code} ${column}`);

test("a real file becomes a model that beats its baseline, and three files", async () => {
  const out = scratch("deep/er");
  const { model, summary, files } = await train(vegaData("penguins.json"), {
    label: "Species",
    out,
  });
  assert.deepEqual(
    [summary.task, summary.classes, summary.rows],
    ["classification", ["Adelie", "Chinstrap", "Gentoo"], { train: 275, test: 69 }],
  );
  assert.ok(summary.metrics.accuracy > 0.93 && summary.baseline.accuracy < 0.5);
  assert.equal(summary.onnx.rows, 69);
  assert.ok(files.every(existsSync));
  assert.deepEqual(readJson(files[2]), summary);
  const data = await read(vegaData("penguins.json"));
  assert.deepEqual(await evaluate(await load(files[0]), data), await evaluate(model, data));
});

test("the task is inferred from the label, or from the options", async () => {
  const taskOf = async (label, options) =>
    (await summaryOf(table.select("amount", label), { label, ...options })).task;
  assert.deepEqual(
    [await taskOf("answer"), await taskOf("member"), await taskOf("grade"), await taskOf("value")],
    ["classification", "classification", "classification", "regression"],
  );
  assert.equal(await taskOf("grade", { task: "regression" }), "regression");
  assert.equal(await taskOf("grade", { set: { lossType: "poisson" } }), "regression");
});

test("a date gives its day of the week and time of day", async () => {
  const frame = tableOf(3000, 1, ({ below }) => {
    const at = new Date(below(20_000 * 24) * 3_600_000);
    return { at, label: at.getUTCDay() === 6 || at.getUTCHours() < 5 };
  });
  const summary = await summaryOf(frame, { label: "label", set: {} });
  assert.deepEqual(
    [summary.features, summary.metrics.accuracy],
    [[{ name: "at", type: "date" }], 1],
  );
});

test("identifiers and empty columns are left out and named; look-alikes stay", async () => {
  const rows = range(1000);
  const frame = only("answer")
    .withColumn(
      "X",
      rows.map((row) => row + 1),
    )
    .withColumn(
      "customerID",
      rows.map((row) => 9000 - 7 * row),
    )
    .withColumn(
      "email",
      rows.map((row) => `user${row}`),
    )
    .withColumn(
      "nothing",
      rows.map(() => null),
    )
    .withColumn(
      "paid",
      rows.map((row) => (row * 7919) % 100_003),
    )
    .withColumn(
      "store_id",
      rows.map((row) => row % 9),
    );
  const summary = await summaryOf(frame, { label: "answer" });
  assert.deepEqual(codesOf(summary), [
    "identifier X",
    "identifier customerID",
    "identifier email",
    "empty-column nothing",
    "looks-like-codes store_id",
  ]);
  assert.deepEqual(
    summary.features.map(({ name }) => name),
    [...FEATURES, "paid", "store_id"],
  );
  const changed = await summaryOf(frame, {
    label: "answer",
    include: ["X"],
    drop: ["paid"],
    categorical: ["store_id"],
  });
  assert.deepEqual(changed.features.slice(5), [
    { name: "X", type: "number" },
    { name: "store_id", type: "category" },
  ]);
});

test("numbers or dates that were read as text are reported, and refused as a label", async () => {
  const frame = only("answer")
    .withColumn(
      "price",
      range(1000).map((row) => (row === 700 ? "ask" : `${row % 50}`)),
    )
    .withColumn(
      "day",
      range(1000).map((row) => `0${1 + (row % 9)}/02/2024`),
    );
  const summary = await summaryOf(frame, { label: "answer" });
  assert.deepEqual(codesOf(summary), ["read-as-category price", "read-as-category day"]);
  assert.match(summary.warnings[0].message, /row 701 has "ask"/);
  const quoted = await summaryOf(Frame.fromObjects(frame.take(range(700)).toObjects()), {
    label: "answer",
  });
  assert.match(quoted.warnings[0].message, /numbers written as strings/);
  await assert.rejects(train(frame, { label: "price" }), /row 701 has "ask"/);
});

test("one label that would dominate squared loss is named", async () => {
  const frame = only("value").withColumn("value", table.column("value").values.with(41, 2e6));
  const { warnings } = await summaryOf(frame, { label: "value" });
  assert.match(warnings[0].message, /label 2000000 in row 42/);
  assert.deepEqual(
    codesOf(await summaryOf(frame, { label: "value", set: { lossType: "huber" } })),
    [],
  );
  assert.deepEqual(codesOf(await summaryOf(only("value"), { label: "value" })), []);
});

test("a model without a split, and a class that looks like a gap, are reported", async () => {
  const frame = tableOf(30, 1, ({ next }, row) => ({
    x: next(),
    label: ["yes", "no", "NA"][row % 3],
  }));
  assert.deepEqual(codesOf(await summaryOf(frame, { label: "label" })), [
    "missing-label label",
    "constant-prediction null",
    "no-better-than-baseline null",
    "small-test-set null",
  ]);
});

test("the summary gives the rounds that early stopping kept", async () => {
  const { rounds } = await summaryOf(only("tier"), {
    label: "tier",
    set: { maxIter: 2000, earlyStoppingRounds: 3 },
  });
  assert.ok(rounds > 5 && rounds < 200);
});

test("a class that falls wholly in held-out groups is named", async () => {
  const frame = tableOf(100, 1, ({ next }, row) => ({
    x: next(),
    site: row % 5,
    label: `c${row % 5}`,
  }));
  await assert.rejects(
    train(frame, { label: "label", group: "site" }),
    /class "c\d" is in a held-out group of "site"/,
  );
});

test("rows without a label are left out and counted", async () => {
  const summary = await summaryOf(table.select("amount", "colour"), {
    label: "colour",
    holdout: 0,
  });
  const gaps = table.column("colour").codes.filter((code) => code < 0).length;
  assert.deepEqual([summary.rows, summary.metrics], [{ train: 1000 - gaps, test: 0 }, null]);
  assert.match(summary.warnings[0].message, new RegExp(`^${gaps} rows`));
});

test("held-out rows are not learnt from, and a group is held out whole", async () => {
  const frame = tableOf(2000, 1, ({ next }, row) => ({
    person: row % 40,
    mark: row % 40,
    noise: next(),
    label: Math.sin((row % 40) ** 3),
  }));
  // With columns sampled, how nearly the marks are learnt by heart depends on the draw.
  const quick = { label: "label", set: {}, effort: "quick" };
  assert.ok((await summaryOf(frame.drop("person"), quick)).metrics.r2 > 0.99);
  assert.ok((await summaryOf(frame, { ...quick, group: "person" })).metrics.r2 < 0.5);
  const grouped = await summaryOf(frame, { label: "label", group: "person", set: {} });
  assert.ok(grouped.metrics.r2 < 0.5);
  assert.deepEqual([grouped.rows.test, grouped.features.length], [400, 2]);
  assert.ok(
    (await summaryOf(frame.select("mark", "noise"), { label: "noise", set: {} })).metrics.r2 < 0.05,
  );
});

test("columns named prediction or probability are ordinary features and labels", async () => {
  const frame = only("answer")
    .withColumn("probability", table.column("value"))
    .withColumn("prediction", table.column("answer"))
    .drop("answer");
  const summary = await summaryOf(frame, { label: "prediction", out: scratch("out") });
  assert.ok(summary.metrics.accuracy > 0.97 && summary.onnx.rows === 200);
});

test("mistakes are found before the fit, and nothing is written", async () => {
  const out = scratch("out");
  const onProgress = ({ phase }) => assert.notEqual(phase, "fit");
  const weighted = only("answer").withColumn(
    "w",
    range(1000).map((row) => (row === 900 ? -1 : 1)),
  );
  for (const [options, message] of [
    [{ set: { numLeafs: 3 } }, /did you mean "numLeaves"/],
    [{ set: { learning_rate: 1 } }, /did you mean "stepSize"/],
    [{ set: { labelCol: "grade" } }, /use its option label/],
    [{ drop: ["color"] }, /did you mean "colour"/],
    [{ drop: [...FEATURES, "w"] }, /no column is left/],
    [{ positive: "maybe" }, /the classes are "no", "yes"/],
    [{ task: "regression" }, /must hold numbers/],
    [{ weight: "w" }, /is -1 in row 901/],
    [{ test: weighted, holdout: 0.1 }, /not both/],
    [{ test: weighted.withColumn("answer", table.column("tier")) }, /the classes in training were/],
    [{ sql: "FROM data" }, /only with the path/],
    [{ out: scratch("file", "") }, /it is a file/],
  ]) {
    await assert.rejects(
      train(weighted, { label: "answer", out, onProgress, ...options }),
      message,
    );
  }
  assert.ok(!existsSync(out));
});
