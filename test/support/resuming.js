import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { loadAddon } from "#internal/compute/addon.js";
import { scratch } from "./index.js";

/** Runs `work`, with `change(job, boost)` standing in for the addon's own function. */
export async function withBoosting(change, work) {
  const addon = await loadAddon();
  const { boost } = addon;
  addon.boost = (job) => change(job, boost);
  try {
    return await work();
  } finally {
    addon.boost = boost;
  }
}

/**
 * Aborts `work(signal)` when its fit number `place` has grown exactly so many rounds, however fast
 * the machine is.
 */
export function abortedAt(rounds, work, place = 0) {
  const stopper = new AbortController();
  let fits = 0;
  const change = (job, boost) => {
    if (fits++ !== place) return boost(job);
    const handle = boost({ ...job, options: { ...job.options, rounds } });
    const result = handle.result.then(() => {
      stopper.abort(new Error("enough"));
      throw Object.assign(new Error("the job was cancelled"), { code: "cancelled" });
    });
    return { ...handle, result };
  };
  return withBoosting(change, () => assert.rejects(work(stopper.signal), /enough/));
}

/** A fit that is stopped after each of these rounds must end as an unbroken one does. */
export async function assertResumes(learner, frame, stops, run = {}) {
  const checkpoint = scratch("fit.checkpoint");
  const events = [];
  const own = { ...run, checkpoint, onCheckpoint: ({ kind }) => events.push(kind) };
  for (const rounds of stops)
    await abortedAt(rounds, (signal) => learner.fit(frame, { ...own, signal, threads: 3 }));
  const { state } = await learner.fit(frame, { ...own, threads: 2 });
  assert.deepEqual(state, (await learner.fit(frame, { ...run, threads: 1 })).state);
  assert.deepEqual(
    events.filter((kind) => kind !== "saved"),
    stops.map(() => "resumed"),
  );
  assert.ok(!existsSync(checkpoint));
}
