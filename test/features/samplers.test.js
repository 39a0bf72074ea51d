import assert from "node:assert/strict";
import { test } from "node:test";
import {
  evaluate,
  LogisticRegression,
  Pipeline,
  RandomOverSampler,
  RandomUnderSampler,
  StringIndexer,
} from "firesteel";
import { assertClose, tableOf, valuesOf } from "../support/index.js";

const frame = tableOf(130, 1, ({ normal }, id) => ({
  id,
  x: normal() + (id < 100),
  label: id < 100 ? "most" : id < 123 ? "some" : "few",
}));
const countsOf = (rows, name) => valuesOf(rows.countBy(name), "count");

test("classes are brought to the ratio, by even repeats or by distinct rows", () => {
  const over = new RandomOverSampler({ ratio: 0.5 }).resample(frame);
  assert.deepEqual(countsOf(over, "label"), [100, 50, 50]);
  assert.deepEqual([...new Set(countsOf(over, "id"))], [8, 7, 3, 2, 1]);
  const under = (seed) => new RandomUnderSampler({ ratio: 0.25, seed }).resample(frame);
  assert.deepEqual([countsOf(under(0), "label"), countsOf(under(0), "id")[0]], [[28, 23, 7], 1]);
  assert.notDeepEqual(valuesOf(under(0), "id"), valuesOf(under(1), "id"));
});

test("a sampler acts only while fitting, and the baseline stays that of the real rows", async () => {
  const sampler = new RandomOverSampler();
  const learner = (labelCol) => new LogisticRegression({ labelCol, inputCols: ["x"] });
  const model = await new Pipeline([sampler, learner("label")]).fit(frame);
  assert.deepEqual(
    model.stages[1].coefficientMatrix,
    (await learner("label").fit(sampler.resample(frame))).coefficientMatrix,
  );
  assert.equal((await model.transform(frame.drop("label"))).rowCount, 130);
  const indexer = new StringIndexer({ inputCol: "label", outputCol: "index" });
  for (const stages of [
    [sampler, indexer],
    [new Pipeline([sampler]), indexer],
    [indexer, new RandomUnderSampler({ labelCol: "index" })],
  ]) {
    const { baseline } = await evaluate(
      await new Pipeline([...stages, learner("index")]).fit(frame),
      frame,
    );
    assertClose(baseline.accuracy, 100 / 130, 1e-12);
  }
  assert.deepEqual(
    model.target.shares,
    [7, 100, 23].map((count) => count / 130),
  );
});
