import assert from "node:assert/strict";
import { test } from "node:test";
import { correlation, describe, Frame, summary } from "firesteel";
import { everyKind, sparseColumn } from "../support/frames.js";
import { assertClose, dice, fixture, range, readJson, valuesOf } from "../support/index.js";

const reference = readJson(fixture("summaries.json"));
const table = Frame.fromColumns(reference.columns);
const describeOne = async (x) => (await describe(Frame.fromColumns({ x }))).columns[0];
const between = async (x, y, method) =>
  valuesOf(await correlation(Frame.fromColumns({ x, y }), { method }), "x")[1];

test("describe and summary agree with numpy", async () => {
  const { columns, correlations } = await describe(table, { pairs: 2 });
  const rows = summary(table).toObjects();
  columns.forEach((column, at) => {
    const expected = reference.figures[column.name];
    assertClose(
      Object.keys(expected).map((name) => column[name]),
      Object.values(expected),
      1e-13,
    );
    const { name, missing, mean, stddev, min, q1, median, q3, max } = column;
    const quartiles = { "25%": q1, "50%": median, "75%": q3 };
    assert.deepEqual(rows[at], {
      column: name,
      count: table.rowCount - missing,
      mean,
      stddev,
      min,
      ...quartiles,
      max,
    });
  });
  const sizes = Object.values(reference.pearson).flatMap((row, at) =>
    row.slice(0, at).map(Math.abs),
  );
  assertClose(
    correlations.map((pair) => Math.abs(pair.correlation)),
    sizes.sort((first, second) => second - first).slice(0, 2),
    1e-13,
  );
});

for (const method of ["pearson", "spearman"]) {
  test(`${method} correlations agree with pandas, gaps, ties and constants included`, async () => {
    const matrix = await correlation(table, { method });
    assert.deepEqual(valuesOf(matrix, "column"), table.columnNames);
    for (const [name, expected] of Object.entries(reference[method])) {
      const marked = (values) => values.map((value) => value ?? 9);
      assertClose(marked(valuesOf(matrix, name)), marked(expected), 1e-13);
    }
  });

  test(`${method} correlations ignore scale, offset and rows that are not shared`, async () => {
    for (const seed of range(6)) {
      const { below } = dice(seed);
      const x = range(seed ? 50 : 70_000).map(() => below(1000));
      const y = x.map((value) => value + below(1000));
      const expected = await between(x, y, method);
      const moved = [(v) => v + 1e15, (v) => v * 1e300, (v) => v * 1e-300];
      for (const move of moved) assertClose(await between(x.map(move), y, method), expected, 1e-12);
      const gappy = await between([1e18, Infinity, ...x], [null, 3, ...y], method);
      assertClose(gappy, expected, 1e-12);
    }
    assert.equal(await between([0.1, 0.1, 0.1, 9], [1, 2, 3, null], method), null);
    assert.equal(await between([0.1, 0.1, 0.1], [1, 2, 3], method), null);
    assert.equal(await between([1], [2], method), null);
    assert.equal(await between([], [], method), null);
  });
}

test("a description is plain data, whatever the frame holds", async () => {
  for (const rows of [0, 1, 2, 90]) {
    const frame = everyKind(90)
      .head(rows)
      .withColumn("blank", () => null);
    const description = await describe(frame);
    assert.deepEqual(JSON.parse(JSON.stringify(description)), description);
    for (const { name, missing, distinct } of description.columns) {
      const present = frame.select(name).dropMissing();
      assert.deepEqual(
        [missing, distinct],
        [rows - present.rowCount, present.dropDuplicates().rowCount],
      );
    }
    assert.equal(summary(frame).rowCount, frame.columnNames.length);
  }
});

test("infinite, huge and lone values give sane figures", async () => {
  const values = [-Infinity, 1, 3, Infinity, Infinity];
  const { mean, max, infinite, distinct } = await describeOne(values);
  assert.deepEqual([mean, max, infinite, distinct], [2, 3, 3, 4]);
  const [row] = summary(Frame.fromColumns({ x: values.slice(1) })).toObjects();
  assert.deepEqual([row.mean, row.stddev, row["25%"], row["75%"]], [Infinity, null, 2.5, Infinity]);
  const huge = await describeOne([-1e308, 1e308]);
  assertClose([huge.mean, huge.median, huge.stddev], [0, 0, Math.SQRT2 * 1e308], 1e-15);
  const lone = await describeOne([0.1]);
  assert.deepEqual([lone.mean, lone.stddev, lone.q3, lone.outliers], [0.1, null, 0.1, 0]);
});

test("the commonest values come first, and ties go to the lower", async () => {
  const listed = async (x) => (await describeOne(x)).commonest.map(Object.values).join(" ");
  assert.equal(await listed([..."gfedccba", null]), "c,2 a,1 b,1 d,1 e,1");
  assert.equal(await listed([true, false, true]), "true,2 false,1");
  assert.equal(await listed([new Date(0)]), "1970-01-01T00:00:00.000Z,1");
});

test("correlation takes a vector's slots, and names a column that it cannot take", async () => {
  const frame = everyKind(30).rename({ id: "column" });
  const names = async (options) => (await correlation(frame, options)).columnNames;
  assert.deepEqual(await names(), ["column_", "column", "amount", "single", "flag"]);
  assert.deepEqual(await names({ columns: ["dense"] }), ["column", "dense_s0", "dense_s1"]);
  await assert.rejects(names({ columns: ["word"] }), { column: "word" });
  const wide = Frame.fromColumns({ v: sparseColumn(100_000, [{}]) });
  await assert.rejects(correlation(wide, { columns: ["v"] }), /100,000 slots/);
});

test("summaries stop when the signal fires", async () => {
  const { next } = dice(1);
  const frame = Frame.fromColumns({ x: new Float64Array(2e6).map(next) });
  for (const summarise of [
    describe,
    (...[data, run]) => correlation(data, { ...run, method: "spearman" }),
  ]) {
    const stopper = new AbortController();
    setImmediate(() => stopper.abort());
    await assert.rejects(summarise(frame, { signal: stopper.signal }), { name: "AbortError" });
  }
});
