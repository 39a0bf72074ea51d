import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdirSync, readdirSync } from "node:fs";
import { test } from "node:test";
import { Frame, GBTRegressor, LinearRegression, Pipeline, save } from "firesteel";
import { oneAhead } from "#internal/core/running/run.js";
import { readBatches, requestOf } from "#internal/data/read.js";
import { firesteel, program, range, scratch } from "../support/index.js";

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

test("predict scores a file in batches: each row once, in order, under one header", () => {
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

test("a reader that stops early leaves no temporary folder", () => {
  const [TMPDIR, path] = [scratch("temporary"), scratch("rows.csv", `x,note\n${lines.join("\n")}`)];
  mkdirSync(TMPDIR);
  const command = ["-c", '"$@" | head -n 1', "sh", process.execPath, program];
  const { stdout } = spawnSync("sh", [...command, "predict", model, path, "--keep", "note"], {
    env: { ...process.env, TMPDIR },
    encoding: "utf8",
  });
  assert.deepEqual([stdout, readdirSync(TMPDIR)], ["note,prediction\n", []]);
});

test("values that only look like known ones are warned of once, from the batch where they begin", async () => {
  const towns = scratch("towns.firesteel");
  const town = range(100).map((row) => (row % 2 ? "Köln" : "Oslo"));
  const frame = Frame.fromColumns({ town, label: range(100).map((row) => row % 2) });
  await save(await new GBTRegressor({ maxIter: 1 }).fit(frame), towns);
  const spelt = (row) => (row < 15_000 ? "Bern" : "Köln".normalize("NFD"));
  const rows = lines.map((line, row) => `${row % 10 ? "Oslo" : spelt(row)},${line}`);
  const path = scratch("rows.csv", `town,x,note\n${rows.join("\n")}`);
  const { stderr } = firesteel(
    "predict",
    towns,
    path,
    "--keep",
    "note",
    "--out",
    scratch("out.csv"),
  );
  assert.match(
    stderr,
    /^warning \[unseen-categories\]: 10% of the values of "town" in rows 13,\d+ to 27,\d+, .* knows "Köln", which differs .*\n$/,
  );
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
  assert.ok(frames.every(({ rowCount }) => rowCount > 0 && rowCount < 75_000));
  assert.deepEqual(whole.columnNames, ["rowid", "Firesteel Row"]);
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
