import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { test } from "node:test";
import * as arrow from "apache-arrow";
import { Frame, fromArrow, toArrow } from "firesteel";
import { assertSameFrame, everyKind, sparseColumn } from "../support/frames.js";
import { dice, fixture, range, valuesOf } from "../support/index.js";

const bytes = readFileSync(fixture("types.arrow"));

test("every type that pyarrow wrote is read, with its nulls", async () => {
  const expected = {
    nothing: [null, null, null],
    int8: [1, null, -3],
    int64: [2 ** 53, null, -3],
    uint64: [2 ** 63, null, 3],
    float: [1.5, null, -0.25],
    decimal: [12.34, null, -0.07],
    bool: [true, null, false],
    date: [new Date("2024-03-31"), null, new Date("1969-12-31")],
    timestamp: [new Date("2024-03-31T01:02:03Z"), null, new Date(-1000)],
    text: ["grün", null, "longer than twelve bytes"],
    coded: [7, null, 9],
    vector: [
      [1, 2],
      [Number.NaN, Number.NaN],
      [Number.NaN, 4],
    ],
  };
  const frame = await fromArrow(bytes);
  assert.equal(frame.columnNames.length, 25);
  for (const name of frame.columnNames)
    assert.deepEqual(
      valuesOf(frame, name),
      expected[name] ?? expected[/^[a-z]+/.exec(name)[0]],
      name,
    );
  // The CommonJS build is another copy of every class.
  const other = createRequire(import.meta.url)("apache-arrow");
  assert.notEqual(other.Table, arrow.Table);
  assertSameFrame(await fromArrow(other.tableFromIPC(bytes).slice(1)), frame.take([1, 2]));
});

test("a frame comes back from a table, and from both forms of bytes", async () => {
  for (const frame of [everyKind(300), everyKind(300).head(0)]) {
    const table = await toArrow(frame);
    for (const source of [
      table,
      arrow.tableToIPC(table, "file"),
      arrow.tableToIPC(table, "stream"),
    ])
      assertSameFrame(await fromArrow(source), frame);
  }
  const table = await toArrow(Frame.fromColumns({ n: [null, 2], s: ["a", null] }));
  assert.deepEqual(JSON.parse(JSON.stringify(table.toArray())), [
    { n: null, s: "a" },
    { n: 2, s: null },
  ]);
});

test("any slice of several chunks, each with its own dictionary, is read", async () => {
  const frames = range(3).map((seed) => everyKind(40, seed));
  const [first, ...rest] = await Promise.all(frames.map((frame) => toArrow(frame)));
  const table = first.concat(...rest);
  const { below } = dice(2);
  for (const _ of range(20)) {
    const begin = below(119);
    const rows = range(1 + below(120 - begin)).map((row) => begin + row);
    const slice = table.slice(begin, begin + rows.length);
    assertSameFrame(await fromArrow(slice), Frame.concat(frames).take(rows));
  }
});

test("compressed bytes are read, and lists of one length are vectors", async () => {
  const long = await fromArrow(readFileSync(fixture("columnar/long.feather")));
  assert.deepEqual(
    valuesOf(long, "n"),
    range(30_000).map((row) => row % 7),
  );
  const table = arrow.tableFromIPC(readFileSync(fixture("columnar/zstd.arrows")));
  for (const name of ["vector_list", "vector_large"])
    assert.deepEqual(valuesOf(await fromArrow(table.select([name]).slice(1)), name), [
      [Number.NaN, Number.NaN],
      [Number.NaN, 4],
    ]);
  await assert.rejects(fromArrow(table.select(["ragged"])), /lists of 2 and of 1 numbers/);
});

test("a table shares nothing with its frame", async () => {
  const frame = Frame.fromColumns({ n: [1], v: [[2]] });
  const table = await toArrow(frame);
  const back = await fromArrow(table);
  table.getChild("n").set(0, 9);
  table.getChild("v").set(0, [9]);
  for (const one of [frame, back]) assert.deepEqual(one.toObjects(), [{ n: 1, v: [2] }]);
});

test("what cannot be converted is named", async () => {
  const nested = new arrow.Table({ point: arrow.vectorFromArray([{ x: 1 }]) });
  await assert.rejects(fromArrow(nested), { column: "point", message: /type Struct/ });
  const stream = arrow.tableToIPC(await toArrow(everyKind(300)), "stream");
  for (const damaged of [
    bytes.subarray(0, 3000),
    stream.subarray(0, -500),
    Buffer.from("a,b\n1,2\n"),
    new ArrayBuffer(0),
  ])
    await assert.rejects(fromArrow(damaged), /not Arrow IPC data/);
  for (const source of [null, "t.arrow", {}])
    await assert.rejects(fromArrow(source), /takes an Arrow Table/);
  const wide = Frame.fromColumns({
    v: sparseColumn(
      100_000,
      range(2000).map(() => ({})),
    ),
  });
  await assert.rejects(toArrow(wide), { column: "v" });
});
