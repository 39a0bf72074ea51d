import assert from "node:assert/strict";
import { test } from "node:test";
import { read } from "firesteel";
import { readBatches, requestOf } from "#internal/data/read.js";
import { range, scratch, valuesOf } from "../support/index.js";

const fileOf = (attributes, rows, ending = "\n") =>
  scratch(
    "t",
    [
      "% Weka's",
      "",
      "@RELATION 'a b'",
      ...attributes.map((one) => `@Attribute ${one}`),
      "@DATA",
      ...rows,
    ].join(ending),
  );

test("each type is read, with either quote, escapes, comments and gaps", async () => {
  const attributes = ["'the x' REAL % note", "n\tinteger [0,9]", "y{0, 1}", '"s" String', "d date"];
  const rows = [
    String.raw`1.5e1, 2, 0, 'it\'s, 5\% {a}\n', 2024-03-31T01:02:03 % note`,
    "% between",
    "?,?,?,?,?",
    String.raw`-.5	3	'1'	"é \"q\" \\"	'1969-12-31T23:59:59',`,
  ];
  for (const ending of ["\n", "\r\n", "\r"])
    assert.deepEqual((await read(fileOf(attributes, rows, ending))).toObjects(), [
      { "the x": 15, n: 2, y: "0", s: "it's, 5% {a}\n", d: new Date("2024-03-31T01:02:03Z") },
      { "the x": null, n: null, y: null, s: null, d: null },
      { "the x": -0.5, n: 3, y: "1", s: 'é "q" \\', d: new Date(-1000) },
    ]);
});

test("a date follows its format", async () => {
  for (const [format, text, moment] of [
    ["dd/MM/yy", "01/02/99", "1999-02-01"],
    ["yyyyMMddHHmm", "202402290130", "2024-02-29T01:30Z"],
    ["EEE, d MMM yyyy h:mm a Z", "Mon, 1 Apr 2024 12:05 AM +0200", "2024-03-31T22:05Z"],
    ["yyyy-DDD 'at' HH:mm:ss.SSSXXX", "2024-060 at 01:02:03.004Z", "2024-02-29T01:02:03.004Z"],
  ]) {
    const frame = await read(fileOf([`d date "${format}"`], [`"${text}"`]));
    assert.deepEqual(valuesOf(frame, "d"), [new Date(moment)]);
  }
});

test("a sparse row leaves out zeros and first levels, and weights become a column", async () => {
  const warnings = [];
  const path = fileOf(["x numeric", "y {no,yes}"], ["{1 yes}", "{}, {2}", "{0 ?}", "4,yes,{0.5}"]);
  const frame = await read(path, { onWarning: ({ column }) => warnings.push(column) });
  assert.deepEqual(frame.toObjects(), [
    { x: 0, y: "yes", weight: 1 },
    { x: 0, y: "no", weight: 2 },
    { x: null, y: "no", weight: 1 },
    { x: 4, y: "yes", weight: 0.5 },
  ]);
  assert.deepEqual(warnings, ["weight"]);
});

test("a long file is read in batches, and an identifier keeps its digits", async () => {
  const ids = range(45_000).map((row) => String(2n ** 62n + BigInt(2 * row + 1)));
  const path = fileOf(
    ["id numeric", "s string"],
    ids.map((id) => `${id},ééé`),
    "\r\n",
  );
  const frames = [];
  for await (const { frame } of readBatches(path, requestOf({}), 30_000, {})) frames.push(frame);
  assert.ok(frames.length >= 3);
  assert.deepEqual(
    frames.flatMap((frame) => valuesOf(frame, "id")),
    ids,
  );
  for (const frame of frames) assert.deepEqual(frame.column("s").levels, ["ééé"]);
});

test("a fault is named with its line", async () => {
  for (const [attribute, row, message] of [
    ["x numeric", "a", /line 6 has "a" for "x", which is not a number/],
    ["x {a,b}", "c", /line 6 has "c" for "x", which is not one of .*"a", "b"/],
    ["x date yyyy-MM-dd", "2023-02-29", /line 6 .* not a date in the format/],
    ["x numeric", "1,2", /line 6 has 2 values, but the header has 1 attribute/],
    ["x string", "'a", /line 6 has a quote that is never closed/],
    ["x numeric", "{1 2}", /line 6 has the index "1"/],
    ["x numeric", "{0 2", /line 6 is not a whole sparse row/],
    ["x y numeric", "1", /line 4 gives "x" the type "y"/],
    ["x relational", "1", /line 4 makes "x" relational/],
  ])
    await assert.rejects(read(fileOf([attribute], [row])), message);
  await assert.rejects(read(scratch("t", "@relation r\n@attribute x real\n")), /no @data line/);
});
