import assert from "node:assert/strict";
import { test } from "node:test";
import { Frame, sql } from "firesteel";
import { assertSameFrame, everyKind, slotsOf, sparseColumn } from "../support/frames.js";
import { range, valuesOf } from "../support/index.js";

const rowsOf = async (query, frames) => (await sql(query, frames)).toObjects().map(Object.values);
const refusal = (message) => (error) => {
  assert.equal(error.code, "invalid-query");
  assert.match(error.message, message);
  return !error.message.includes("\n");
};

test("every kind of column passes through unchanged and in order", async () => {
  const frame = everyKind(5000);
  for (const data of [frame, frame.head(1), frame.head(0)])
    assertSameFrame(await sql("SELECT * FROM data;", { data }), data);
  const ids = new Float64Array(new SharedArrayBuffer(8 * 300_000)).map((_, row) => row);
  const long = Frame.fromColumns({ id: ids }).withColumn("text", ({ id }) => `t${id % 70_000}`);
  const result = await sql("FROM long WHERE id % 3 > 0", { long }, { threads: 4 });
  assert.deepEqual(result.toColumns(), long.filter(({ id }) => id % 3 > 0).toColumns());
});

test("a filter by a long list keeps the order too", async () => {
  const data = Frame.fromColumns({ id: new Float64Array(600_000).map((_, row) => row) });
  const query = "FROM data WHERE id % 20 IN (1, 3, 5, 7, 9, 11, 13, 17)";
  const { values } = (await sql(query, { data }, { threads: 4 })).column("id");
  assert.ok(values.every((id, row) => row === 0 || id > values[row - 1]));
});

test("sorting and gaps agree with the frame's own methods", async () => {
  const data = everyKind(200);
  for (const name of ["amount", "word", "flag", "when"]) {
    const query = `FROM data WHERE "${name}" IS NOT NULL ORDER BY "${name}" DESC, id`;
    const expected = data
      .dropMissing({ columns: [name] })
      .orderBy({ column: name, descending: true });
    assertSameFrame(await sql(query, { data }), expected);
  }
});

test("categories are strings, in joins, windows and pivots", async () => {
  const sales = Frame.fromColumns({ city: ["Rome", "Oslo", "Rome", null], sold: [1, 2, 3, 4] });
  const cities = Frame.fromColumns({ city: ["Bern", "Rome"], since: ["2024-01-01", "2024-01-02"] });
  const query = `SELECT city, since, sum(sold) OVER (PARTITION BY city ORDER BY sold)
    FROM sales LEFT JOIN cities USING (city) WHERE city > 'N' AND city <> 'Paris' ORDER BY sold`;
  assert.deepEqual(await rowsOf(query, { sales, cities }), [
    ["Rome", "2024-01-02", 1],
    ["Oslo", null, 2],
    ["Rome", "2024-01-02", 4],
  ]);
  assert.deepEqual(await rowsOf("PIVOT sales ON city USING sum(sold)", { sales }), [[2, 4]]);
});

test("whole numbers are integers, of whatever size the query needs", async () => {
  const data = Frame.fromColumns({ n: [3, null], big: [5e12, 1], half: [0.5, 1] });
  const first = async (list) => (await rowsOf(`SELECT ${list} FROM data`, { data }))[0];
  assert.deepEqual(await first("n::VARCHAR, n / 2, n * 2000000000, repeat('a', n)"), [
    "3",
    1.5,
    6e9,
    "aaa",
  ]);
  assert.deepEqual(await first("round(half / 3, n), big"), [0.167, 5e12]);
  assert.deepEqual(await first("big * big"), [25e24]);
});

test("a dense vector can be indexed, and keeps its slots only if it is passed through", async () => {
  const data = everyKind(50);
  const result = await sql(
    `SELECT b.dense AS p, b.dense[2] AS second, [a.id + 2, 7]::DOUBLE[2] AS dense
    FROM data a LEFT JOIN data b ON b.id = a.id + 1 ORDER BY a.id`,
    { data },
  );
  const expected = [...valuesOf(data, "dense").slice(1), [Number.NaN, Number.NaN]];
  assert.deepEqual(valuesOf(result, "p"), expected);
  assert.deepEqual(
    valuesOf(result, "second"),
    expected.map(([, value]) => (Number.isNaN(value) ? null : value)),
  );
  assert.deepEqual(result.column("p").slots, slotsOf(2));
  assert.deepEqual(result.column("dense").slots, [{ name: "0" }, { name: "1" }]);
});

test("a wide sparse vector is passed through, compared and united, but not opened", async () => {
  const make = (rows) =>
    Frame.fromColumns({ id: range(rows.length), v: sparseColumn(100_000, rows) });
  const frames = {
    a: make(range(20_000).map((row) => ({ [row % 2]: 1 }))),
    b: make([{ 1: 1 }, { 99999: 2 }]),
  };
  const result = await sql(
    "SELECT v AS w, count(*) AS n FROM (FROM a UNION ALL FROM b) GROUP BY v ORDER BY n",
    frames,
  );
  assert.deepEqual(valuesOf(result, "n"), [1, 10_000, 10_001]);
  assert.deepEqual([...result.column("w").indices], [99999, 0, 1]);
  for (const [query, message] of [
    ["SELECT v[2] FROM b", /cannot look inside/],
    ["SELECT list_sum(v) FROM b", /cannot look inside/],
    ["SELECT list(v) AS vs FROM b", /"vs" nests or mixes/],
    ["SELECT b.v FROM a LEFT JOIN b USING (id) ORDER BY a.id", /NULL in row 3/],
  ])
    await assert.rejects(sql(query, frames), refusal(message));
});

test("names and values are only ever text", async () => {
  const name = 'x"; DROP TABLE t; --';
  const frame = Frame.fromColumns({ [name]: ["'); --", "\ud83d", "\ud83e"], field0: [1, 2, 3] });
  const result = await sql('FROM "x""; DROP TABLE t; --"', {
    [name]: frame,
    Firesteel_Result: frame,
  });
  assert.deepEqual(valuesOf(result, name), ["'); --", "\ufffd", "\ufffd"]);
  const data = Frame.fromColumns({ text: ["a", "a\0b"] });
  await assert.rejects(sql("FROM data", { data }), { column: "text", row: 2 });
});

test("mistakes are one-line errors", async () => {
  const data = Frame.fromColumns({ Price: [1], word: ["x"] });
  assert.deepEqual((await sql("SELECT PRICE FROM DATA", { data })).columnNames, ["Price"]);
  for (const [query, message, frames = { data }] of [
    ["SELEC 1", /syntax error at or near "SELEC"/],
    ["SELECT prise FROM data", /"prise" not found.*"Price"/],
    ["FROM dat", /no table "dat"; did you mean "data"/],
    ["SELECT word::INTEGER FROM data", /Could not convert string 'x'/],
    ["SELECT 1; SELECT 2", /single SELECT/],
    ["DROP VIEW data", /single SELECT/],
    [" -- nothing", /single SELECT/],
    ["FROM data", /by name/, data],
    ["FROM data", /tables "data" and "Data"/, { data, Data: data }],
    ["FROM data", /columns "Price" and "price"/, { data: data.withColumn("price", [2]) }],
  ])
    await assert.rejects(sql(query, frames), refusal(message));
});

test("a query obeys threads and its signal", async () => {
  const setting = await sql("SELECT current_setting('threads') AS n", {}, { threads: 3 });
  assert.deepEqual(valuesOf(setting, "n"), [3]);
  const endless = "SELECT sum(hash(range)) FROM range(1000000000000000)";
  await assert.rejects(sql(endless, {}, { signal: AbortSignal.timeout(200) }), {
    name: "TimeoutError",
  });
});
