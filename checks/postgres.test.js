// Reading from a real PostgreSQL server, which this check starts.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { chmodSync, readdirSync, readFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { after, before, describe, test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { Frame, read, train } from "firesteel";
import { readBatches, readWhole, requestOf } from "#internal/data/read.js";
import { firesteel, program, scratch, valuesOf } from "../test/support/index.js";
import { serverProgram, startPostgres } from "../test/support/postgres.js";
import { assertNoSecret } from "../test/support/secrets.js";

for (const name of Object.keys(process.env)) if (name.startsWith("PG")) delete process.env[name];
process.env.TZ = "Pacific/Chatham";

const PASSWORD = "s3cret@s3cret/s3cret#s3cret?s3cret:s3cret";
/** Each type with values that PostgreSQL and DuckDB spell alike. */
const TYPES = {
  boolean: ["true", "false"],
  smallint: ["-32768", "7"],
  integer: ["2147483647", "0"],
  bigint: ["9007199254740993", "-9223372036854775807"],
  int8: ["9007199254740991", "-1"],
  "numeric(10,2)": ["12345678.91", "-0.05"],
  "numeric(30,0)": ["123456789012345678901234567891", "-123456789012345678901234567893"],
  "numeric(30,20)": ["0.12345678901234567891", "1"],
  float4: ["0.1", "NaN", "-Infinity", "16777216"],
  float8: ["0.30000000000000004", "NaN", "Infinity", "1e-300"],
  date: ["2024-02-29", "0044-03-15", "infinity", "12345-01-01"],
  timestamp: [
    "2024-03-31 02:30:00.1239",
    "1969-12-31 23:59:59.9994",
    "1960-01-01 00:00:00.0005",
    "2000-01-01 00:00:00.0005",
  ],
  timestamptz: ["2024-01-01 12:00:00+05:30", "1900-01-01 00:00:00+00", "-infinity"],
  time: ["23:59:59.123456", "24:00:00"],
  timetz: ["01:00:00+02"],
  interval: [
    "1 year 2 months 3 days 04:05:06.5",
    "-3 days",
    "-00:00:01.5",
    "100 hours",
    "-14 months",
  ],
  text: ["007", "NA", "grün 黄", ""],
  uuid: ["a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"],
};
const kindsOf = (frame) => frame.schema.map(({ kind }) => kind);

describe("PostgreSQL", { skip: !serverProgram && "no PostgreSQL server program" }, () => {
  let server;
  let url;
  const urlOf = (login, place = `127.0.0.1:${server.port}`) =>
    `postgres://${login}@${place}/postgres`;
  const query = (sql, options) => read(url, { sql, ...options });
  const firstRow = async (sql, options) => (await query(sql, options)).toObjects()[0];
  const fails = (promise, pattern) =>
    assert.rejects(promise, (error) => {
      assertNoSecret(error);
      assert.match(error.message, pattern);
      return true;
    });
  async function untilSleepers(count) {
    const sleepers = "SELECT pid FROM pg_stat_activity WHERE wait_event = 'PgSleep'";
    for (let attempt = 0; attempt < 200; attempt++) {
      const { rows } = await server.client.query(sleepers);
      if (rows.length === count) return rows;
      await setTimeout(25);
    }
    assert.fail(`there are not ${count} queries asleep`);
  }

  before(async () => {
    server = await startPostgres("ann", PASSWORD);
    url = urlOf(`ann:${PASSWORD}`);
    await server.client.query(`CREATE TYPE mood AS ENUM ('1', '2');
      CREATE DOMAIN amount AS integer; CREATE DOMAIN price AS amount; CREATE SEQUENCE tickets;
      CREATE TABLE loans AS SELECT 9007199254740992 + i AS id, i % 17 AS size, (i % 5)::text AS branch,
        CASE WHEN i % 50 > 0 THEN i % 17 > 8 END AS late FROM generate_series(1, 600) i`);
  });
  after(() => server?.stop());

  test("each type has the values and the kind that DuckDB gives it", async () => {
    const anyFile = scratch("any.csv", "x\n1\n");
    const columns = Object.entries(TYPES).map(([type, values]) => {
      const cases = values.map((value, row) => `WHEN ${row} THEN '${value}'::${type}`);
      return `CASE i ${cases.join(" ")} END AS "${type}"`;
    });
    const sql = `SELECT ${columns} FROM generate_series(0, 5) AS t(i)`;
    const [ours, theirs] = [await query(sql), await read(anyFile, { sql })];
    for (const name of theirs.columnNames)
      assert.deepEqual({ [name]: ours.column(name) }, { [name]: theirs.column(name) });
    // Without values, nothing shows that integers are long.
    const kinds = theirs.schema.map(({ name, kind }) =>
      /bigint|30,0/.test(name) ? "number" : kind,
    );
    for (const condition of ["false", "i = 5"])
      assert.deepEqual(kindsOf(await query(`${sql} WHERE ${condition}`)), kinds);
  });

  test("PostgreSQL's own types are read sensibly", async () => {
    const row =
      await firstRow(String.raw`SELECT '1'::mood AS mood, 5::price AS price, '-1234.5'::money AS money,
      '\x4100ff'::bytea AS bytes, 'a'::char(3) AS padded, '{"a b":  [1, 9007199254740993]}'::jsonb AS json,
      ARRAY['a,"b', NULL, 'NULL'] AS words, '10.0.0.1'::inet AS address, point(1, 2) AS point,
      '0001-01-01 BC'::date AS old, 'NaN'::numeric AS gap`);
    assert.deepEqual(row, {
      mood: "1",
      price: 5,
      money: -1234.5,
      bytes: "A\\x00\\xFF",
      padded: "a",
      json: '{"a b":[1,9007199254740993]}',
      words: '["a,\\"b",null,"NULL"]',
      address: "10.0.0.1",
      point: "(1,2)",
      old: new Date("0000-01-01"),
      gap: null,
    });
    const lists = await query("SELECT '{0.1,NULL}'::float4[] AS a, '[0:1]={1,2}'::price[] AS b");
    assert.deepEqual(
      ["a", "b"].map((name) => [...lists.column(name).values]),
      [
        [Math.fround(0.1), Number.NaN],
        [1, 2],
      ],
    );
    const digits = "0.123456789012345678901230";
    assert.deepEqual(await firstRow(`SELECT ${digits} AS x`, { kinds: { x: "category" } }), {
      x: digits,
    });
  });

  test("pgvector's vectors are vectors", async (context) => {
    const extension = "SELECT 1 FROM pg_available_extensions WHERE name = 'vector'";
    if ((await server.client.query(extension)).rowCount === 0)
      return context.diagnostic("this server lacks pgvector");
    await server.client.query("CREATE EXTENSION vector");
    const frame = await query(
      "SELECT x::vector(2) AS fixed, x::vector AS open FROM (VALUES ('[0.1,2]'), (NULL)) t(x)",
    );
    for (const name of frame.columnNames)
      assert.deepEqual(
        [...frame.column(name).values],
        [Math.fround(0.1), 2, Number.NaN, Number.NaN],
      );
  });

  test("the query is one statement that only reads", async () => {
    assert.deepEqual(await firstRow("/* ; */ SELECT ';' AS x; -- done"), { x: ";" });
    await fails(query("DELETE FROM loans"), /single SELECT/);
    await fails(query("SELECT 1; COMMIT; DELETE FROM loans"), /single SELECT/);
    await fails(query("WITH gone AS (DELETE FROM loans RETURNING *) TABLE gone"), /data-modifying/);
    await fails(query("SELECT nextval('tickets')"), /read-only/);
    await fails(query("SELECT sise FROM loans"), /the query failed: .*"loans.size"/);
    await fails(query("TABLE loans", { columns: ["none"] }), /no column "none"/);
    assert.equal((await query("TABLE loans")).rowCount, 600);
  });

  test("batches replay one result", async () => {
    const sql = "SELECT i, random() AS luck, random() AS other FROM generate_series(1, 100000) i";
    const request = { ...requestOf({ sql }), copies: new Map([["again", "luck"]]) };
    const frames = [];
    for await (const { frame } of readBatches(url, request, 50_000, {})) frames.push(frame);
    const all = Frame.concat(frames);
    assert.ok(frames.length >= 6 && all.rowCount === 100_000);
    assert.ok(all.numbers("i").every((i, row) => i === row + 1));
    assert.deepEqual(valuesOf(all, "again").map(Number), valuesOf(all, "luck"));
    await fails(readWhole(url, { ...request, share: { rank: 0, size: 2 } }, {}), /each rank/);
  });

  test("a signal cancels the query on the server", async () => {
    const stopper = new AbortController();
    const reading = query("SELECT pg_sleep(60)", { signal: stopper.signal });
    await untilSleepers(1);
    stopper.abort();
    await assert.rejects(reading, { name: "AbortError" });
    await untilSleepers(0);
  });

  test("a connection that is lost halfway is an error", async () => {
    const rows = "FROM generate_series(1, 50000) i";
    const ended = fails(
      query(`SELECT i, CASE i WHEN 45000 THEN pg_sleep(60) END ${rows}`),
      /connection was lost/,
    );
    const [{ pid }] = await untilSleepers(1);
    await server.client.query("SELECT pg_terminate_backend($1)", [pid]);
    await ended;
    const relay = createServer((near) => {
      const far = connect(server.port, "127.0.0.1");
      far.on("data", () => far.bytesRead > 400_000 && near.end() && far.destroy());
      for (const socket of [near, far]) socket.on("error", () => undefined);
      near.pipe(far).pipe(near);
    }).listen(0, "127.0.0.1");
    await once(relay.unref(), "listening");
    const relayed = urlOf(`ann:${PASSWORD}`, `127.0.0.1:${relay.address().port}`);
    await fails(read(relayed, { sql: `SELECT i ${rows}` }), /connection was lost/);
    relay.close();
  });

  test("a password comes from the URL, PGPASSWORD or a password file", async () => {
    const [sql, encoded] = ["SELECT 1 AS x", encodeURIComponent(PASSWORD)];
    for (const given of [
      urlOf(`ann:${encoded}`),
      `${urlOf("ann")}?password=${PASSWORD}`,
      `postgresql:///postgres?host=${server.folder}&port=${server.port}&user=ann&password=${encoded}`,
    ])
      assert.equal((await read(given, { sql })).rowCount, 1);
    await fails(read(urlOf("ann:s3cret"), { sql }), /authentication failed/);
    await fails(read(`${urlOf("ann")}?passfile=${scratch("none")}`, { sql }), /PGPASSWORD/);
    const file = scratch(
      ".pgpass",
      `*:*:*:bob:no\n127.0.0.1:*:postgres:ann:${PASSWORD.replace(":", "\\:")}\n`,
    );
    chmodSync(file, 0o644);
    await fails(read(`${urlOf("ann")}?passfile=${file}`, { sql }), /chmod 600/);
    chmodSync(file, 0o600);
    for (const variables of [{ PGPASSWORD: PASSWORD }, { HOME: join(file, "..") }]) {
      const args = [program, "describe", urlOf("ann"), "--sql", sql];
      const env = { ...process.env, ...variables };
      const { status, stderr } = spawnSync(process.execPath, args, { env, encoding: "utf8" });
      assert.deepEqual([status, stderr], [0, ""]);
    }
  });

  test("sslmode means what it does to psql", async () => {
    const sql = "SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()";
    const isEncrypted = async (parameters, host = "127.0.0.1") => {
      const given = `${urlOf(`ann:${PASSWORD}`, `${host}:${server.port}`)}?${parameters}`;
      return (await read(given, { sql })).toObjects()[0].ssl;
    };
    const trusting = `sslrootcert=${server.certificate}`;
    assert.equal(await isEncrypted("sslmode=disable"), false);
    for (const parameters of [
      "",
      "sslmode=require&channel_binding=require",
      `sslmode=verify-ca&${trusting}`,
    ])
      assert.equal(await isEncrypted(parameters), true);
    assert.equal(await isEncrypted(`sslmode=verify-full&${trusting}`, "localhost"), true);
    await fails(isEncrypted(`sslmode=verify-full&${trusting}`), /not trusted/);
    await fails(isEncrypted("sslmode=verify-full", "localhost"), /not trusted/);
    await fails(isEncrypted("sslmode=disable&channel_binding=require"), /channel binding/);
  });

  test("the training database is no test set", async () => {
    const options = { label: "late", sql: "TABLE loans", test: `${urlOf("ann")}?password=s3cret` };
    await fails(train(url, options), /is the training database/);
  });

  test("the commands read it, and nothing that they write has the password", async () => {
    await server.client.query(`CREATE SCHEMA later;
      CREATE TABLE later.loans AS SELECT * FROM loans LIMIT 100`);
    const out = scratch("out");
    const run = (...args) => {
      const { status, stdout, stderr } = firesteel(...args, "--sql", "SELECT * FROM loans");
      assert.equal(status, 0, stderr);
      assertNoSecret(stdout + stderr);
      return stdout + stderr;
    };
    const later = `${url}?options=-csearch_path%3Dlater`;
    const search = ["--set=maxIter=5", "--grid=maxDepth=2,3", "--folds=2"];
    const told = run("train", url, "--label=late", "--test", later, ...search, "--out", out);
    assert.match(told, /ann:\*\*\*@127.* without a label/);
    assert.match(run("predict", out, url, "--keep=id"), /^9007199254741001,true/m);
    run("evaluate", out, url);
    run("describe", `${url}?password=${PASSWORD}`, "--out", join(out, "data.html"));
    run("describe", url, "--json");
    const files = readdirSync(out);
    for (const name of [
      "metrics.json",
      "model.firesteel",
      "model.onnx",
      "report.html",
      "data.html",
    ])
      assert.ok(files.includes(name), name);
    for (const name of files) assertNoSecret(readFileSync(join(out, name), "latin1"));
  });
});
