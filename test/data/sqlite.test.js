import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { Frame, read, train } from "firesteel";
import Database from "libsql";
import { readBatches, readWhole, requestOf } from "#internal/data/read.js";
import { firesteel, root, scratch, valuesOf } from "../support/index.js";

function database(script, name = "shop.db") {
  const path = scratch(name);
  const handle = new Database(path);
  handle.exec(script);
  handle.close();
  return path;
}

const counting = (count) =>
  `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count})`;
const kindsOf = (frame) => frame.schema.map(({ kind }) => kind).join(" ");
const rows = database(
  `CREATE TABLE "my ""rows" (id INTEGER PRIMARY KEY AUTOINCREMENT, x REAL, y TEXT);
  ${counting(300)} INSERT INTO "my ""rows" SELECT i, i % 17, iif(i % 17 > 8, 'high', 'low') FROM n`,
  "a?b#c%20.csv",
);

test("cells have their storage class, helped by the declared type", async () => {
  const path = database(`CREATE TABLE t (whole INTEGER, long INTEGER, share REAL, code TEXT,
      flag BOOLEAN, day DATE, moment DATETIME, clock TIME, bytes BLOB);
    INSERT INTO t VALUES
      (1, 9007199254740993, 0.1, '12', 1, '2024-02-29', '2024-01-01 12:00:00.250+02:00', '01:00:30', x'4100ff'),
      (-2, -9223372036854775807, 9e999, 'NA', 'false', '', '1969-12-31 23:59:59', NULL, NULL),
      (NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL)`);
  const frame = await read(path);
  assert.deepEqual(frame.toObjects().slice(0, 2).map(Object.values), [
    [
      1,
      "9007199254740993",
      0.1,
      "12",
      true,
      new Date("2024-02-29"),
      new Date("2024-01-01T10:00:00.250Z"),
      3630,
      "A\\x00\\xFF",
    ],
    [-2, "-9223372036854775807", Infinity, "NA", false, null, new Date(-1000), null, null],
  ]);
  for (const condition of ["0", "whole IS NULL"])
    assert.equal(
      kindsOf(await read(path, { sql: `SELECT * FROM t WHERE ${condition}` })),
      "number number number category boolean date date number category",
    );
});

test("dates stored as numbers are read by their size, with a warning", async () => {
  const path =
    database(`CREATE TABLE t (julian DATE, seconds DATETIME, millis TIMESTAMP, year DATE);
    INSERT INTO t VALUES (2460310.5, 1704067200, 1704067200000, 2024), (2440587.5, 0, 0, 1970)`);
  const warned = [];
  const frame = await read(path, { onWarning: ({ column }) => warned.push(column) });
  const [late, early] = [new Date("2024-01-01"), new Date(0)];
  assert.deepEqual(frame.toObjects().map(Object.values), [
    [late, late, late, 2024],
    [early, early, early, 1970],
  ]);
  assert.deepEqual(warned, ["julian", "seconds", "millis"]);
});

test("one table needs no query, and several are listed", async () => {
  assert.equal((await read(rows)).rowCount, 300);
  assert.equal((await read(scratch("a.gz", gzipSync(readFileSync(rows))))).rowCount, 300);
  const several = database("CREATE TABLE b (x); CREATE TABLE a (x); CREATE VIEW c AS SELECT 1");
  await assert.rejects(read(several), { option: "sql", message: /tables "a", "b", "c"/ });
  await assert.rejects(read(database("CREATE TABLE a (x); DROP TABLE a")), /has no tables/);
});

test("SQLite runs the query, which is one statement that only reads", async () => {
  const path = database("CREATE TABLE t (x); INSERT INTO t VALUES (1)");
  const before = readFileSync(path);
  const sql = "/* ; */ SELECT typeof(x) || ';' AS a, x, x FROM t; -- done;";
  assert.deepEqual(Object.values((await read(path, { sql })).toObjects()[0]), ["integer;", 1, 1]);
  for (const other of [
    "DELETE FROM t",
    "SELECT 1; DELETE FROM t",
    "WITH a AS (SELECT 1) DELETE FROM t RETURNING x",
    `VACUUM INTO '${path}.copy'`,
    "-- nothing",
  ])
    await assert.rejects(read(path, { sql: other }), {
      code: "invalid-query",
      message: /single SELECT/,
    });
  await assert.rejects(read(path, { sql: "SELECT * FROM data" }), /no such table: data/);
  assert.deepEqual([readFileSync(path), readdirSync(dirname(path))], [before, ["shop.db"]]);
});

test("batches replay one result, whose kinds are those of all its rows", async () => {
  const sql = `${counting(100_000)} SELECT i, iif(i > 99990, 'late', NULL) AS word, random() % 9 AS luck FROM n`;
  const request = { ...requestOf({ sql }), copies: new Map([["again", "luck"]]) };
  const frames = [];
  for await (const { frame } of readBatches(rows, request, 40_000, {})) frames.push(frame);
  assert.ok(frames.length >= 8 && frames.every(({ rowCount }) => rowCount < 15_000));
  assert.deepEqual([...new Set(frames.map(kindsOf))], ["number category number category"]);
  const all = Frame.concat(frames);
  assert.ok(all.rowCount === 100_000 && all.numbers("i").every((i, row) => i === row + 1));
  assert.deepEqual(valuesOf(all, "again"), valuesOf(all, "luck").map(String));
});

test("a database in WAL mode gives its latest rows, and is left as it was", async () => {
  const path = database("CREATE TABLE t (x); INSERT INTO t VALUES (1); PRAGMA journal_mode = WAL");
  assert.deepEqual(valuesOf(await read(path), "x"), [1]);
  assert.deepEqual(readdirSync(dirname(path)), ["shop.db"]);
  const script = `const handle = new (require("libsql"))(process.argv[1]);
    handle.exec("INSERT INTO t VALUES (2); BEGIN; INSERT INTO t VALUES (3)");
    process.stdin.on("end", () => handle.close()).resume();
    console.log("ready")`;
  const writer = spawn(process.execPath, ["-e", script, path], { cwd: root });
  try {
    await once(writer.stdout, "data");
    const [link, copy] = [scratch("link.db"), scratch("copy.db")];
    symlinkSync(path, link);
    for (const ending of ["", "-wal"]) copyFileSync(path + ending, copy + ending);
    const contents = () =>
      [path, copy].flatMap((own) => [readFileSync(own), readFileSync(`${own}-wal`)]);
    const before = contents();
    for (const given of [path, link, copy])
      assert.deepEqual(valuesOf(await read(given), "x"), [1, 2]);
    assert.deepEqual(contents(), before);
    await assert.rejects(read(scratch("a.gz", gzipSync(readFileSync(path)))), /WAL mode/);
  } finally {
    writer.stdin.end();
  }
});

test("damage, bad text and a late fault are errors, never a short table", async () => {
  for (const end of [20, 4096, -100])
    await assert.rejects(read(scratch("cut.db", readFileSync(rows).subarray(0, end))), /damaged/);
  await assert.rejects(read(rows, { sql: "SELECT CAST(x'ff' AS TEXT)" }), /not UTF-8/);
  const sql = `${counting(900)} SELECT iif(i = 800, json('x' || i), i) FROM n`;
  await assert.rejects(read(rows, { sql }), /the query failed: malformed JSON/);
});

test("a signal stops a query that gives no row", async () => {
  const options = {
    sql: `${counting(1e15)} SELECT max(i) FROM n`,
    signal: AbortSignal.timeout(400),
  };
  await assert.rejects(read(rows, options), { name: "TimeoutError" });
});

test("ranks, and a test set that is the training set, are refused", async () => {
  const request = { ...requestOf({}), share: { rank: 0, size: 2 } };
  await assert.rejects(readWhole(rows, request, {}), /each rank/);
  await assert.rejects(train(rows, { label: "y", test: rows }), { option: "test" });
});

test("the commands take a database", () => {
  const out = scratch("model");
  const sql = ["--sql", 'SELECT * FROM "my ""rows" WHERE id > 100'];
  const trained = firesteel("train", rows, ...sql, "--label=y", "--model=tree", "--out", out);
  assert.equal(trained.status, 0, trained.stderr);
  const lines = firesteel("predict", out, rows, "--keep=id").stdout.trim().split("\n");
  assert.deepEqual([lines.length, lines[9].split(",", 2)], [301, ["9", "high"]]);
});
