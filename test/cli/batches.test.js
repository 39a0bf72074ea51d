import assert from "node:assert/strict";
import { test } from "node:test";
import { Frame, LinearRegression, Pipeline, save } from "firesteel";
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
