import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { Frame, read, sql, write } from "firesteel";
import { assertSameFrame, everyKind, sparseColumn } from "../support/frames.js";
import { dice, range, scratch, valuesOf } from "../support/index.js";

const NAMES = ["t.csv", "t.TSV", "t.jsonl", "t.csv.gz", "t.ndjson.gz", "it's [a]*.parquet"];

async function written(frame, name, options) {
  const path = scratch(name);
  await write(frame, path, options);
  return path;
}
const textOf = async (...given) => readFileSync(await written(...given), "utf8");

for (const name of NAMES) {
  test(`${name} reads back as it was written`, async () => {
    const { below } = dice(5);
    const doubles = new Float64Array(Uint32Array.from(range(6000), () => below(2 ** 32)).buffer);
    doubles.set([-0, 2 ** 53 + 2, 1e20, 123456789012345680000, Number.MAX_VALUE]);
    const frame = everyKind(3000)
      .drop("dense", "sparse", "shifted")
      .withColumn('any, "double"', doubles)
      .withColumn("day", ({ id }) => new Date((id - 1500) * 86_400_000));
    assertSameFrame(await read(await written(frame, name)), frame);
    const lone = Frame.fromColumns({ "a|b": [null, "c|d", null, null] });
    assertSameFrame(await read(await written(lone, name)), lone);
  });

  test(`${name} gets a column for each slot of a vector`, async () => {
    const frame = everyKind(20).select("dense", "shifted");
    const back = await read(await written(frame, name, { vectors: "columns" }));
    assert.deepEqual(back.columnNames.slice(0, 3), ["dense_s0", "dense_s1", "shifted_s0"]);
    assert.deepEqual(
      back.toObjects().map((row) => Object.values(row).map((value) => value ?? Number.NaN)),
      frame.toObjects().map((row) => Object.values(row).flat()),
    );
  });

  test(`${name} reads back with its vectors`, async () => {
    const frame = everyKind(20)
      .select("id", "dense", "sparse", "shifted")
      .withColumn("odd", ({ id }) => [id % 2 ? Number.NaN : 1e20, -Infinity]);
    const options = /sv/i.test(name) ? { vectors: "lists" } : {};
    const back = await read(await written(frame, name, options));
    assert.deepEqual(back.toObjects(), frame.toObjects());
    if (name.endsWith("parquet")) assertSameFrame(back, frame);
  });

  test(`${name} is left as it was if writing stops or fails`, async () => {
    const path = scratch(name, "old");
    const stopper = new AbortController();
    setImmediate(() => stopper.abort());
    const frame = Frame.fromColumns({ x: new Float64Array(500_000) });
    await assert.rejects(write(frame, path, { signal: stopper.signal }), { name: "AbortError" });
    assert.deepEqual([readFileSync(path, "utf8"), readdirSync(dirname(path))], ["old", [name]]);
    await assert.rejects(write(frame, join(dirname(path), "absent", name)), {
      code: "file-access",
    });
  });
}

test("a wide sparse vector stays sparse in Parquet, and is refused elsewhere", async () => {
  const v = sparseColumn(100_000, [{ 3: 0.5, 99999: 2 }, {}, { 0: Number.NaN }]);
  for (const frame of [Frame.fromColumns({ v }), Frame.fromColumns({ a: [1, 2, 3], v, w: v })]) {
    const back = await read(await written(frame, "t.parquet"));
    assert.deepEqual([back.columnNames, back.column("v")], [frame.columnNames, v]);
    await assert.rejects(written(frame, "t.jsonl"), /100,000 slots .* write Parquet/);
  }
});

test("slots of any name are kept in Parquet, and CSV has a column for each by default", async () => {
  const slots = [{ name: `it's "é" \\x41` }, { name: "b", kind: "index", labels: ["\0"] }];
  const v = { kind: "vector", storage: "dense", slots, values: Float64Array.of(1, 2) };
  const frame = Frame.fromColumns({ v });
  assertSameFrame(await read(await written(frame, "t.parquet")), frame);
  const plain = Frame.fromColumns({ v: [[1, 2]] });
  assert.equal(await textOf(plain, "t.csv"), "v_0,v_1\n1,2\n");
  assert.equal(await textOf(plain, "t.csv", { vectors: "lists" }), 'v\n"[1,2]"\n');
});

test("Parquet holds whole numbers as integers", async () => {
  const frame = Frame.fromColumns({
    whole: [1, null],
    part: [1, 0.5],
    single: Float32Array.of(0.5, 1),
  });
  const path = await written(frame, "t.parquet");
  const types = await sql(`SELECT column_type FROM (DESCRIBE FROM '${path}')`, {});
  assert.deepEqual(valuesOf(types, "column_type"), ["BIGINT", "DOUBLE", "FLOAT"]);
});

test("text that a spreadsheet would run is guarded, unless that is turned off", async () => {
  const frame = Frame.fromColumns({ "=name": ["@cmd", "-5"], n: [-1, null] });
  assert.equal(await textOf(frame, "t.tsv"), "'=name\tn\n'@cmd\t-1\n-5\t\n");
  assert.equal(await textOf(frame, "t.csv", { formulaGuard: false }), "=name,n\n@cmd,-1\n-5,\n");
  assert.equal(
    await textOf(frame, "t.jsonl"),
    '{"=name":"@cmd","n":-1}\n{"=name":"-5","n":null}\n',
  );
});

test("what cannot be written is named", async () => {
  const refused = (columns, name, message) =>
    assert.rejects(written(Frame.fromColumns(columns), name), message);
  await refused({ a: [1] }, "t.xlsx", /end it in \.csv/);
  await refused({}, "t.csv", /no columns/);
  await refused({ a: [1], A: [2] }, "t.parquet", /"a" and "A"/);
  await refused({ "a\0": [1] }, "t.parquet", /NUL/);
  await refused({ v: [[1]], v_0: [2] }, "t.csv", /two columns would be named "v_0"/);
  await refused({ v: sparseColumn(100_000, [{}]) }, "t.csv", /"v": each of its 100,000 slots/);
});
