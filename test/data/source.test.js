// The seam: batches that can be replayed, from files that must not change meanwhile.
import assert from "node:assert/strict";
import {
  appendFileSync,
  mkdirSync,
  readFileSync,
  statSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { Frame, read, train, write } from "firesteel";
import { Reader } from "#internal/data/open-source.js";
import { requestOf } from "#internal/data/read.js";
import { mixedTable, range, scratch, valuesOf } from "../support/index.js";
import { readNoting } from "../support/reading.js";

const table = mixedTable(6000);
async function saved(name) {
  const path = scratch(name);
  if (name.endsWith(".svm"))
    writeFileSync(
      path,
      range(6000)
        .map((row) => `${row % 2} ${row}:1\n`)
        .join(""),
    );
  else await write(table, path);
  return path;
}
const NAMES = ["t.csv", "t.jsonl", "t.parquet", "t.svm"];

async function withSource(path, options, work) {
  const reader = new Reader(path, requestOf(options), 20_000, {});
  try {
    const source = await reader.open();
    return await work(async () => {
      const frames = [];
      for await (const frame of source.batches()) frames.push(frame);
      return frames;
    });
  } finally {
    await reader.close();
  }
}

for (const name of NAMES) {
  test(`${name} is replayed in the same batches, all of one schema`, async () => {
    const path = await saved(name);
    const [first, again] = await withSource(path, {}, async (pass) => [await pass(), await pass()]);
    const columnsOf = (frame) => frame.columnNames.map((column) => frame.column(column));
    assert.ok(first.length > 1);
    assert.deepEqual(again.map(columnsOf), first.map(columnsOf));
    const [joined, whole] = [Frame.concat(first), await read(path)];
    if (name.endsWith(".svm")) assert.deepEqual(columnsOf(joined), columnsOf(whole));
    else assert.deepEqual(joined.toObjects(), whole.toObjects());
  });

  test(`${name} is an error if it is cut short between two passes`, async () => {
    const path = await saved(name);
    await withSource(path, {}, async (pass) => {
      // At a line's end, what is left is a sound file.
      truncateSync(path, readFileSync(path).indexOf("\n", statSync(path).size >> 1) + 1);
      await assert.rejects(
        pass(),
        /cannot read .*: it was cut short or rewritten while it was being read/,
      );
    });
  });
}

test("a query runs once, however often its result is replayed", async () => {
  const sql = "SELECT random() AS draw, * FROM data";
  await withSource(await saved("t.csv"), { sql }, async (pass) =>
    assert.deepEqual(
      valuesOf(Frame.concat(await pass()), "draw"),
      valuesOf(Frame.concat(await pass()), "draw"),
    ),
  );
});

test("lines that are appended meanwhile are left for the next read", async () => {
  const path = scratch("log.csv", "a,b\n1,2\n");
  await withSource(path, {}, async (pass) => {
    appendFileSync(path, "3,4\n5,");
    assert.deepEqual(Frame.concat(await pass()).toObjects(), [{ a: 1, b: 2 }]);
  });
});

test("a column has one kind in all batches, though only the last shows it", async () => {
  const lines = range(30_000).map((row) => `${row},1.${100 + (row % 900)}`);
  const path = scratch("late.csv", `code,price\n${lines.join("\n")}\n007,"2,5"`);
  const whole = Frame.concat(await withSource(path, {}, (pass) => pass()));
  assert.deepEqual(whole.head(1).toObjects(), [{ code: "0", price: 1100 }]);
});

test("an encoding is found from a letter after the first megabyte", async () => {
  const text = `id,town\n${range(150_000)
    .map((row) => `${row},Oslo\n`)
    .join("")}0,Malmö\n`;
  const { frame, warnings } = await readNoting(Buffer.from(text, "latin1"));
  assert.deepEqual(
    [frame.column("town").levels, warnings[0].code],
    [["Malmö", "Oslo"], "guessed-encoding"],
  );
});

test("a path may have a backslash beside a bracket", {
  skip: process.platform === "win32",
}, async () => {
  for (const name of ["a\\b[1].csv", "a\\b[1].parquet", "a\\[*.jsonl"])
    assert.equal((await read(await saved(name), { sql: "FROM data" })).rowCount, table.rowCount);
});

test("a Delta table's folder gives only its live rows, and other tables' folders are named", async () => {
  const folder = dirname(scratch("unused"));
  await write(Frame.fromColumns({ x: [1, 2] }), join(folder, "old.parquet"));
  await write(Frame.fromColumns({ x: [1, 20] }), join(folder, "new one.parquet"));
  mkdirSync(join(folder, "_delta_log"));
  const commit = (version, ...actions) =>
    writeFileSync(
      join(folder, "_delta_log", `${String(version).padStart(20, "0")}.json`),
      actions.map((action) => `${JSON.stringify(action)}\n`).join(""),
    );
  commit(0, { add: { path: "old.parquet" } });
  commit(1, { remove: { path: "old.parquet" } }, { add: { path: "new%20one.parquet" } });
  assert.deepEqual(valuesOf(await read(folder), "x"), [1, 20]);
  commit(2, { add: { path: "new%20one.parquet", deletionVector: { cardinality: 1 } } });
  await assert.rejects(read(folder), /a Delta table with deletion vectors/);
  const other = dirname(scratch("part.csv", "x\n1\n"));
  mkdirSync(join(other, ".hoodie"));
  await assert.rejects(read(other), /a Hudi table/);
});

test("LibSVM's qid is a column, but no feature unless it is included", async () => {
  const path = scratch(
    "ranks.svm",
    range(200)
      .map((row) => `${row % 2} qid:${row % 7} 1:${row % 5}\n`)
      .join(""),
  );
  const inputsWith = async (options) =>
    (await train(path, { label: "label", effort: "quick", ...options })).model.inputs.map(
      ({ name }) => name,
    );
  assert.deepEqual((await read(path)).columnNames, ["label", "features", "qid"]);
  assert.deepEqual(await inputsWith({}), ["features"]);
  assert.deepEqual(await inputsWith({ include: ["qid"] }), ["qid", "features"]);
});
