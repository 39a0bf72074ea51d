import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { load, scorer } from "firesteel";
import { loadRuntime } from "#internal/formats/onnx/runtime.js";
import { median } from "../support.js";

/** @typedef {import("./measure.js").Flight} Flight */

/**
 * Microseconds a call, each awaited before the next begins.
 * @param {(index: number) => Promise<unknown>} call
 * @param {number} rowCount
 * @param {number} seconds
 */
async function timeCalls(call, rowCount, seconds) {
  const begin = performance.now();
  let calls = 0;
  do {
    for (let turn = 0; turn < 100; turn++) await call(calls++ % rowCount);
  } while (performance.now() - begin < 1000 * seconds);
  return (1000 * (performance.now() - begin)) / calls;
}

/** @param {import("./measure.js").Plan} plan */
export async function printOneRow({ folder, rows, runs, seconds }) {
  const runtime = await loadRuntime();
  if (!runtime) return console.log("\nOne row was skipped: onnxruntime-node is not installed.");
  const live = scorer(await load(join(folder, "model.firesteel")));
  const file = readFileSync(join(folder, "model.onnx"));
  // Its default is a thread for each core, which may or may not be the quicker for one row.
  const single = await runtime.InferenceSession.create(file, { intraOpNumThreads: 1 });
  const threaded = await runtime.InferenceSession.create(file, {});

  /** @param {Flight} flight */
  const feedsOf = ({ date, distance, origin, destination }) => ({
    date: new runtime.Tensor("float64", Float64Array.of(Date.parse(date)), [1, 1]),
    distance: new runtime.Tensor("float64", Float64Array.of(distance), [1, 1]),
    origin: new runtime.Tensor("string", [origin], [1, 1]),
    destination: new runtime.Tensor("string", [destination], [1, 1]),
  });
  /** @param {number} index */
  const rowAt = (index) => /** @type {Flight} */ (rows[index]);
  /**
   * @param {typeof single} session
   * @param {number} index
   */
  const answerIn = async (session, index) => {
    const { prediction, probability } = await session.run(feedsOf(rowAt(index)));
    return {
      prediction: prediction?.data[0] === 1,
      probability: { false: probability?.data[0], true: probability?.data[1] },
    };
  };
  for (let index = 0; index < 200; index++) {
    const [ours, theirs] = [await live.predict(rowAt(index)), await answerIn(single, index)];
    assert.ok(Math.abs(Number(ours.probability?.true) - Number(theirs.probability.true)) < 1e-9);
  }

  const feeds = rows.map(feedsOf);
  /** @type {[string, (index: number) => Promise<unknown>][]} */
  const calls = [
    ["Firesteel, object to answer", (index) => live.predict(rowAt(index))],
    ["onnxruntime, object to answer, one thread", (index) => answerIn(single, index)],
    ["onnxruntime, object to answer, its default threads", (index) => answerIn(threaded, index)],
    ["onnxruntime, ready-made tensors, one thread", (index) => single.run(feeds[index] ?? {})],
  ];
  const times = calls.map(() => /** @type {number[]} */ ([]));
  // The first round only warms up.
  for (let round = 0; round <= runs; round++) {
    for (const [index, [, call]] of calls.entries()) {
      const time = await timeCalls(call, rows.length, seconds);
      if (round > 0) times[index]?.push(time);
    }
  }
  await Promise.all([single.release(), threaded.release()]);

  console.log(`\nonnxruntime-node ${runtime.env.versions.node}; medians of ${runs} runs.\n`);
  console.log("| one row | microseconds | range | times Firesteel's |\n| --- | --- | --- | --- |");
  for (const [index, own] of times.entries()) {
    const range = [Math.min(...own), Math.max(...own)].map((time) => time.toFixed(1)).join(" to ");
    const ratio = (median(own) / median(times[0] ?? [])).toFixed(2);
    console.log(`| ${calls[index]?.[0]} | ${median(own).toFixed(1)} | ${range} | ${ratio} |`);
  }
}
