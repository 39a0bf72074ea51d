import assert from "node:assert/strict";
import { test } from "node:test";
import { train } from "firesteel";
import { predictions, tableOf } from "../support/index.js";

const network = {
  label: "y",
  model: "mlp",
  effort: "good",
  set: { maxIter: 2, hiddenLayers: [8] },
};

test("networks for tables take infinite and huge numbers, which they clip", async () => {
  const frame = tableOf(80, 1, ({ normal }, row) => ({
    x: [Infinity, -1e300][row % 9] ?? normal(),
    y: normal(),
  }));
  const { model } = await train(frame, network);
  assert.ok((await predictions(model, frame)).every(Number.isFinite));
});

test("networks for tables refuse vectors, with the effort that takes them", async () => {
  const frame = tableOf(80, 1, ({ normal }) => ({ v: [normal(), normal()], y: normal() }));
  await assert.rejects(train(frame, network), /takes no vectors, such as "v".*quick/);
});
