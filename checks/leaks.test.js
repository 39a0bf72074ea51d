import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { test } from "node:test";
import { setImmediate } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { load, save } from "firesteel";
import { mixedTable, range, scratch } from "../test/support/index.js";
import { learnersOf } from "../test/support/learners.js";

setFlagsFromString("--expose-gc");
const collect = runInNewContext("gc");
const MEGABYTE = 2 ** 20;
// One column of this table kept by each fit would come to 150 MB.
const frame = mixedTable(100_000);
const unusable = frame.withColumn("value", (row, at) => (at === 99_999 ? null : row.value));
const learners = Object.entries(learnersOf(2));
const path = scratch("model.firesteel");

async function fitOnce(turn) {
  const [name, learner] = learners[turn % learners.length];
  const stopper = new AbortController();
  const { signal } = stopper;
  const whenFitting = (act) => ({ signal, onProgress: ({ phase }) => phase === "fit" && act() });
  // Five and six have no common factor, so every learner meets every ending.
  if (turn % 5 === 1) {
    const run = whenFitting(() => stopper.abort());
    return assert.rejects(learner.fit(frame, run), { name: "AbortError" });
  }
  if (turn % 5 === 2) {
    const run = whenFitting(() => assert.fail("from the listener"));
    return assert.rejects(learner.fit(frame, run), /from the listener/);
  }
  if (turn % 5 === 3 && ["network", "components"].includes(name))
    return assert.rejects(learner.fit(unusable), { code: "invalid-data" });
  await save(await learner.fit(frame), path);
  await (await load(path)).transform(frame);
}

async function usageAfter(fits) {
  let resident = Infinity;
  // The allocator keeps some of what is freed, so the least of several readings is taken.
  for (const turn of range(fits)) {
    await fitOnce(turn);
    if (turn < fits - 20) continue;
    for (const _ of range(2)) await setImmediate(collect());
    resident = Math.min(resident, process.memoryUsage.rss());
  }
  const { heapUsed, external } = process.memoryUsage();
  const [threads, files] = ["task", "fd"].map((kind) => readdirSync(`/proc/self/${kind}`).length);
  return { resident, heapUsed, external, threads, files };
}

const skip = !existsSync("/proc/self/task") && "needs Linux";

test("memory, threads and files level off over 210 fits, of which many fail or are stopped", {
  skip,
}, async (context) => {
  const before = await usageAfter(60);
  const after = await usageAfter(210);
  context.diagnostic(JSON.stringify({ before, after }));
  const allowed = {
    resident: 40 * MEGABYTE,
    heapUsed: 4 * MEGABYTE,
    external: MEGABYTE,
    threads: 4,
    files: 0,
  };
  for (const [name, most] of Object.entries(allowed))
    assert.ok(after[name] - before[name] <= most, `${name}: ${before[name]} to ${after[name]}`);
});
