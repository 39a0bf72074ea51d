import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { setImmediate } from "node:timers/promises";
import { DataError, GBTClassifier, GBTRegressor } from "firesteel";
import { Checkpoint } from "#internal/core/running/checkpoint.js";
import { raceOverBags } from "#internal/models/trees/race.js";
import { dice, FEATURES, mixedTable, predictions, range, scratch } from "../support/index.js";
import { abortedAt, withBoosting } from "../support/resuming.js";
import { ThreadCount } from "../support/thread-count.js";

/**
 * `losses` has each shape's best loss on every bag, or on each. A fit is named by shape and bag, and
 * lasts as long as `work` does.
 */
async function race(losses, { bagCount = 5, wholeFits = Infinity, threads = 1, work } = {}) {
  const begun = [];
  let ended = 0;
  const fits = await raceOverBags({
    shapes: Object.keys(losses),
    bagCount,
    run: { threads },
    atOnce: threads,
    toFill: threads,
    async fit(shape, bag, run) {
      begun.push(shape + bag);
      await work?.(shape + bag, run);
      const best = losses[shape][bag] ?? losses[shape];
      return { name: shape + bag, validationLosses: [best + 9, best, best + begun.length] };
    },
    isCutShort: () => ++ended > wholeFits,
  });
  return { begun: begun.join(" "), kept: fits.map(({ name }) => name).join(" ") };
}

test("a loser leaves after each of the first two bags, and the rest take turns", async () => {
  assert.deepEqual(await race({ a: 1.03, b: 1, c: 1.02, d: 1.01 }), {
    begun: "a0 b0 c0 d0 b1 d1 c1 b2 d3 b4",
    kept: "b0 b1 b2 b4 d0 d1 d3",
  });
});

test("a shape that is far behind leaves at once, whatever the sign of the loss", async () => {
  const alone = { begun: "a0 b0 b1 b2", kept: "b0 b1 b2" };
  assert.deepEqual(await race({ a: 1.1, b: 1 }, { bagCount: 3 }), alone);
  assert.deepEqual(await race({ a: -0.9, b: -1 }, { bagCount: 3 }), alone);
  assert.equal((await race({ a: -0.99, b: -1 }, { bagCount: 2 })).kept, "b0 b1 a0 a1");
});

test("the second bag can overturn the first", async () => {
  assert.equal((await race({ a: [1, 2], b: [1.01, 1, 1] }, { bagCount: 3 })).kept, "b0 b1 b2");
});

test("a race that is cut short keeps its leaders' whole fits, or else the one it began", async () => {
  const losses = { a: 1.5, b: 1, c: 1.01 };
  const keptAfter = async (wholeFits) => (await race(losses, { wholeFits })).kept;
  assert.deepEqual(await race(losses, { wholeFits: 0 }), { begun: "a0", kept: "a0" });
  assert.equal(await keptAfter(1), "a0");
  assert.equal(await keptAfter(2), "b0");
  assert.equal(await keptAfter(4), "b0 b1 c0");
});

test("a race keeps the same fits on any threads, in whatever order they end", async () => {
  for (const seed of range(30)) {
    const { next, below } = dice(seed);
    const shapes = [..."abcd"].slice(0, 1 + (seed % 4));
    const losses = Object.fromEntries(
      shapes.map((shape) => [shape, range(6).map(() => 1 + next() / 10)]),
    );
    const bagCount = 2 + below(5);
    const { kept } = await race(losses, { bagCount });
    for (const threads of [2, 7, 12, 64]) {
      const used = new ThreadCount();
      const work = (_, run) =>
        used.during(run.threads, async () => {
          for (const _ of range(1 + below(4))) await setImmediate();
          run.signal.throwIfAborted();
        });
      assert.equal((await race(losses, { bagCount, threads, work })).kept, kept);
      assert.deepEqual([used.peak.threads, used.fits], [threads, 0]);
      if (threads === 64) assert.equal(used.peak.fits, shapes.length * bagCount);
    }
  }
});

test("a fit that was begun early is stopped, or may fail, once it is not needed", async () => {
  const failing =
    (failed) =>
    async (name, { signal }) => {
      if (name === failed) throw new DataError(name);
      if (name === "a1") await once(signal, "abort");
      await setImmediate();
    };
  const keptIf = async (failed) =>
    (await race({ a: 2, b: 1 }, { bagCount: 3, threads: 6, work: failing(failed) })).kept;
  assert.equal(await keptIf("a2"), "b0 b1 b2");
  await assert.rejects(keptIf("b2"), /b2/);
});

test("of fits that were all cut short, the best on the first bag is kept", async () => {
  assert.equal((await race({ a: 2, b: [1, 0], c: 3 }, { threads: 64, wholeFits: 0 })).kept, "b0");
});

const frame = mixedTable(300);
const options = { labelCol: "value", inputCols: FEATURES, maxIter: 10, numBags: 3 };

test("a better rival makes the model, and a worse one leaves it as it was", async () => {
  const fitted = async (own) =>
    predictions(await new GBTRegressor({ ...options, ...own }).fit(frame), frame);
  const [bold, timid] = [{ stepSize: 0.3 }, { stepSize: 0.001 }];
  const alone = await fitted(bold);
  assert.deepEqual(await fitted({ ...timid, rivals: [bold] }), alone);
  assert.deepEqual(await fitted({ ...bold, rivals: [timid] }), alone);
});

const rivals = [{ numLeaves: 4, minInstancesPerNode: 3 }];
const sampled = { ...options, featureSubsetStrategy: 0.5, rivals };

test("bags run side by side, and share their bins only if all shapes sample columns", async () => {
  for (const [own, isShared] of [
    [sampled, true],
    [{ ...sampled, rivals: [{ featureSubsetStrategy: "all" }] }, false],
  ]) {
    let first;
    for (const threads of [1, 2, 7, 64]) {
      const [used, tables] = [new ThreadCount(), new Set()];
      const watch = (job, boost) => {
        tables.add(job.table.bins);
        const handle = boost(job);
        return { ...handle, result: used.during(job.run.threads, () => handle.result) };
      };
      const { state } = await withBoosting(watch, () =>
        new GBTRegressor(own).fit(frame, { threads }),
      );
      first ??= state;
      assert.deepEqual(state, first);
      assert.deepEqual([used.peak.threads, used.fits], [threads, 0]);
      assert.ok(used.peak.fits >= Math.min(threads, 5));
      assert.deepEqual([...tables].map(Boolean), [isShared]);
    }
  }
});

test("a race resumes on other threads to the same model", async () => {
  const learner = new GBTRegressor(sampled);
  const { state } = await learner.fit(frame);
  for (const [before, after] of [
    [1, 7],
    [7, 1],
  ]) {
    const events = [];
    const run = {
      checkpoint: scratch("race.checkpoint"),
      onCheckpoint: ({ kind }) => events.push(kind),
    };
    await abortedAt(4, (signal) => learner.fit(frame, { ...run, signal, threads: before }), 1);
    assert.deepEqual((await learner.fit(frame, { ...run, threads: after })).state, state);
    assert.deepEqual(new Set(events), new Set(["saved", "resumed"]));
  }
});

test("bags that are all cut short, or out of time, still make a model", async () => {
  const endless = { ...sampled, maxIter: 100_000 };
  const checkpoint = new Checkpoint(scratch("race.checkpoint"), {});
  const onProgress = () => checkpoint.hasRounds() && checkpoint.cutShort.abort();
  const models = [
    await new GBTRegressor(endless).fit(frame, { checkpoint, onProgress, threads: 7 }),
    await new GBTRegressor({ ...endless, timeBudget: 1e-6 }).fit(frame, { threads: 7 }),
  ];
  assert.deepEqual(
    models.map(({ state }) => [state.fitCount, state.outOfTime]),
    [
      [1, undefined],
      [1, true],
    ],
  );
});

test("bad rivals and time budgets are refused by name", async () => {
  for (const Learner of [GBTRegressor, GBTClassifier]) {
    for (const [bad, message] of [
      [{ rivals: { numLeaves: 4 } }, /rivals/],
      [{ rivals: [4] }, /rivals/],
      [{ rivals: [null] }, /rivals/],
      [{ rivals: [{ numLeaves: 1 }] }, /rivals/],
      [{ rivals: [{ maxIter: 5 }] }, /rivals.*numLeaves/],
      [{ rivals: [{ numLeaves: 4 }], numBags: 1 }, /rivals.*numBags/],
      ...[0, -1, Number.NaN, "soon"].map((timeBudget) => [{ timeBudget }, /timeBudget/]),
    ])
      await assert.rejects(
        async () => new Learner({ ...options, labelCol: "count", ...bad }).fit(frame),
        { name: "OptionError", message },
      );
  }
});
