import assert from "node:assert/strict";
import { copyFileSync, mkdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import * as arrow from "apache-arrow";
import { Frame, read, toArrow } from "firesteel";
import { readBatches, requestOf } from "#internal/data/read.js";
import { assertSameFrame, everyKind } from "../support/frames.js";
import { fixture, range, scratch, valuesOf } from "../support/index.js";

const gapped = (first, last) => [first, null, last];
const GAP = Number.NaN;

/** By a column's name, or by its first word. */
const EXPECTED = {
  nothing: [null, null, null],
  whole: gapped(1, 3),
  id: gapped("9007199254740993", "-9223372036854775807"),
  huge: gapped(`${10n ** 45n + 1n}`, `${-(10n ** 45n) - 7n}`),
  float: gapped(1.5, -0.25),
  amount: gapped(12.34, -0.07),
  truth: gapped(true, false),
  day: gapped(new Date("2024-03-31"), new Date("1500-01-01")),
  moment: gapped(new Date("2024-03-31T01:02:03Z"), new Date(-1000)),
  fine: gapped(new Date(1), new Date(-1)),
  clock: gapped(3723, 0),
  wait: gapped(172_800, -90),
  tick: gapped(1.500000001, 1e-9),
  code: gapped("007", "1"),
  bytes: gapped("ab", "\\x00\\xFF\\x27"),
  uuid: gapped("00000000-0000-0000-0000-000000000001", "ffffffff-ffff-ffff-ffff-ffffffffffff"),
  json: gapped('{"a":1}', "[true]"),
  vector: [
    [1, 2],
    [GAP, GAP],
    [GAP, 4],
  ],
  spark: [
    [1, 2, 3],
    [GAP, GAP, GAP],
    [0, 5, 0],
  ],
  ragged: gapped("[1,0.10000000149011612]", "[null]"),
  words: gapped('["a","é\\""]', "[]"),
  record: gapped(
    '{"n":9007199254740993,"at":"2024-03-31 01:02:03","x":1}',
    '{"n":null,"at":null,"x":1e+21}',
  ),
  map: gapped('{"1":"a"}', "{}"),
};

const FILES = {
  "types.parquet": 37,
  "polars.parquet": 32,
  "decimals.parquet": 36,
  "split.parquet": 10,
  "lz4.feather": 39,
  "zstd.arrows": 39,
  "polars.arrow": 32,
};

const pathOf = (name) => fixture(`columnar/${name}`);

function assertExpected(frame) {
  const expectedOf = (name) => EXPECTED[name] ?? EXPECTED[name.split("_")[0]];
  const byName = (values) =>
    Object.fromEntries(frame.columnNames.map((name) => [name, values(name)]));
  assert.deepEqual(
    byName((name) => valuesOf(frame, name)),
    byName(expectedOf),
  );
}

for (const [name, width] of Object.entries(FILES)) {
  test(`every type of ${name} is read`, async () => {
    const frame = await read(pathOf(name));
    assert.equal(frame.columnNames.length, width);
    assertExpected(frame);
  });

  test(`${name} is the same through a query`, async () => {
    const frame = await read(pathOf(name), { sql: "FROM data" });
    // As with JSON, a query gives each of Arrow's maps the keys of all.
    assertExpected(frame.has("map") && !name.endsWith("parquet") ? frame.drop("map") : frame);
  });

  test(`${name} is the same a row at a time`, async () => {
    const frames = [];
    for await (const { frame } of readBatches(pathOf(name), requestOf({}), 1, {}))
      frames.push(frame);
    assert.equal(frames.length, 3);
    assertExpected(Frame.concat(frames));
  });
}

test("a query sees NaN as a gap, durations as seconds, and Spark's vectors as lists", async () => {
  const sql = `SELECT count(float_32) AS floats, max(wait_ms) AS wait, sum(spark[2]) AS second,
    count(ragged[1]) AS firsts, max(record.x) AS x FROM data`;
  for (const name of ["types.parquet", "lz4.feather"])
    assert.deepEqual((await read(pathOf(name), { sql })).toObjects(), [
      { floats: 2, wait: 172_800, second: 7, firsts: 1, x: 1e21 },
    ]);
});

test("Spark's INT96 timestamps are read, however old", async () => {
  const frame = await read(pathOf("int96.parquet"));
  assert.deepEqual(valuesOf(frame, "moment"), EXPECTED.moment);
  assert.deepEqual(valuesOf(frame, "day")[2], EXPECTED.day[2]);
});

test("parts are joined, whichever decoder each needs", async () => {
  for (const names of [
    ["split.parquet", "types.parquet"],
    ["lz4.feather", "polars.arrow"],
  ]) {
    const root = dirname(scratch("unused"));
    for (const [index, name] of names.entries()) {
      mkdirSync(join(root, `part=${index}`));
      copyFileSync(pathOf(name), join(root, `part=${index}`, name));
    }
    const frame = await read(root, { columns: ["wait_ms", "part"] });
    assert.deepEqual(valuesOf(frame, "wait_ms"), [...EXPECTED.wait, ...EXPECTED.wait]);
    assert.deepEqual(valuesOf(frame, "part"), [0, 0, 0, 1, 1, 1]);
  }
});

test("an Arrow file of no rows has its columns", async () => {
  const { schema } = arrow.tableFromIPC(readFileSync(pathOf("polars.arrow")));
  for (const form of ["file", "stream"]) {
    const frame = await read(scratch("t", arrow.tableToIPC(new arrow.Table(schema), form)));
    assert.deepEqual([frame.rowCount, frame.columnNames.length], [0, FILES["polars.arrow"]]);
  }
});

test("an Arrow file keeps a frame's slots, and one that is cut off is refused", async () => {
  const frame = everyKind(50);
  for (const form of ["file", "stream"]) {
    const bytes = arrow.tableToIPC(await toArrow(frame), form);
    assertSameFrame(await read(scratch("t", bytes)), frame);
    await assert.rejects(read(scratch("t", bytes.subarray(0, -200))), /Arrow data is cut off/);
  }
  assert.deepEqual(
    valuesOf(await read(pathOf("long.feather")), "n"),
    range(30_000).map((row) => row % 7),
  );
  const cut = readFileSync(pathOf("types.parquet")).subarray(0, -200);
  await assert.rejects(read(scratch("t", cut)), /Parquet data is cut off/);
});
