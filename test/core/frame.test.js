import assert from "node:assert/strict";
import { test } from "node:test";
import { Frame } from "firesteel";
import { median } from "#internal/core/statistics.js";
import { dice, range, tableOf, valuesOf } from "../support/index.js";

test("objects come back as they went in, with every gap as null", () => {
  const rows = [
    { n: 1.5, b: true, s: "x", d: new Date(5) },
    { n: Number.NaN, b: undefined, s: "" },
  ];
  const frame = Frame.fromObjects(rows);
  assert.deepEqual(
    frame.schema.map(({ kind }) => kind),
    ["number", "boolean", "category", "date"],
  );
  assert.deepEqual(frame.toObjects(), [rows[0], { n: null, b: null, s: null, d: null }]);
});

test("names that objects inherit are ordinary column names", () => {
  const frame = Frame.fromObjects(JSON.parse('[{"__proto__": 1, "constructor": "a"}, {}]'));
  assert.deepEqual(valuesOf(frame, "constructor"), ["a", null]);
  assert.deepEqual([...frame.column("__proto__").values], [1, Number.NaN]);
});

test("float arrays are borrowed, and other typed arrays converted", () => {
  const values = Float32Array.of(1, 2);
  const frame = Frame.fromColumns({ values, whole: BigInt64Array.of(3n, 4n) });
  assert.equal(frame.column("values").values, values);
  assert.deepEqual(valuesOf(frame, "whole"), [3, 4]);
});

test("bad columns and rows are errors that name the place", () => {
  assert.throws(() => Frame.fromColumns({ a: [1, "two"] }), {
    name: "DataError",
    column: "a",
    row: 2,
  });
  assert.throws(() => Frame.fromColumns({ a: [{}] }), { column: "a", row: 1 });
  assert.throws(() => Frame.fromColumns({ a: [1], b: [1, 2] }), /"b" has 2 rows/);
  assert.throws(
    () => Frame.fromColumns({ a: { kind: "category", codes: Int32Array.of(1), levels: ["x"] } }),
    /well-formed/,
  );
  const frame = Frame.fromColumns({ total_price: [1] });
  assert.throws(() => frame.select("TotalPrise"), /did you mean "total_price"/);
  assert.throws(() => frame.take([1]), /cannot take row 1/);
});

test("a split partitions the rows, in order, in the sizes asked for", () => {
  for (const seed of range(40)) {
    const { below } = dice(seed);
    const frame = tableOf(20 + below(300), seed, (random, id) => ({
      id,
      kind: random.below(1 + (seed % 7)),
    }));
    const weights = range(2 + below(2)).map(() => 1 + below(5));
    const total = weights.reduce((sum, weight) => sum + weight);
    const parts = frame.randomSplit(weights, { seed, stratifyBy: seed % 2 ? "kind" : undefined });
    const ids = parts.map((part) => valuesOf(part, "id"));
    assert.deepEqual(
      ids.flat().sort((left, right) => left - right),
      range(frame.rowCount),
    );
    ids.forEach((own, part) => {
      assert.ok(own.every((id, index) => index === 0 || id > own[index - 1]));
      assert.ok(Math.abs(own.length - (frame.rowCount * weights[part]) / total) <= 2);
    });
  }
});

test("a stratified split keeps shares, and a class of one row stays in the first part", () => {
  const frame = tableOf(1001, 1, (_, row) => ({
    row,
    kind: row === 7 ? "lone" : row % 20 ? "common" : "rare",
  }));
  const count = (part, kind) => valuesOf(part, "kind").filter((value) => value === kind).length;
  const split = (seed) => frame.randomSplit([0.8, 0.2], { seed, stratifyBy: "kind" });
  for (const seed of range(10))
    assert.deepEqual(
      ["lone", "rare"].map((kind) => count(split(seed)[1], kind)),
      [0, 10],
    );
  assert.deepEqual(split(1)[1].toObjects(), split(1)[1].toObjects());
  assert.notDeepEqual(split(1)[1].toObjects(), split(2)[1].toObjects());
});

test("a split by group keeps each group whole", () => {
  const frame = tableOf(500, 1, ({ below }) => ({ engine: below(50) }));
  const [first, second] = frame
    .randomSplit([4, 1], { groupBy: "engine" })
    .map((part) => new Set(valuesOf(part, "engine")));
  assert.deepEqual([first.size, second.size, new Set([...first, ...second]).size], [40, 10, 50]);
});

test("the median by selection equals the median by sorting", () => {
  for (const seed of range(100)) {
    const { below } = dice(seed);
    const values = Float64Array.from(range(1 + below(60)), () => below(1 + seed));
    assert.equal(median(values), values.toSorted()[(values.length - 1) >> 1]);
  }
});
