import assert from "node:assert/strict";
import { test } from "node:test";
import { Frame, read } from "firesteel";
import { readFrame, writeFrame } from "#internal/benchmark/frame-files.js";
import { scoreOf } from "#internal/benchmark/score.js";
import { withSplit } from "#internal/benchmark/split.js";
import { checkRun } from "#internal/core/running/run.js";
import { assertClose, FEATURES, mixedTable, scratch, valuesOf } from "../support/index.js";

const run = checkRun("test", {});

test("a frame reaches another process unchanged", async () => {
  const sparse = await read(scratch("rows.libsvm", "1 1:0.5 7:2\n0 3:-1\n1 2:1e-300\n"));
  const odd = Frame.fromColumns({
    dtype: ["dtype", null, 'a\n"\ud800'],
    single: Float32Array.of(0.1, Number.NaN, -Infinity),
    pair: [
      [1, 2],
      [3, 4],
      [5, 6],
    ],
  });
  for (const frame of [sparse, odd, ...[1, 2, 3].map((seed) => mixedTable(7 ** seed, seed))]) {
    const path = scratch("frame");
    await writeFrame(frame, path);
    const copy = await readFrame(path);
    assert.deepEqual([copy.schema, copy.toObjects()], [frame.schema, frame.toObjects()]);
  }
});

const training = Frame.fromColumns({
  size: [1, 2, 3, 4],
  kind: ["b", "a", "b", "a"],
  cost: [1, 2, 4, 8],
});

test("classes are scored in ascending order, and a certain mistake has a bounded cost", () =>
  withSplit(training, { label: "kind", test: training }, async (split) => {
    const chances = Float64Array.of(0.2, 0.8, 0.6, 0.4, 1, 0, 0.9, 0.1);
    const { score, error, metrics } = await scoreOf(split, chances, run);
    assertClose(
      [score, metrics.accuracy, error],
      [0.5, 0.75, -Math.log(0.8 * 0.6 * 1e-7 * 0.9) / 4],
      1e-12,
    );
  }));

test("predictions must be finite, and one for each row", () =>
  withSplit(
    training,
    { label: "cost", task: "regression", metric: "mae", test: training },
    async (split) => {
      const scored = (...values) => scoreOf(split, Float64Array.from(values), run);
      const { score, error } = await scored(1, 2, 1, 4);
      assert.deepEqual([score, error], [1.75, 2.5]);
      await assert.rejects(scored(1, 2, 3), /3 numbers, not 1 for each of 4 test rows/);
      await assert.rejects(scored(1, 2, Number.NaN, 4), /NaN for test row 3/);
    },
  ));

test("groups are held out whole, are drawn whole for the interval, and are no feature", () => {
  const frame = mixedTable(200).select(...FEATURES, "value");
  return withSplit(
    frame,
    { label: "value", group: "grade" },
    async ({ features, answers, groupBy }) => {
      const held = new Set(valuesOf(answers, groupBy));
      assert.equal(frame.filter(({ grade }) => held.has(grade)).rowCount, answers.rowCount);
      assert.ok(!features.includes("grade"));
    },
  );
});
