import assert from "node:assert/strict";
import { test } from "node:test";
import { Frame, read } from "firesteel";
import { assertSameFrame, everyKind, slotsOf, sparseColumn } from "../support/frames.js";
import { range, scratch, valuesOf } from "../support/index.js";

const indexing = { source: "city", labels: ["Oslo", "Rome"] };
const indexed = Frame.fromColumns({
  city: ["Rome", null, "Oslo"],
  index: { kind: "number", values: Float64Array.of(1, Number.NaN, 0), indexing },
});

test("rename keeps places, swaps, and refuses to lose a column", () => {
  const frame = Frame.fromColumns({ a: [1], b: [2], constructor: [3] });
  assert.deepEqual(Object.entries(frame.rename({ a: "b", b: "a" }).toObjects()[0]), [
    ["b", 1],
    ["a", 2],
    ["constructor", 3],
  ]);
  assert.throws(() => frame.rename({ a: "b" }), /two columns named "b"/);
  assert.throws(() => frame.rename({ z: "y" }), { code: "missing-column" });
  assert.throws(() => frame.rename({ a: "" }), { column: "a" });
});

test("indexing is kept for as long as it is true", () => {
  const other = indexed.withColumn("index", [5, 6, 7]);
  const indexingOf = (frame) => frame.column("index").indexing;
  for (const frame of [
    indexed.orderBy("city").dropMissing().head(1),
    indexed.countBy("index"),
    indexed.fillMissing(0).cast({ index: "number" }),
    Frame.concat([indexed, indexed]),
  ])
    assert.deepEqual(indexingOf(frame), indexing);
  assert.equal(indexingOf(indexed.rename({ city: "town" })).source, "town");
  for (const frame of [
    indexed.fillMissing(-1),
    indexed.fillMissing(0.5),
    Frame.concat([indexed, other]),
  ])
    assert.equal(indexingOf(frame), undefined);
});

test("cast reads plain text as the reader does, and refuses what it refuses", async () => {
  const texts = {
    number: "12| -0.5 |2.0E7|+.5|5.|007|-inf|Infinity|1e999|0x10|1_000|1,5,0|1e|true|N/A|?|-|nan",
    boolean: "TRUE|false|1|0|yes|2|None",
    date: [
      "2024-03-31|2024/3/1|2024/03-01|2024-02-30|2024-13-01|0099-01-01|20240331|01/02/2024|null",
      "2024-03-01 1:2|2024-03-01T10:20Z|2024-03-01 24:00:00|2024-03-01 24:00:01|2024-03-01 10",
      "2024-03-01T10:20:30.123999+0530|2024-03-01 10:20:30-05|1969-12-31 23:59:59.9993",
      "Mar 31 2024|march 1, 2024|31 March 2024|1-Mar-2024|Feb 30 2024|Foo 1 2024",
    ].join("|"),
  };
  const outcome = async (make) => {
    try {
      return valuesOf(await make(), "x");
    } catch ({ column, row }) {
      return { column, row };
    }
  };
  for (const [kind, joined] of Object.entries(texts)) {
    for (const text of joined.split("|")) {
      const path = scratch("one.csv", `x,y\n,1\n"${text}",2\n`);
      assert.deepEqual(
        await outcome(() => Frame.fromColumns({ x: [null, text] }).cast({ x: kind })),
        await outcome(() => read(path, { kinds: { x: kind }, header: true })),
        text,
      );
    }
  }
});

test("cast goes to categories and to numbers, and back", () => {
  const frame = everyKind(60);
  const kinds = { amount: "number", flag: "boolean", when: "date" };
  for (const via of ["category", "number"])
    assertSameFrame(frame.cast({ amount: via, flag: via, when: via }).cast(kinds), frame);
  assert.throws(() => frame.cast({ id: "boolean" }), { column: "id", row: 3 });
  assert.throws(() => frame.cast({ flag: "date" }), /must hold dates/);
  assert.throws(() => frame.cast({ dense: "number" }), /holds vectors/);
  assert.throws(() => frame.cast({ id: "double" }), /must be one of "number"/);
  const cleaned = Frame.fromColumns({ x: ["1", "one"] }).head(1);
  assert.deepEqual(valuesOf(cleaned.cast({ x: "number" }), "x"), [1]);
});

test("fillMissing fills the columns of the value's kind, or those named", () => {
  const frame = everyKind(60);
  const fillers = { amount: 0.1, single: 0.1, word: "a", flag: false, when: new Date(7) };
  const filled = Object.values(fillers).reduce((built, value) => built.fillMissing(value), frame);
  assert.equal(filled.dropMissing().rowCount, 60);
  assertSameFrame(frame.fillMissing({ ...fillers, dense: 0.1 }), filled);
  for (const [name, value] of Object.entries(fillers))
    assert.deepEqual(
      valuesOf(filled, name),
      valuesOf(frame, name).map((cell) => cell ?? value),
    );
  const odd = Frame.fromColumns({
    v: sparseColumn(2, [{ 0: Number.NaN, 1: 1 }], [2, Number.NaN]),
    blank: [null],
  });
  assert.deepEqual(odd.fillMissing({ v: 5, blank: "x" }).toObjects(), [{ v: [5, 5], blank: "x" }]);
  assert.throws(() => frame.fillMissing({ word: 0 }), { column: "word", message: /cast it first/ });
  for (const value of ["", null, Number.NaN, [1]])
    assert.throws(() => frame.fillMissing(value), /not itself missing/);
});

test("concat matches by name, and merges dictionaries and storages", () => {
  for (const seed of range(10)) {
    const first = everyKind(seed * 3, seed);
    const other = everyKind(20, seed + 50).rename(
      seed % 2 ? { sparse: "shifted", shifted: "sparse" } : {},
    );
    const second = other.select(...other.columnNames.reverse());
    const whole = Frame.concat([first, second]);
    assert.deepEqual(whole.toObjects(), [...first.toObjects(), ...second.toObjects()]);
    assertSameFrame(Frame.fromColumns(whole.toColumns()), whole);
  }
  const dense = {
    kind: "vector",
    storage: "dense",
    slots: slotsOf(2),
    values: Float64Array.of(0, 3),
  };
  const mixed = Frame.concat(
    [dense, sparseColumn(2, [{ 0: 1 }])].map((v) => Frame.fromColumns({ v })),
  );
  assert.deepEqual(valuesOf(mixed, "v"), [
    [0, 3],
    [1, 0],
  ]);
});

test("concat names what does not match", () => {
  const concat =
    (...tables) =>
    () =>
      Frame.concat(tables.map((table) => Frame.fromColumns(table)));
  assert.throws(concat({ a: [1] }, { a: [1], b: [2] }), /frame 2 has the column "b", but frame 1/);
  assert.throws(concat({ a: [1] }, { a: ["x"] }), /number in frame 1, but category in frame 2/);
  assert.throws(concat({ a: [[1]] }, { a: [[1, 2]] }), /1 slot in frame 1, but 2 in frame 2/);
  assert.throws(
    concat({ a: [[1]] }, { a: sparseColumn(1, [{}]) }),
    /slot "0" in frame 1, but "s0"/,
  );
  assert.throws(concat(), /one or more frames/);
});

test("toColumns round-trips, even without rows, and shares no numbers", () => {
  for (const frame of [everyKind(40), everyKind(40).head(0)])
    assertSameFrame(Frame.fromColumns(frame.toColumns()), frame);
  const { city, index } = indexed.toColumns();
  assert.deepEqual([city, index], [["Rome", null, "Oslo"], Float64Array.of(1, Number.NaN, 0)]);
  assert.notEqual(index, indexed.column("index").values);
});

test("show lines up a table, with sparse vectors as Spark writes them", () => {
  const frame = Frame.fromColumns({
    "na\x1bme": ["日本", "a\x1b[2J\nb\u202e", "x"],
    amount: [1 / 3, null, 0],
    day: [new Date(0), null, new Date(1)],
    v: sparseColumn(100_000, [{ 7: 1.5, 99999: 2 }, {}, {}]),
  });
  assert.deepEqual(frame.show({ rows: 2 }).split("\n"), [
    "na?me       amount  day         v",
    "--------  --------  ----------  --------------------------",
    "日本      0.333333  1970-01-01  (100000,[7,99999],[1.5,2])",
    "a?[2J b?      null  null        (100000,[],[])",
    "(2 of 3 rows)",
  ]);
  assert.match(frame.show({ width: 9 }), /0\.333333 .* \(100000,…\n/);
  const shifted = Frame.fromColumns({ v: sparseColumn(3, [{ 0: 1 }], [0, 0, -2]) });
  assert.match(shifted.show(), /\(3,\[0,2\],\[1,-2\]\)/);
});
