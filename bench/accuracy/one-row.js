// Prints a model's number of trees and the median microseconds in which it scores one row.
// Usage: one-row.js MODEL ROWS. Each model gets a new process, so that none warms up the next.
import { load, scorer } from "firesteel";
import { readFrame } from "#internal/benchmark/frame-files.js";
import { areTrees, partsOf } from "#internal/evaluation/explanations/parts.js";
import { median } from "../support.js";

const MAX_ROWS = 1000;
const WARM_UP_CALLS = 5000;
const TIMED_CALLS = 5000;

const [modelPath = "", rowsPath = ""] = process.argv.slice(2);
const model = await load(modelPath);
const rows = (await readFrame(rowsPath)).head(MAX_ROWS).toObjects();
const live = scorer(model, { threads: 1 });

/** @type {number[]} */
const times = [];
for (let call = 0; call < WARM_UP_CALLS + TIMED_CALLS; call++) {
  const row = rows[call % rows.length] ?? {};
  const started = performance.now();
  await live.predict(row);
  times.push(1000 * (performance.now() - started));
}

const parts = partsOf(model);
const trees = areTrees(parts)
  ? parts.reduce((sum, part) => sum + part.model.numTrees, 0)
  : undefined;
console.log(JSON.stringify({ trees, rowMicroseconds: median(times.slice(WARM_UP_CALLS)) }));
