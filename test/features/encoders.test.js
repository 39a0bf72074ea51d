import assert from "node:assert/strict";
import { test } from "node:test";
import {
  Bucketizer,
  Frame,
  IndexToString,
  LogisticRegression,
  OneHotEncoder,
  Pipeline,
  QuantileDiscretizer,
  StandardScaler,
  StringIndexer,
  VectorAssembler,
} from "firesteel";
import { dice, predictions, range, valuesOf } from "../support/index.js";
import { assertParity, runSession, sessionFor } from "../support/onnx.js";

const of = (...x) => Frame.fromColumns({ x });
const columns = { inputCol: "x", outputCol: "y" };
const applied = async (stage, training, frame = training) =>
  predictions(stage.fit ? await stage.fit(training) : stage, frame, "y");
const slotNames = (frame, name) => frame.column(name).slots.map((slot) => slot.name);

test("an unseen or missing category follows the policy, in the engine and in ONNX", async () => {
  const rows = of("blue", "green", null);
  const fit = (handleInvalid) =>
    new StringIndexer({ ...columns, handleInvalid }).fit(of("red", "red", "blue"));
  for (const [policy, expected] of [
    [undefined, [1, null, null]],
    ["keep", [1, 2, 2]],
  ]) {
    assert.deepEqual(await predictions(await fit(policy), rows, "y"), expected);
    await assertParity(await fit(policy), rows);
  }
  assert.deepEqual((await (await fit("skip")).transform(rows)).toObjects(), [{ x: "blue", y: 1 }]);
  await assert.rejects(sessionFor(await fit("skip")), {
    code: "export-refused",
    message: /StringIndexerModel.*drops rows/,
  });

  for (const strict of [
    await fit("error"),
    await new OneHotEncoder({ ...columns, handleInvalid: "error" }).fit(of("red", "blue")),
  ]) {
    await assert.rejects(strict.transform(rows), {
      column: "x",
      row: 2,
      message: /has "green" in row 2/,
    });
    await assert.rejects(strict.transform(of("red", null)), /is missing in row 2/);
    await assertParity(strict, of("red", "blue"));
    await assert.rejects(runSession(await sessionFor(strict), rows), /"x" is missing or unseen/);
  }
});

test("equally frequent levels go alphabetically in any row order, and absent ones get no index", async () => {
  for (const frame of [of("b", "a", "b", "a"), of("a", "b", "c", "b", "a").take([4, 3, 1, 0])]) {
    assert.deepEqual((await new StringIndexer(columns).fit(frame)).labels, ["a", "b"]);
  }
});

test("numbers of any size, and both zeros, are indexed alike in ONNX", async () => {
  const frame = of(-0, 0, 0.1, 1e21, 2 ** 53 - 1, -Infinity, null);
  await assertParity(await new StringIndexer(columns).fit(frame), frame);
});

test("IndexToString undoes an indexer, and names an index that has no label", async () => {
  const back = { inputCol: "y", outputCol: "z" };
  const model = await new Pipeline([new StringIndexer(columns), new IndexToString(back)]).fit(
    of("a", "b", "b"),
  );
  assert.deepEqual(await predictions(model, of("b", "q", "a"), "z"), ["b", null, "a"]);
  const stage = new IndexToString({ ...columns, labels: ["a", "b"] });
  await assert.rejects(stage.transform(of(1, 2)), { column: "x", row: 2 });
  await assert.rejects(runSession(await sessionFor(stage), of(0.5)), /not the index of a label/);
  await assert.rejects(new IndexToString(columns).transform(of(0)), { option: "labels" });
});

test("one-hot slots are named, and rare levels are pooled on request", async () => {
  const frame = of(..."aaabbcd", null);
  const encode = async (options) =>
    (await new OneHotEncoder({ ...columns, ...options }).fit(frame)).transform(
      of("a", "d", "new", null),
    );
  assert.deepEqual(slotNames(await encode({}), "y"), ["x=a", "x=b", "x=c"]);
  for (const pooling of [{ minFrequency: 2 }, { maxCategories: 2 }]) {
    const pooled = await encode({ ...pooling, dropLast: false, handleInvalid: "keep" });
    assert.deepEqual(slotNames(pooled, "y"), ["x=a", "x=b", "x=(other)", "x=(missing)"]);
    assert.deepEqual(
      valuesOf(pooled, "y").map((vector) => vector.indexOf(1)),
      [0, 2, 3, 3],
    );
  }
  const indexed = await new Pipeline([
    new StringIndexer(columns),
    new OneHotEncoder({ inputCol: "y", outputCol: "z" }),
  ]).fit(frame);
  assert.deepEqual(slotNames(await indexed.transform(frame), "z"), ["x=a", "x=b", "x=c"]);
  await assert.rejects(new OneHotEncoder(columns).fit(of(1, 2.5)), {
    row: 2,
    message: /StringIndexer/,
  });
  await assert.rejects(new OneHotEncoder(columns).fit(of("a", "a")), /too few levels/);
});

test("memory follows the non-zeros through encoding, assembling, centring and fitting", async () => {
  const rows = range(100_000);
  const frame = Frame.fromColumns({
    id: rows.map((row) => `id${row}`),
    many: rows.map((row) => `m${String(row % 300).padStart(3, "0")}`),
    two: rows.map((row) => (row % 7 < 3 ? "u" : "v")),
    label: rows.map((row) => row % 7 < 3),
  });
  const model = await new Pipeline([
    new OneHotEncoder({
      inputCols: ["many", "two", "id"],
      outputCol: "levels",
      dropLast: false,
      stringOrderType: "alphabetAsc",
    }),
    new StandardScaler({ inputCol: "levels", outputCol: "scaled", withMean: true }),
    new VectorAssembler({ inputCols: ["scaled"] }),
    new LogisticRegression({ regParam: 1 }),
  ]).fit(frame);
  const result = await model.transform(frame);
  const { values, indices, slots } = result.column("features");
  assert.deepEqual([values.buffer.byteLength, slots.length], [8 * 300_000, 100_302]);
  assert.deepEqual(
    [...indices.subarray(15, 18)].map((slot) => slots[slot].name),
    ["many=m005", "two=v", "id=id5"],
  );
  assert.deepEqual([...indices.subarray(15, 17)], [5, 301]);
  assert.deepEqual(valuesOf(result, "prediction"), valuesOf(frame, "label"));
  await assertParity(model, frame.head(2000));
});

test("buckets hold their lower edge, the last its upper one too, and nothing outside", async () => {
  const stage = new Bucketizer({ ...columns, splits: [0, 1, 2.5, 4] });
  const frame = of(0, 1 - 2 ** -53, 1, 2.5, 4, null);
  assert.deepEqual(await applied(stage, frame), [0, 0, 1, 2, 2, null]);
  assert.deepEqual((await stage.transform(frame)).column("y").indexing.labels, [
    "[0, 1)",
    "[1, 2.5)",
    "[2.5, 4]",
  ]);
  await assertParity(stage, frame);
  await assert.rejects(stage.transform(of(1, 4.1)), { column: "x", row: 2 });
  await assert.rejects(runSession(await sessionFor(stage), of(-1)), /outside the splits/);
  for (const splits of [undefined, [1], [1, 1], [0, Number.NaN]])
    assert.throws(() => new Bucketizer({ ...columns, splits }), { option: "splits" });
});

test("quantile buckets are equally full, and agree with a plain search", async () => {
  for (const seed of range(20)) {
    const { normal, below } = dice(seed);
    const numBuckets = 2 + below(30);
    const values = range(numBuckets * 8).map(normal);
    const model = await new QuantileDiscretizer({ ...columns, numBuckets }).fit(of(...values));
    const buckets = await applied(model, of(...values));
    assert.deepEqual(
      buckets,
      values.map((value) => model.splits.findLastIndex((split) => split <= value)),
    );
    for (const bucket of range(numBuckets))
      assert.ok(Math.abs(buckets.filter((one) => one === bucket).length - 8) <= 2);
  }
});

test("the ways to name columns are checked", () => {
  for (const [options, option] of [
    [{ outputCol: "y" }, "inputCol"],
    [{ ...columns, inputCols: ["z"] }, "inputCol"],
    [{ inputCol: "x" }, "outputCol"],
    [{ inputCol: "x", outputCol: "x" }, "outputCol"],
    [{ inputCols: ["x", "z"], outputCol: "y" }, "outputCols"],
  ])
    assert.throws(() => new StringIndexer(options), { option });
});
