import assert from "node:assert/strict";
import { test } from "node:test";
import { setImmediate } from "node:timers/promises";
import {
  BaggedEstimator,
  CrossValidator,
  crossValPredict,
  GBTRegressor,
  ParamGridBuilder,
  RegressionEvaluator,
} from "firesteel";
import { CLUSTER } from "#internal/core/cluster/cluster.js";
import { checkRun } from "#internal/core/running/run.js";
import { fitsAtOnce, sideBySide } from "#internal/core/running/side-by-side.js";
import { FEATURES, mixedTable, predictions, range } from "../support/index.js";
import { ThreadCount } from "../support/thread-count.js";

async function turns(count) {
  for (const _ of range(count)) await setImmediate();
}

test("tasks divide all the threads, and never take more", async () => {
  for (const threads of [1, 2, 7, 64]) {
    for (const count of [1, 5, 15, 33, 70]) {
      for (const atOnce of [1, 4, Infinity]) {
        const used = new ThreadCount();
        const results = await sideBySide(count, atOnce, { threads }, (index, run) =>
          used.during(run.threads, () => turns(1).then(() => index)),
        );
        assert.deepEqual(results, range(count));
        assert.deepEqual(used.peak, { threads, fits: Math.min(threads, count, atOnce) });
      }
    }
  }
});

test("large tables and the ranks of a cluster fit in turn", () => {
  const run = checkRun("test", { threads: 8 });
  assert.equal(fitsAtOnce(1000, run), 8);
  assert.equal(fitsAtOnce(1e8, run), 1);
  assert.equal(fitsAtOnce(1000, { ...run, [CLUSTER]: { isShared: true } }), 1);
});

test("the first task's failure is thrown, whichever came first, once all have ended", async () => {
  const ended = [];
  const work = sideBySide(8, 4, { threads: 4 }, async (index, { signal }) => {
    await turns([6, 4, 1, 8][index]);
    ended.push(signal.aborted ? `${index} stopped` : index);
    if (index > 0) throw new Error(`task ${index}`);
  });
  await assert.rejects(work, /task 1/);
  assert.deepEqual(ended, [2, 1, 0, "3 stopped"]);
});

const frame = mixedTable(200);

test("folds and candidates run side by side, and give one result on any threads", async (context) => {
  const learner = new GBTRegressor({ labelCol: "value", inputCols: FEATURES, maxIter: 3 });
  const evaluator = new RegressionEvaluator({ labelCol: "value", metricName: "rmse" });
  const searchOver = async (leaves, threads) => {
    const estimatorParamMaps = new ParamGridBuilder().addGrid(learner, "numLeaves", leaves).build();
    const search = new CrossValidator({
      estimator: learner,
      estimatorParamMaps,
      evaluator,
      numFolds: 5,
    });
    return (await search.fit(frame, { threads })).avgMetrics;
  };
  const bag = new BaggedEstimator({ estimator: learner, numFolds: 5 });
  const cases = [
    [15, (threads) => searchOver([2, 4, 8], threads)],
    [5, (threads) => searchOver([4], threads)],
    [5, async (threads) => predictions(await bag.fit(frame, { threads }), frame)],
    [
      5,
      async (threads) =>
        (await crossValPredict(learner, frame, { numFolds: 5, threads })).toObjects(),
    ],
  ];
  let used;
  const { fit } = GBTRegressor.prototype;
  // Each fit waits, so that all which may begin with it do.
  context.mock.method(GBTRegressor.prototype, "fit", function (rows, run) {
    return used.during(run.threads, () => turns(3).then(() => fit.call(this, rows, run)));
  });
  for (const [fits, resultOn] of cases) {
    let first;
    for (const threads of [1, 2, 7, 64]) {
      used = new ThreadCount();
      const result = await resultOn(threads);
      first ??= result;
      assert.deepEqual(result, first);
      assert.deepEqual(used.peak, { threads, fits: Math.min(threads, fits) });
    }
    assert.ok(first.length > 0);
  }
});
