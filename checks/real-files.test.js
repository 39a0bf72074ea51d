// Real files that are awkward to read, with no options.
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { describe, read } from "firesteel";
import { firesteel, scratch, valuesOf } from "../test/support/index.js";

const folder = process.env.FIRESTEEL_DATA;
const skip = folder ? false : "FIRESTEEL_DATA is not set";
const columnsOf = async (frame) =>
  Object.fromEntries((await describe(frame)).columns.map((column) => [column.name, column]));

test("start-ups: Latin-1, rows of commas, lakhs and dashes", { skip }, async () => {
  const frame = await read(join(folder, "startup/investments_VC.csv.gz"));
  const { funding_total_usd: funding, market, status } = await columnsOf(frame);
  assert.deepEqual(
    [frame.rowCount, funding.kind, funding.missing, market.missing, status.missing],
    [49_438, "number", 8531, 3968, 1314],
  );
  assert.equal(valuesOf(frame, "funding_total_usd")[0], 1_750_000);
  assert.ok(frame.column("city").levels.includes("São Paulo"));
});

test("start-ups: None is a category", { skip }, async () => {
  const frame = await read(join(folder, "startup/master_1000.csv"));
  assert.equal(frame.filter((row) => row.category_final === "None").rowCount, 72);
});

test("reviews: Windows-1252, quoted line breaks and codes", { skip }, async () => {
  const frame = await read(join(folder, "reviews/data.csv.gz"));
  const texts = valuesOf(frame, "review_text").join();
  assert.deepEqual(
    [frame.rowCount, /couldn’t/.test(texts), /[\x80-\x9f\ufffd]/.test(texts)],
    [4239, true, false],
  );
  assert.ok(frame.column("book_id").levels.includes("0143110438"));
});

test("turbofan: runs of spaces, and no header", { skip }, async () => {
  const { rowCount, schema } = await read(join(folder, "turbofan/train_FD001.txt.gz"));
  assert.deepEqual(
    [rowCount, schema.filter(({ kind }) => kind === "number").length, schema.length],
    [20_631, 26, 26],
  );
});

test("Adult: a question mark is missing, and the test labels' full stop is named", {
  skip,
}, async () => {
  const [training, held] = ["train", "test"].map((part) =>
    join(folder, `bench/adult/adult-${part}.csv.gz`),
  );
  const frame = await read(training);
  assert.deepEqual([frame.rowCount, frame.rowCount - frame.dropMissing().rowCount], [32_561, 2399]);
  const given = ["train", training, "--label", "c14", "--test", held, "--out", scratch("out")];
  const { status, stderr } = firesteel(...given);
  assert.equal(status, 2);
  assert.match(
    stderr,
    /"<=50K\." in row 1.*differs from "<=50K" only in case, spaces or a full stop/,
  );
  const mended = firesteel(
    ...given,
    "--json",
    "--sql",
    "SELECT * REPLACE (rtrim(c14, '.') AS c14) FROM data",
  );
  assert.ok(JSON.parse(mended.stdout).metrics.areaUnderROC > 0.92);
});
