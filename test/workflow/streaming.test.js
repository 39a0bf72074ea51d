import assert from "node:assert/strict";
import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Frame, train, write } from "firesteel";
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

test("the command takes --streaming, and writes every file", async () => {
  const out = scratch("model");
  const flags = ["--label", "answer", "--set", "maxIter=4", "--time", "moment", "--out", out];
  assert.equal(firesteel("train", csv, "--streaming", ...flags).status, 0);
  assert.equal(readdirSync(out).length, 4);
  const { model } = await train(csv, { label: "answer", time: "moment", set });
  assert.deepEqual(readFileSync(join(out, "model.firesteel")), Buffer.concat(encodeModel(model)));
});

test("columns are chosen by all their rows, and the checks work on samples", async () => {
  const rows = Float64Array.from(range(120_000));
  const label = rows.map((row) => row % 7);
  const columns = {
    line: rows,
    nearly: rows.map((row) => Math.min(row, 119_000)),
    late: rows.map((row) => (row > 110_000 ? row % 5 : Number.NaN)),
    blank: rows.map(() => Number.NaN),
    leak: label,
  };
  const path = await written(Frame.fromColumns({ ...columns, label }), "long.parquet");
  const options = { label: "label", task: "regression", set: { maxIter: 1 } };
  const streamed = await train(path, { ...options, streaming: true });
  const held = await train(path, options);
  assert.deepEqual(
    streamed.summary.features.map(({ name }) => name),
    ["nearly", "late", "leak"],
  );
  assert.deepEqual(encodeModel(streamed.model), encodeModel(held.model));
  assert.deepEqual(streamed.summary.metrics, held.summary.metrics);
  assert.deepEqual(streamed.summary.warnings, held.summary.warnings);
});

test("a streamed fit that is stopped keeps its model, and resumes only on the same values", async () => {
  const options = { label: "value", streaming: true, set: { maxIter: 400, numLeaves: 4 } };
  const stop = async () => {
    const [out, stopper] = [scratch("model"), new AbortController()];
    const onProgress = ({ phase, completed }) =>
      phase === "fit" && completed > 0 && stopper.abort();
    await assert.rejects(train(csv, { ...options, out, onProgress, signal: stopper.signal }));
    assert.ok(readdirSync(out).includes("interrupted.firesteel"));
    return join(out, "boosting.checkpoint");
  };
  const resume = async (path) => {
    const notices = [];
    const onCheckpoint = ({ kind }) => notices.push(kind);
    const { model } = await train(path, { ...options, checkpoint: await stop(), onCheckpoint });
    return { bytes: encodeModel(model), isResumed: notices.includes("resumed") };
  };
  const { model } = await train(csv, { ...options, streaming: false });
  assert.deepEqual(await resume(csv), { bytes: encodeModel(model), isResumed: true });
  const changed = table.withColumn("leak", (row) => row.leak + 1);
  assert.equal((await resume(await written(changed, "changed.csv"))).isResumed, false);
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
