import assert from "node:assert/strict";
import { test } from "node:test";
import { loadAddon } from "#internal/compute/addon.js";
import {
  decompose,
  nativeBackend,
  sparseScatter,
} from "#internal/compute/algebra/native-backend.js";
import { combine, inWorkspace, matrix, rowValues, write } from "#internal/compute/algebra/steps.js";
import { lossAndGradient, randomNetworks, tableFor } from "../support/algebra.js";
import { assertClose, dice, fixture, range, readJson } from "../support/index.js";

const doubles = nativeBackend(64);

test("a network's loss and gradient are scikit-learn's, on dense and sparse rows", async () => {
  for (const network of readJson(fixture("algebra-references.json")).networks) {
    for (const sparse of [false, true]) {
      const table = tableFor(network.rows, network.labels, { sparse });
      const { value, gradient } = await lossAndGradient(doubles, table, network);
      assertClose([value, gradient], [network.value, network.gradient], 1e-12);
    }
  }
});

test("gradients pass finite differences", async () => {
  const step = 1e-6;
  for (const { table, network } of randomNetworks(40)) {
    const { gradient } = await lossAndGradient(doubles, table, network);
    for (const [part, values] of network.parameters.entries()) {
      for (const at of new Set([0, values.length >> 1, values.length - 1])) {
        const lossAt = async (change) => {
          const parameters = network.parameters.with(part, values.with(at, values[at] + change));
          return (await lossAndGradient(doubles, table, { ...network, parameters })).value;
        };
        const slope = ((await lossAt(step)) - (await lossAt(-step))) / (2 * step);
        assertClose(gradient[part][at], slope, 1e-7);
      }
    }
  }
});

test("32 bits agree with 64, and every instruction set gives the same bits", async (context) => {
  context.after(() => delete process.env.FIRESTEEL_INSTRUCTION_SET);
  for (const { table, network } of randomNetworks(3000)) {
    const exact = await lossAndGradient(doubles, table, network);
    const single = await lossAndGradient(nativeBackend(32), table, network);
    assertClose(Object.values(single), Object.values(exact), 1e-5);
    for (const name of (await loadAddon()).instructionSets) {
      process.env.FIRESTEEL_INSTRUCTION_SET = name;
      assert.deepEqual(await lossAndGradient(nativeBackend(32), table, network), single);
      assert.deepEqual(await lossAndGradient(doubles, table, network), exact);
    }
  }
});

test("a decomposition gives each value its own digits, however the columns are scaled", async () => {
  const { normal } = dice(1);
  const size = 37;
  const rows = range(80).map(() => range(size).map((slot) => normal() * 10 ** (slot / 3)));
  const gram = range(size).map((one) =>
    range(size).map((other) => rows.reduce((sum, row) => sum + row[one] * row[other], 0)),
  );
  const { values, vectors } = await decompose(Float64Array.from(gram.flat()), 1e-13, {});
  assert.equal(values.length, size);
  for (const [index, value] of values.entries()) {
    const along = rows.map((row) =>
      row.reduce((sum, own, at) => sum + own * vectors[index * size + at], 0),
    );
    assertClose(along.reduce((sum, own) => sum + own * own, 0) / value, 1, 1e-7);
  }
});

test("a sparse scatter is made only where it is smaller than the table", async () => {
  const { below } = dice(1);
  const rows = range(500).map(() =>
    range(6)
      .with(below(5), -1)
      .map((own) => Number(own < 0))
      .with(5, below(9)),
  );
  const centres = Float64Array.of(0, 0, 0, 0, 0, 4);
  const scatterOf = (some, most) =>
    sparseScatter(tableFor(some, [], { sparse: true, centres }), most, {});
  const { rowStarts, indices, values } = await scatterOf(rows, 1e6);
  for (const slot of range(6)) {
    const found = new Array(6).fill(0);
    for (let at = rowStarts[slot]; at < rowStarts[slot + 1]; at++) found[indices[at]] = values[at];
    const sumWith = (other) =>
      rows.reduce(
        (sum, row) => sum + (row[slot] - centres[slot]) * (row[other] - centres[other]),
        0,
      );
    assert.deepEqual(found, range(6).map(sumWith));
  }
  assert.equal(await scatterOf(rows, 100), undefined);
  assert.equal(await scatterOf(rows.slice(0, 2), 1e6), undefined);
});

test("the addon refuses steps whose shapes, rows or indices are wrong", async () => {
  const table = tableFor(
    [
      [1, 0],
      [0, 2],
    ],
    [0, 7],
    { sparse: true },
  );
  const [weights, scores] = [matrix(2, 3), rowValues(3)];
  const layer = { kind: "layer", weights, activation: "relu", target: scores };
  const sweep = (...steps) => [{ kind: "sweep", steps }];
  const refused = (steps, batches, own = table) =>
    assert.rejects(
      inWorkspace(doubles, own, {}, (workspace) => workspace.run(steps, batches)),
      { code: "invalid-data" },
    );
  await refused([write(weights, new Float64Array(5))]);
  await refused([combine(weights, [matrix(3, 2)], [1])]);
  await refused([{ kind: "multiply", left: weights, right: weights, target: matrix(2, 3) }]);
  await refused(sweep({ ...layer, weights: matrix(3, 3) }));
  await refused(sweep(layer, { kind: "emit", source: scores, values: new Float64Array(5) }));
  await refused(sweep(layer, { kind: "deposit", source: scores, target: matrix(1, 3) }));
  await refused(sweep(layer, { kind: "loss", loss: "softmax", scores, factor: 1 }));
  await refused(sweep(layer), { rows: Int32Array.of(2) });
  await refused(
    sweep(layer),
    {},
    { ...table, matrix: { ...table.matrix, indices: Int32Array.of(0, 2) } },
  );
  const workspace = await doubles.open(table, {});
  workspace.close();
  await assert.rejects(workspace.run([]), /closed/);
});
