import assert from "node:assert/strict";
import { test } from "node:test";
import { DecisionTreeRegressor, explain, load, treeRules } from "firesteel";
import { pack } from "#internal/formats/container.js";
import { encodeOnnx } from "#internal/formats/onnx/export.js";
import { mixedTable, scratch, valuesOf } from "../support/index.js";
import { survives } from "../support/mutations.js";

for (const [format, cases] of Object.entries({ firesteel: 420, onnx: 170 })) {
  test(`a damaged .${format} file ends in a prediction or a FiresteelError, however it is used`, async () => {
    const { files, refused, answered } = await survives("damage-models.js", format, 0, cases);
    assert.ok(files < cases && refused > cases / 10 && answered > cases / 20);
  });
}

test("a tree that is one chain of 20,000 splits overflows no stack or string", async () => {
  const frame = mixedTable(100);
  const learner = new DecisionTreeRegressor({ labelCol: "value", inputCols: ["grade"] });
  const { type, state } = await learner.fit(frame);
  const length = 40_001;
  const byNode = (kind, valueAt) => kind.from({ length }, (_, node) => valueAt(node));
  const splits = (node) => node % 2 === 0 && node < length - 1;
  const ensemble = {
    ...state.ensemble,
    baseScores: Float64Array.of(0),
    treeStarts: Int32Array.of(0, length),
    feature: byNode(Int32Array, (node) => (splits(node) ? 0 : -1)),
    leftChild: byNode(Int32Array, (node) => node + 1),
    missingLeft: new Uint8Array(length),
    threshold: byNode(Float64Array, (node) => node - length),
    setStart: new Int32Array(length),
    value: byNode(Float64Array, (node) => node),
    gain: new Float64Array(length),
    rowCount: byNode(Float64Array, (node) => (splits(node) ? (length + 1 - node) / 2 : 1)),
  };
  const content = Buffer.concat(pack({ type, state: { ...state, ensemble } }));
  const model = await load(scratch("chain.firesteel", content));
  for (const rows of [frame.head(1), frame])
    assert.equal(valuesOf(await model.transform(rows), "prediction")[0], length - 1);
  await explain(model, frame.head(2));
  await encodeOnnx(model);
  assert.throws(() => treeRules(model), /too deep to print whole/);
  assert.match(treeRules(model, { maxDepth: 2 }), /19999 leaves/);
});
