// LightGBM's NAME.query files give a LibSVM file the column that qid: would.
import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { read } from "firesteel";
import { Reader } from "#internal/data/open-source.js";
import { requestOf } from "#internal/data/read.js";
import { range, scratch } from "../support/index.js";

const sizes = range(60).map((query) => 1 + ((query * 7) % 23));
const queries = sizes.flatMap((size, query) => Array(size).fill(query + 1));
const linesOf = (field = () => "") =>
  queries.map((query, row) => `${row % 3} ${field(query)}1:${row} 4:0.5\n`).join("");
const qidOf = (frame) => [...frame.column("qid").values];

function withQueryFile(content, data = linesOf()) {
  const path = scratch("rank.train", data);
  writeFileSync(`${path}.query`, content);
  return path;
}

async function batchesOf(path, share) {
  const reader = new Reader(path, { ...requestOf({}), share }, 5000, {});
  try {
    const source = await reader.open();
    const pass = async () => {
      const batches = [];
      for await (const frame of source.batches()) batches.push(qidOf(frame));
      return batches;
    };
    const batches = await pass();
    assert.deepEqual(await pass(), batches);
    return batches;
  } finally {
    await reader.close();
  }
}

test("a query file gives the same table as qid does", async () => {
  const marked = linesOf((query) => `qid:${query} `);
  const expected = await read(scratch("rank.svm", marked));
  const spellings = [
    sizes.join("\n"),
    `\ufeff${sizes.join(" \r\n")}\r\n\r\n`,
    Buffer.from(`\ufeff${sizes.join("\r\n")}`, "utf16le"),
    sizes.map((size) => size.toExponential(18)).join("\n"),
  ];
  for (const content of spellings) {
    const frame = await read(withQueryFile(content, `# A comment is no row.\n\n${linesOf()}`));
    assert.deepEqual(frame.columnNames, expected.columnNames);
    for (const name of frame.columnNames)
      assert.deepEqual(frame.column(name), expected.column(name));
  }
});

test("a compressed file finds its queries under either name, and SQL sees them", async () => {
  for (const name of ["rank.train.query", "rank.train.gz.query"]) {
    const path = scratch("rank.train.gz", gzipSync(linesOf()));
    writeFileSync(join(dirname(path), name), sizes.join("\n"));
    assert.deepEqual(qidOf(await read(path)), queries);
    const second = await read(path, { sql: "SELECT qid FROM data WHERE qid = 2" });
    assert.equal(second.rowCount, sizes[1]);
  }
});

test("batches and ranks' shares have the queries of the whole file", async () => {
  const path = withQueryFile(sizes.join("\n"));
  const batches = await batchesOf(path);
  assert.ok(batches.length > 5);
  assert.deepEqual(batches.flat(), queries);
  const shares = await Promise.all(range(3).map((rank) => batchesOf(path, { rank, size: 3 })));
  assert.deepEqual(shares.flat(2), queries);
});

test("the queries of several parts stay apart, also on several ranks", async () => {
  const first = withQueryFile(sizes.join("\n"));
  const second = join(dirname(first), "second.train");
  const pattern = join(dirname(first), "*.train");
  writeFileSync(second, linesOf());
  await assert.rejects(read(pattern), /rank\.train\.query.* but .*second\.train.* has no such/);
  writeFileSync(`${second}.query`, sizes.join("\n"));
  const later = queries.map((query) => query + sizes.length);
  assert.deepEqual(qidOf(await read(pattern)), [...queries, ...later]);
  const shares = await Promise.all(range(2).map((rank) => batchesOf(pattern, { rank, size: 2 })));
  assert.equal(new Set(shares.flat(2)).size, 2 * sizes.length);
});

test("a file's own qid wins over a query file", async () => {
  const frame = await read(withQueryFile("nonsense", "1 qid:9 1:2\n0 qid:4 1:3\n"));
  assert.deepEqual(qidOf(frame), [9, 4]);
});

test("a fault in a query file is named with its line", async () => {
  const data = "1 1:2\n0 1:3\n1 1:4\n";
  const faults = [
    ["1\n0\n2", /line 2 of .*rank\.train\.query.* has "0", but a query's size is a whole number/],
    ["size\n3", /line 1 of .*\.query.* has "size"/],
    ["1\n\n1.5", /line 3 of .*\.query.* has "1.5"/],
    ["-3", /line 1 of .*\.query.* has "-3"/],
    ["2\n2\n1", /line 2 of .*\.query.* takes the queries to 4 rows, but the data has 3 rows/],
    ["1\n1\n", /line 2 of .*\.query.* ends the queries at 2 rows, but the data has 3 rows/],
    ["", /\.query.* has no size of a query/],
  ];
  for (const [content, message] of faults)
    await assert.rejects(read(withQueryFile(content, data)), { name: "DataError", message });
  const path = scratch("rank.train", data);
  mkdirSync(`${path}.query`);
  await assert.rejects(read(path), /its queries are in .*rank\.train\.query/);
});
