// What R, pandas, databases and statistics offices write by default.
import assert from "node:assert/strict";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { range, valuesOf } from "../support/index.js";
import { readNoting } from "../support/reading.js";

const ROWS = range(12).map((row) => ({ size: row + 0.5, colour: ["red", "dark blue"][row % 2] }));
const LINES = ROWS.map(({ size, colour }) => `${size},${colour}`);
const table = (above, below = []) => [...above, ...LINES, ...below].join("\n");
const byColumn = (make) =>
  Object.fromEntries(["size", "colour"].map((name) => [name, make(ROWS.map((row) => row[name]))]));

for (const [name, [content, ...codes]] of Object.entries({
  "one unit": [table(["size,colour", "kg,"]), "skipped-lines"],
  "one unit beside a remark": [table(["size,colour", "[mm],as sold"]), "skipped-lines"],
  "Qualtrics' questions": [
    table(["size,colour", "How big?,Which?", '"{""ImportId"":""1""}","{""ImportId"":""2""}"']),
    "skipped-lines",
  ],
  "lines of metadata": [
    table(["size,colour", "Unit,%", "Source,", "Released,17-07-2024"]),
    "skipped-lines",
  ],
  "a footnote": [
    table(["size,colour"], ["", "Counted by the office, in May, by hand"]),
    "skipped-lines",
  ],
  "a padded source": [table(["size,colour"], ["Source: the office,"]), "skipped-lines"],
  "psql's count": [table(["size,colour"], ["(12 rows)", ""]), "skipped-lines"],
  "totals and a note": [
    table(["size,colour"], ["Total,", "", "Note: rounded"]),
    "skipped-lines",
    "skipped-lines",
  ],
  "pandas' columns": [JSON.stringify(byColumn((values) => ({ ...values })))],
  "pandas' index": [JSON.stringify({ ...ROWS })],
  "pandas' split": [
    JSON.stringify({
      columns: ["size", "colour"],
      index: range(12),
      data: ROWS.map(Object.values),
    }),
  ],
  "pandas' table": [
    JSON.stringify({ schema: { fields: [{ name: "size" }] }, data: ROWS }, null, 2),
  ],
  "lists of columns": [JSON.stringify(byColumn((values) => values))],
  "a wrapper": [JSON.stringify({ count: 12, results: ROWS }), "skipped-lines"],
  "two wrappers": [JSON.stringify({ result: { records: ROWS } })],
  "an underline": [table(["size,colour", "----,------"]), "skipped-lines"],
})) {
  test(`a table with ${name} reads as the clean one`, async () => {
    const { frame, warnings } = await readNoting(content);
    assert.deepEqual([frame.toObjects(), warnings.map(({ code }) => code)], [ROWS, codes]);
  });
}

const rowsOf = async (...given) => (await readNoting(...given)).frame.toObjects();

test("a row is never taken for a note", async () => {
  assert.equal((await rowsOf(table(["size,colour", "unknown,red"]))).length, 13);
  assert.equal((await rowsOf(table(["size,colour", "none,red", "refused,red"]))).length, 14);
  assert.equal((await rowsOf(table(["size,colour"], [",", "7,"]))).length, 13);
  const people = range(8).map((row) => `${"FM"[row % 2]},${20 + row},${row}`);
  assert.equal(
    (await rowsOf(["sex,age,pay", "F,refused,refused", ...people].join("\n"))).length,
    9,
  );
  await assert.rejects(rowsOf("colour,size\nred,1\nblue,2\ngre"), /line 4 has fewer/);
});

test("R's write.table, whose header has no name for the rows' names", async () => {
  const lines = ROWS.map(({ size, colour }, row) => `"${row + 1}" ${size} "${colour}"`);
  assert.deepEqual(
    await rowsOf(['"size" "colour"', ...lines].join("\n")),
    ROWS.map((row, at) => ({ c0: at + 1, ...row })),
  );
});

test("Eurostat's flags and colons, and MySQL's zero date", async () => {
  const { frame, warnings } = await readNoting(
    "unit,geo\\TIME_PERIOD\t2019 \t2020 \nPC,AT\t0.5 p\t: \nPC,BE\t: c\t1.5 \n",
  );
  assert.deepEqual(
    [valuesOf(frame, "2019"), valuesOf(frame, "2020")],
    [
      [0.5, null],
      [null, 1.5],
    ],
  );
  assert.match(warnings[0].message, /flags, as in "0.5 p"/);
  assert.deepEqual(await rowsOf("day,n\n0000-00-00,1\n2024-01-02,2\n"), [
    { day: null, n: 1 },
    { day: new Date("2024-01-02"), n: 2 },
  ]);
});

test("numbers that stay text for their marks are warned of", async () => {
  const { warnings } = await readNoting(table(["size,colour"], ["<0.1,red", "3.5*,red"]));
  assert.match(
    warnings[0].message,
    /"size" was read as categories: most of its values are numbers, but 2 are not, such as "<0.1"/,
  );
});

test("a header of wavelengths is one, but the first of sorted rows is not", async () => {
  const spectra = range(8).map((row) => `leaf,0.${row + 1},0.${9 - row},0.${row % 3}5`);
  assert.deepEqual(
    Object.keys((await rowsOf(["y,402.5,400.1,397.7", ...spectra].join("\n")))[0]).sort(),
    ["397.7", "400.1", "402.5", "y"],
  );
  assert.equal(
    (
      await rowsOf(
        range(8)
          .map((row) => `a,${row + 5},${row + 15},${row + 25}`)
          .join("\n"),
      )
    ).length,
    8,
  );
});

test("a stray quote that swallows rows is warned of, and can be made a letter", async () => {
  const text = table(["size,colour"])
    .replace("3.5,dark blue", '3.5,"')
    .replace("7.5,dark blue", '7.5,12"');
  const { frame, warnings } = await readNoting(text);
  assert.deepEqual([frame.rowCount, warnings.map(({ code }) => code)], [8, ["swallowed-rows"]]);
  assert.equal((await rowsOf(text, { quotes: false }))[7].colour, '12"');
});

test("a JSON document keeps its rows' order and digits, and one row stays one", async () => {
  assert.deepEqual(await rowsOf('{"id":{"5":12345678901234567891,"2":12345678901234567892}}'), [
    { id: "12345678901234567891" },
    { id: "12345678901234567892" },
  ]);
  assert.deepEqual(await rowsOf("[[1,2],[3,4]]"), [
    { c0: 1, c1: 2 },
    { c0: 3, c1: 4 },
  ]);
  assert.deepEqual(await rowsOf('{"x":1,"parts":[{"a": 1}]}'), [{ x: 1, parts: '[{"a":1}]' }]);
  assert.deepEqual(await rowsOf('{"x":NaN,"y":-Infinity}'), [{ x: null, y: -Infinity }]);
});

test("a query looks inside JSON's nested values, and sees its strings as strings", async () => {
  const lines =
    '{"user":{"age":30},"tags":["a","b"],"at":"08:30"}\n{"user":null,"tags":[],"at":"09:00"}';
  assert.deepEqual(
    await rowsOf(lines, { sql: 'SELECT user.age, len(tags) AS n, "at" FROM data' }),
    [
      { age: 30, n: 2, at: "08:30" },
      { age: null, n: 0, at: "09:00" },
    ],
  );
});

test("another program's own format is named with a remedy, and a header that begins alike is read", async () => {
  for (const [content, message] of [
    [gzipSync("X\n\0\0\0\x03\0\x04"), /an R object \(\.rds\); in R, save/],
    [
      Buffer.from("\x80\x05\x95\0\0", "latin1"),
      /a Python pickle; convert it with pandas\.read_pickle/,
    ],
    ["<stata_dta><header>\x02\0", /a Stata file/],
    ["<!DOCTYPE html><html>", /a web page/],
  ])
    await assert.rejects(readNoting(content), message);
  for (const name of ["PAR1", "PARENT", "ORCID", "FEA1"])
    assert.deepEqual(await rowsOf(`${name},b\n1,2\n`), [{ [name]: 1, b: 2 }]);
});

test("a first line of values is a header only where the rows below show that", async () => {
  const below = (line) => range(10).map(line).join("\n");
  for (const [text, count] of [
    [`10,20,30\n${below((row) => `${100 + row},${200 + row},${300 + row}`)}`, 11],
    [`0,1,2,yes\n${below((row) => `1,0,${row},${row % 2 ? "yes" : "no"}`)}`, 11],
    [`ann,NA,NA\n${below((row) => `n${row},1,${row}`)}`, 11],
    [`,0\n${below((row) => `n${row},${row}.5`)}`, 10],
    [`store,1,2,3\n${below((row) => `n${row},${100 + row},${250 - row},${300 + row}`)}`, 10],
    [`land,2020-01-01,False\n${below((row) => `n${row},${row},7`)}`, 10],
  ])
    assert.equal((await rowsOf(text)).length, count, text);
});

test("pandas' JSON keeps an index of names, whichever way it is laid out", async () => {
  const rows = [
    { index: "ann", age: 3, pet: "cat" },
    { index: "bob", age: 4, pet: "dog" },
  ];
  assert.deepEqual(await rowsOf('{"age":{"ann":3,"bob":4},"pet":{"ann":"cat","bob":"dog"}}'), rows);
  assert.deepEqual(await rowsOf('{"ann":{"age":3,"pet":"cat"},"bob":{"age":4,"pet":"dog"}}'), rows);
  assert.deepEqual(await rowsOf('{"0":{"2020":3},"1":{"2020":4}}'), [{ 2020: 3 }, { 2020: 4 }]);
  assert.deepEqual(await rowsOf('{"list":[0.5,2]}'), [{ list: [0.5, 2] }]);
  assert.deepEqual(await rowsOf('{"id":5,"data":[{"a":1}]}', { allRows: true }), [
    { id: 5, data: '[{"a":1}]' },
  ]);
  await assert.rejects(rowsOf('{"data":[]}'), /has no rows/);
});
