import assert from "node:assert/strict";
import { test } from "node:test";
import { defineLoss, defineMetric, GBTRegressor, train } from "firesteel";
import { FEATURES, mixedTable, predictions } from "../support/index.js";

test("a defined metric takes the place of a built-in one of its name, also with weights", async () => {
  const metric = defineMetric({
    name: "brier",
    task: "classification",
    isLargerBetter: true,
    compute: () => 7,
  });
  const frame = mixedTable(200).select(...FEATURES, "answer");
  const { summary } = await train(frame, {
    label: "answer",
    effort: "quick",
    weight: "grade",
    metric,
  });
  assert.equal(summary.metrics.brier, 7);
  assert.deepEqual(summary.intervals.brier, [7, 7]);
  assert.equal(summary.weighted.metrics.brier, undefined);
});

test("so does a defined loss", async () => {
  defineLoss({
    name: "gamma",
    start: () => -3,
    derivatives(_, gradients, hessians) {
      gradients.fill(0);
      hessians.fill(1);
    },
  });
  const frame = mixedTable(50).withColumn("label", () => 5);
  const model = await new GBTRegressor({ inputCols: FEATURES, lossType: "gamma", maxIter: 1 }).fit(
    frame,
  );
  assert.deepEqual(await predictions(model, frame.head(1)), [-3]);
});
