import assert from "node:assert/strict";
import { test } from "node:test";
import { Frame, Imputer, train } from "firesteel";
import { tableOf } from "../support/index.js";
import { assertParity } from "../support/onnx.js";

test("the linear member goes without columns that are huge or nearly empty, and takes later infinities", async () => {
  const frame = tableOf(64, 1, ({ normal }, row) => ({
    x: (row % 2) + normal() / 100,
    huge: row % 9 ? normal() : 1e300,
    sparse: row === 3 ? 1 : null,
    y: row % 2 === 0,
  }));
  const set = { numBags: 2, maxIter: 3 };
  const { model, summary } = await train(frame, { label: "y", effort: "best", holdout: 0, set });
  assert.ok(summary.features.some(({ name }) => name === "sparse"));
  assert.ok(summary.blend.members.some(({ name }) => name === "linear model"));
  const later = Frame.fromObjects([{ x: Infinity, huge: 0, sparse: 1 }]);
  assert.ok((await model.transform(later)).toObjects()[0].probability.every(Number.isFinite));
});

test("an Imputer can count infinite numbers as missing, in ONNX too", async () => {
  const frame = Frame.fromObjects([1, 3, Infinity, -1e300, null].map((x) => ({ x })));
  const model = await new Imputer({ inputCol: "x", outputCol: "filled", imputeInfinite: true }).fit(
    frame,
  );
  assert.deepEqual([...(await model.transform(frame)).numbers("filled")], [1, 3, 2, 2, 2]);
  await assertParity(model, frame);
});
