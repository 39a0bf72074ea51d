// The addon's parsers must agree with the plain ones in JavaScript, wherever a file is cut up.
import assert from "node:assert/strict";
import { test } from "node:test";
import { Frame, read } from "firesteel";
import { readBatches, requestOf } from "#internal/data/read.js";
import { dice, range, scratch, valuesOf } from "../support/index.js";

const { below, pick } = dice(7);
const digits = (count) =>
  range(count)
    .map(() => below(10))
    .join("");

function numeral(mark) {
  const whole = pick([
    "0",
    `${1 + below(9)}${digits(below(3))}`,
    `${1 + below(9)}${digits(below(14))}`,
  ]);
  const fraction = pick([
    "",
    `${mark}${digits(1 + below(6))}`,
    `${mark}${"0".repeat(below(4))}${digits(1 + below(22))}`,
  ]);
  const exponent = below(6)
    ? ""
    : `${pick(["e", "E"])}${pick(["", "-", "+"])}${below(pick([30, 330]))}`;
  return `${pick(["", "", "-", "+"])}${whole}${fraction}${exponent}`;
}

test("every number is rounded as JavaScript rounds it, with either mark and in JSON", async () => {
  // Halfway between two doubles, and just beside it.
  const ties = [
    "9007199254740993.0",
    "4503599627370497.5",
    "4503599627370496.5",
    "0.5000000000000000555",
  ];
  for (const mark of [".", ","]) {
    const texts = [
      ...range(60_000).map(() => numeral(mark)),
      ...ties.map((tie) => tie.replace(".", mark)),
    ];
    const expected = Float64Array.from(texts, (text) => Number(text.replace(",", ".")));
    const files = [`x;y\n${texts.map((text) => `${text};1`).join("\n")}`];
    if (mark === ".") files.push(texts.map((text) => `{"x":${text}}`).join("\n"));
    for (const file of files)
      assert.deepEqual((await read(scratch("numbers", file))).numbers("x"), expected);
  }
});

test("text that is nearly a number is none", async () => {
  const near = [
    "1.2.3",
    "1-2",
    "1e",
    "1e+",
    "--1",
    "1x",
    "12345678x",
    "1.5x",
    "1.123456789x",
    "0x10",
    "1_000",
    "+",
    "1\u00b2",
  ];
  const padding = range(40)
    .map((row) => `${row}.5,1`)
    .join("\n");
  for (const text of near) {
    const path = scratch("near.csv", `x,y\n${padding}\n${text},1\n${padding}`);
    await assert.rejects(read(path, { kinds: { x: "number" } }), { row: 41 }, text);
  }
});

test("every date is the moment that a cast of its text gives", async () => {
  const two = (count) => String(below(count)).padStart(2, "0");
  const texts = range(20_000).map(() => {
    const day = new Date((below(200_000) - 100_000) * 86_400_000).toISOString().slice(0, 10);
    const seconds = pick(["", `:${two(60)}`, `:${two(60)}.${digits(1 + below(9))}`]);
    const offset = pick(["", "Z", `+${two(14)}`, `-${two(12)}:${two(60)}`, `+${two(14)}30`]);
    return below(5) ? `${day}${pick(["T", " "])}${two(24)}:${two(60)}${seconds}${offset}` : day;
  });
  const expected = Frame.fromColumns({ x: texts }).cast({ x: "date" }).column("x");
  for (const file of [`x\n${texts.join("\n")}`, JSON.stringify(texts.map((x) => ({ x })))])
    assert.deepEqual((await read(scratch("dates", file))).column("x"), expected);
});

test("a named time zone is known, with its summer time", async () => {
  const cells = [
    "2024-07-01 12:00:00 Europe/Berlin",
    "2024-01-01 12:00:00 Europe/Berlin",
    "2024-07-01 13:00:00 BST",
    "2024-01-01 12:00:00 -0500",
  ];
  const moments = valuesOf(await read(scratch("zones.csv", `x,y\n${cells.join(",1\n")},1`)), "x");
  assert.deepEqual(
    moments.map((moment) => moment.getUTCHours()),
    [10, 11, 12, 17],
  );
});

const PIECES = [",", '"', "\n", "\r\n", "\\", "}", '},{"', "é", "😀", " ", "word"];
const rows = range(40_000).map((id) => ({
  id,
  text: below(8)
    ? `a${range(below(below(200) ? 6 : 4000))
        .map(() => pick(PIECES))
        .join("")}z`
    : null,
  size: below(10) ? below(1000) / 8 : null,
}));
const csv = rows.map(
  ({ id, text, size }) => `${id},${text ? `"${text.replaceAll('"', '""')}"` : ""},${size ?? ""}`,
);
const FILES = {
  "rows.csv": `id,text,size\r\n${csv.join("\r\n")}`,
  "rows.jsonl": rows.map((row) => JSON.stringify(row)).join("\n"),
  "rows.json": JSON.stringify(rows, null, 1)
    .replaceAll("é", "\\u00e9")
    .replaceAll("😀", "\\ud83d\\ude00"),
};

for (const [name, content] of Object.entries(FILES)) {
  test(`${name} gives one frame on any number of threads, whole or in batches`, async () => {
    const path = scratch(name, content);
    const whole = await read(path, { threads: 1 });
    assert.deepEqual(whole.toObjects(), rows);
    assert.deepEqual((await read(path, { threads: 5 })).column("text"), whole.column("text"));
    const batches = [];
    for await (const { frame } of readBatches(path, requestOf({}), 9000, {})) batches.push(frame);
    assert.ok(batches.length > 10);
    assert.deepEqual(
      batches.flatMap((frame) => frame.toObjects()),
      rows,
    );
  });
}

test("a fault in JSON is named by its line", async () => {
  const good = range(30_000).map((id) => `{"id":${id}}`);
  for (const bad of ['{"id":1x}', '{"id" 1}', "[1]", '{"id":"a\nb"}', '{"id":"\\q"}', '{"id":}'])
    await assert.rejects(
      read(scratch("rows.jsonl", good.with(25_000, bad).join("\n"))),
      /line 25001 is no valid/,
      bad,
    );
  await assert.rejects(
    read(scratch("rows.jsonl", `${good.join("\n")}\n{"id":1`)),
    /line 30001 is cut off/,
  );
});
