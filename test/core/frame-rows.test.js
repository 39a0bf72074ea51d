import assert from "node:assert/strict";
import { test } from "node:test";
import { inspect } from "node:util";
import { Frame } from "firesteel";
import { assertSameFrame, everyKind, sparseColumn } from "../support/frames.js";
import { dice, range, valuesOf } from "../support/index.js";

const isGap = (cell) => cell === null || (Array.isArray(cell) && cell.some(Number.isNaN));
const keyOf = (row, names) => inspect(names.map((name) => row[name]));

function compareCells(left, right, direction) {
  if (Array.isArray(left))
    return left.map((item, at) => compareCells(item, right[at], direction)).find(Boolean) ?? 0;
  const gaps = [left, right].map((cell) => cell === null || Number.isNaN(cell));
  if (gaps[0] || gaps[1]) return gaps[0] - gaps[1];
  if (typeof left === "string")
    return direction * Buffer.compare(Buffer.from(left), Buffer.from(right));
  return direction * ((left > right) - (left < right));
}

/** Seeded frames, each with a few of its columns. */
function* cases() {
  for (const seed of range(60)) {
    const { below, pick } = dice(seed);
    const frame = everyKind(seed < 2 ? seed : below(80), seed);
    const names = [...new Set(range(1 + below(3)).map(() => pick(frame.columnNames.slice(1))))];
    yield { frame, names, rows: frame.toObjects(), below };
  }
}

test("orderBy agrees with a plain stable sort, with gaps last in both directions", () => {
  for (const { frame, names, rows, below } of cases()) {
    const keys = names.map((column) => ({ column, descending: below(2) === 1 }));
    const compare = (left, right) =>
      keys
        .map(({ column, descending }) =>
          compareCells(left[column], right[column], descending ? -1 : 1),
        )
        .find(Boolean) ?? 0;
    assert.deepEqual(frame.orderBy(...keys).toObjects(), rows.toSorted(compare));
  }
  const zeros = Frame.fromColumns({ x: [0, -0, 0, -1], id: range(4) });
  assert.deepEqual(valuesOf(zeros.orderBy("x"), "id"), [3, 0, 1, 2]);
  assert.throws(() => zeros.orderBy({ column: "x", desc: true }), /no option "desc"/);
  assert.throws(() => zeros.orderBy(["x"]), /descending: true/);
});

test("dropDuplicates and countBy agree with grouping by hand", () => {
  for (const { frame, names, rows } of cases()) {
    const groups = new Map();
    for (const row of rows)
      groups.set(keyOf(row, names), [...(groups.get(keyOf(row, names)) ?? []), row]);
    const members = [...groups.values()];
    assert.deepEqual(
      frame.dropDuplicates(...names).toObjects(),
      members.map(([first]) => first),
    );
    assert.deepEqual(
      frame
        .countBy(...names)
        .toObjects()
        .map((row) => [keyOf(row, names), row.count]),
      [...groups].map(([key, { length }]) => [key, length]).sort((a, b) => b[1] - a[1]),
    );
    assertSameFrame(Frame.concat([frame, frame]).dropDuplicates(), frame);
  }
  const counts = Frame.fromColumns({ count: [0, -0, null] }).countBy("count");
  assert.deepEqual(valuesOf(counts, "count_"), [2, 1]);
});

test("dropMissing drops rows with any gap, or with nothing else", () => {
  for (const { frame, names, rows } of cases()) {
    for (const [how, method] of [
      ["any", "some"],
      ["all", "every"],
    ]) {
      assert.deepEqual(
        frame.dropMissing({ columns: names, how }).toObjects(),
        rows.filter((row) => !names[method]((name) => isGap(row[name]))),
      );
    }
  }
  const frame = Frame.fromColumns({ v: sparseColumn(3, [{ 1: Number.NaN }, {}]) });
  assert.equal(frame.dropMissing().rowCount, 1);
});

test("a row function sees each row through one object", () => {
  const frame = everyKind(30);
  const seen = new Set();
  const copy = frame.columnNames.reduce(
    (built, name) => built.withColumn(`${name} again`, (row) => row[name]),
    frame,
  );
  for (const name of frame.columnNames)
    assert.deepEqual(valuesOf(copy, `${name} again`), valuesOf(frame, name));
  const even = frame.filter((row, index) => seen.add(row) && row.id === index && index % 2 === 0);
  assert.deepEqual([even.rowCount, seen.size], [15, 1]);
});

test("a missing number is not taken for zero", () => {
  const frame = Frame.fromColumns({ grams: [500, null], word: ["a", null] });
  const kilos = frame.withColumn("kilos", (row) => row.grams / 1000);
  assert.deepEqual(valuesOf(kilos, "kilos"), [0.5, null]);
  assert.equal(frame.filter((row) => row.grams < 600).rowCount, 1);
  assert.equal(frame.filter((row) => row.word === null).rowCount, 1);
});

test("a row can be printed, and mistakes with it are named", () => {
  const frame = Frame.fromColumns({ price: [1], constructor: ["a"] });
  frame.filter((row) => {
    assert.equal(JSON.stringify(row), '{"price":1,"constructor":"a"}');
    assert.equal(inspect(row), "{ price: 1, constructor: 'a' }");
    return true;
  });
  assert.throws(() => frame.filter((row) => row.prise), {
    code: "missing-column",
    message: /did you mean "price"/,
  });
  assert.throws(() => frame.filter("price > 1"), /await sql\(/);
  assert.throws(() => frame.filter(async () => false), /not be async/);
  const mixed = (_, index) => (index ? "two" : 1);
  assert.throws(() => everyKind(2).withColumn("x", mixed), { column: "x", row: 2 });
});

test("a sample has an exact size, keeps row order, and favours no row", () => {
  const frame = everyKind(20);
  for (const withReplacement of [false, true]) {
    const hits = range(20).fill(0);
    for (const seed of range(400)) {
      const ids = valuesOf(frame.sample({ fraction: 0.25, withReplacement, seed }), "id");
      assert.equal(ids.length, 5);
      assert.ok(ids.every((id, at) => at === 0 || id + withReplacement > ids[at - 1]));
      for (const id of ids) hits[id]++;
    }
    assert.ok(
      hits.every((count) => count > 65 && count < 135),
      `${hits}`,
    );
  }
  assertSameFrame(frame.sample({ count: 7, seed: 3 }), frame.sample({ count: 7, seed: 3 }));
  assert.equal(frame.sample({ fraction: 2, withReplacement: true }).rowCount, 40);
  assert.throws(() => frame.sample({ count: 21 }), /unless withReplacement/);
  assert.throws(() => frame.head(0).sample({ count: 1, withReplacement: true }), /from 0/);
  assert.throws(() => frame.sample(), /either fraction or count/);
});

test("head takes the first rows, or all that there are", () => {
  const frame = everyKind(8);
  assert.deepEqual(
    [frame.head(), frame.head(0), frame.head(99)].map(({ rowCount }) => rowCount),
    [5, 0, 8],
  );
  assert.throws(() => frame.head(-1), { name: "OptionError" });
});
