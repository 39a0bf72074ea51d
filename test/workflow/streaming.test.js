import assert from "node:assert/strict";
import { mkdirSync, readdirSync, readFileSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Frame, train, write } from "firesteel";
import { requestOf } from "#internal/data/read.js";
import { batchesOf } from "#internal/data/streamed/batches.js";
import { LargeTables } from "#internal/data/streamed/large-tables.js";
import { loaded, reserve } from "#internal/data/streamed/loading.js";
import { rowHashes } from "#internal/data/streamed/row-hashes.js";
import { encodeModel } from "#internal/formats/model-file.js";
import { dice, firesteel, mixedTable, range, scratch } from "../support/index.js";

function tableWithRoles(count, seed) {
  const { next, below } = dice(seed);
  return mixedTable(count, seed)
    .withColumn("line", range(count))
    .withColumn("blank", new Float64Array(count).fill(Number.NaN))
    .withColumn("single", Float32Array.from(range(count), next))
    .withColumn("leak", (row) => row.value + next() / 100)
    .withColumn("weight", () => below(3))
    .withColumn("shop", () => `shop ${below(30)}`)
    .withColumn("moment", () => below(200))
    .withColumn("partial", (row) => (next() < 0.1 ? null : row.value));
}

async function written(frame, name) {
  const path = scratch(name);
  await write(frame, path);
  return path;
}

const table = tableWithRoles(600, 1);
const csv = await written(table, "rows.csv");
const other = await written(tableWithRoles(150, 2), "other.csv");
const parquet = await written(table, "rows.parquet");
const folder = scratch("parts");
mkdirSync(folder);
for (const part of range(3))
  await write(
    table.take(range(200).map((row) => 200 * part + row)),
    join(folder, `${part}.parquet`),
  );

const set = { maxIter: 4 };
const CASES = {
  "CSV with gaps": [csv, { label: "answer", set }],
  "a folder of Parquet files": [folder, { label: "tier", set }],
  "a query": [
    parquet,
    { label: "value", set, sql: "SELECT *, grade * 2::BIGINT AS twice FROM data" },
  ],
  "weights and missing labels": [csv, { label: "partial", weight: "weight", set }],
  "a test file and a refit": [csv, { label: "value", test: other, refit: true, set }],
  "a test frame": [csv, { label: "value", test: table.head(200), refit: true, set }],
  DART: [csv, { label: "value", set: { ...set, boostingType: "dart", skipDrop: 0 } }],
  "the label's log, by time": [
    csv,
    { label: "count", transform: "log", time: "moment", set: { ...set, shift: 1 } },
  ],
  "groups and early stopping": [
    csv,
    { label: "value", group: "shop", effort: "good", set: { ...set, numBags: 1 } },
  ],
  "a threshold after oversampling": [
    csv,
    { label: "answer", threshold: "f1", balance: "over", drop: ["value,leak", "tier"], set },
  ],
  "ordered classes": [csv, { label: "grade", task: "ordinal", holdout: 0, set }],
  bags: [csv, { label: "value", set: { ...set, numBags: 2 } }],
};

for (const [name, [path, options]] of Object.entries(CASES))
  test(`streaming changes neither the model nor its summary: ${name}`, async () => {
    const streamed = await train(path, { ...options, streaming: true });
    const held = await train(path, { ...options, streaming: false });
    assert.deepEqual(encodeModel(streamed.model), encodeModel(held.model));
    assert.deepEqual({ ...streamed.summary, seconds: 0 }, { ...held.summary, seconds: 0 });
  });

test("the command writes the same model and export with --streaming", () => {
  const [streamed, held] = ["--streaming", "--no-streaming"].map((flag) => {
    const out = scratch("model");
    const options = ["--label", "answer", "--set", "maxIter=3", "--time", "moment", "--out", out];
    assert.equal(firesteel("train", csv, flag, ...options).status, 0);
    assert.equal(readdirSync(out).length, 4);
    return ["model.firesteel", "model.onnx"].map((name) => readFileSync(join(out, name)));
  });
  assert.deepEqual(streamed, held);
});

test("streaming still finds test rows that are copies of training rows", async () => {
  const { next } = dice(3);
  const noise = Frame.fromObjects(range(300).map(() => ({ a: next(), b: next(), label: next() })));
  const path = await written(Frame.concat([noise, noise]), "twice.csv");
  const options = { label: "label", set: { maxIter: 40, minInstancesPerNode: 1, stepSize: 0.5 } };
  const { summary } = await train(path, { ...options, streaming: true });
  assert.ok(summary.warnings.some(({ code }) => code === "train-test-overlap"));
});

test("streaming is refused where the whole table is needed", async () => {
  for (const [data, options] of [
    [table, {}],
    [csv, { model: "forest" }],
    [csv, { folds: 2 }],
  ])
    await assert.rejects(
      train(data, { label: "value", streaming: true, ...options }),
      /`streaming` has no effect, as /,
    );
});

/** Opens the file with all its numbers streamed. */
function withStreamed(path, work) {
  const request = { ...requestOf({}), maxHeldBytes: 0 };
  return LargeTables.use(async (tables) =>
    work((await tables.read(path, request, () => "streamed", {})).frame),
  );
}

test("a streamed column gives its values in batches, and in no other way", () =>
  withStreamed(folder, async (frame) => {
    assert.throws(() => frame.numbers("amount"), /"amount" is streamed/);
    assert.throws(() => frame.take([2, 1]), /must keep their order/);
    const rows = [0, 0, 7, 199, 200, 200, 201, 450, 599];
    const names = ["amount", "colour", "single", "member"];
    const [chosen, expected] = [frame, table].map((all) => all.select(...names).take(rows));
    const seen = [];
    for await (const { batch } of batchesOf(chosen, {}, 6)) seen.push(batch.toObjects());
    assert.equal(seen.length, 5);
    assert.deepEqual(seen.flat(), expected.toObjects());
    reserve(chosen);
    assert.deepEqual((await loaded(chosen, {})).toObjects(), expected.toObjects());
    const hashes = await rowHashes(chosen.drop("colour"), {});
    assert.deepEqual(hashes, await rowHashes(expected.drop("colour"), {}));
    assert.equal(new Set(hashes).size, new Set(rows).size);
  }));

test("a file that changes between passes is an error", async () => {
  for (const name of ["changing.csv", "changing.parquet"]) {
    const path = await written(table, name);
    await withStreamed(path, async (frame) => {
      await write(table.orderBy("value"), path);
      utimesSync(path, 0, 0);
      await assert.rejects(
        loaded(frame.head(5), {}),
        /cut short or rewritten while it was being read/,
      );
    });
  }
});
