import assert from "node:assert/strict";
import { test } from "node:test";
import { Frame, LinearRegression, Pipeline, save } from "firesteel";
import { oneAhead } from "#internal/core/run.js";
import { readBatches, requestOf } from "#internal/data/read.js";
import { firesteel, range, scratch } from "../support/index.js";

const ROWS = 30_000;
const model = scratch("model.firesteel");
await save(
  await new Pipeline([new LinearRegression({ inputCols: ["x"] })]).fit(
    Frame.fromColumns({ x: [0, 1, 2], label: [0, 2, 4] }),
  ),
  model,
);
// Notes this long make for several batches.
const lines = range(ROWS).map((row) => `${row},${row}${"z".repeat(1200)}`);

test("predict answers a file in batches: each row once, in order, under one header", () => {
  const { stdout } = firesteel(
    "predict",
    model,
    scratch("rows.csv", `x,note\n${lines.join("\n")}`),
    "--keep",
    "note",
  );
  const [header, ...answers] = stdout.trim().split("\n");
  assert.deepEqual([header, answers.length], ["note,prediction", ROWS]);
  assert.ok(
    answers.every(
      (line, row) => line.startsWith(`${row}z`) && Math.abs(line.split(",")[1] - 2 * row) < 1e-3,
    ),
  );
});

test("a row that the model refuses is counted from the start of the file", () => {
  const path = scratch("rows.csv", `x,note\n${lines.with(ROWS - 2, ",z").join("\n")}`);
  const { status, stderr } = firesteel(
    "predict",
    model,
    path,
    "--keep",
    "note",
    "--out",
    scratch("out.csv"),
  );
  assert.deepEqual([status, /missing in row (\d+)/.exec(stderr)?.[1]], [2, String(ROWS - 1)]);
});

test("batches keep the order of a file of many row groups, whatever its columns are named", async () => {
  const rows = range(300_000);
  const path = scratch(
    "rows.csv",
    `rowid,Firesteel Row\n${rows.map((row) => `${-row},${row}`).join("\n")}`,
  );
  const frames = [];
  for await (const { frame } of readBatches(path, requestOf({}), 140_000, {})) frames.push(frame);
  const whole = Frame.concat(frames);
  assert.deepEqual([frames.length, whole.columnNames], [5, ["rowid", "Firesteel Row"]]);
  assert.deepEqual(whole.column("Firesteel Row").values, Float64Array.from(rows));
});

test("the next batch is begun early, but its failure comes in turn, and stopping ends it", async () => {
  const events = [];
  async function* batches() {
    try {
      yield 1;
      events.push("begun");
      throw new Error("second");
    } finally {
      events.push("closed");
    }
  }
  await assert.rejects(async () => {
    for await (const batch of oneAhead(batches())) {
      await new Promise((resolve) => setTimeout(resolve, 5));
      events.push(batch);
    }
  }, /second/);
  for await (const batch of oneAhead(batches())) if (batch) break;
  assert.deepEqual(events, ["begun", "closed", 1, "begun", "closed"]);
});
