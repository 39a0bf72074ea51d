import { Frame } from "firesteel";
import { parametersFor, Stack } from "#internal/compute/algebra/layers.js";
import { inWorkspace, readAfter, write } from "#internal/compute/algebra/steps.js";
import { slotsOf, sparseRows } from "./frames.js";
import { dice, range } from "./index.js";

export const denseRows = (rows) => ({
  kind: "vector",
  storage: "dense",
  slots: slotsOf(rows[0].length),
  values: Float64Array.from(rows.flat()),
});

export const frameOf = (rows, sparse, more = {}) =>
  Frame.fromColumns({ features: (sparse ? sparseRows : denseRows)(rows), ...more });

export function tableFor(rows, labels, { sparse = false, ...more } = {}) {
  const { values, rowStarts, indices } = (sparse ? sparseRows : denseRows)(rows);
  const width = rows[0].length;
  return {
    matrix: { rowCount: rows.length, width, values, rowStarts, indices },
    centres: new Float64Array(width),
    scales: new Float64Array(width).fill(1),
    labels: Float64Array.from(labels),
    ...more,
  };
}

/** The mean loss, and its gradient as one array for each parameter. */
export function lossAndGradient(backend, table, { sizes, activation, loss, parameters }) {
  const [own, slopes] = [parametersFor(sizes), parametersFor(sizes)];
  return inWorkspace(backend, table, {}, async (workspace) => {
    const [value] = await workspace.run([
      ...own.map((one, at) => write(one, Float64Array.from(parameters[at]))),
      new Stack(sizes, activation).loss(loss, 1 / table.matrix.rowCount, own, slopes),
    ]);
    return { value, gradient: (await readAfter(workspace, [], slopes)).map((one) => [...one]) };
  });
}

/** Networks of every loss, activation and depth, on weighted rows of which some slots are centred. */
export function randomNetworks(rowCount) {
  return range(18).map((seed) => {
    const { next, below, normal } = dice(seed);
    const loss = ["softmax", "logistic", "squared"][seed % 3];
    const activation = ["sigmoid", "tanh", "relu"][Math.floor(seed / 3) % 3];
    const classCount = loss === "softmax" ? 3 + below(3) : 2;
    const hidden = range((seed >> 1) % 3).map(() => 1 + below(20));
    const sizes = [2 + below(20), ...hidden, loss === "softmax" ? classCount : 1];
    const rows = range(rowCount).map(() => {
      const density = next() ** 3;
      return range(sizes[0]).map(() => (next() < density ? normal() : 0));
    });
    const labels = rows.map(() => below(classCount));
    const table = tableFor(rows, labels, {
      sparse: seed % 2 === 0,
      centres: Float64Array.from(rows[0], () => (next() < 0.3 ? normal() : 0)),
      scales: Float64Array.from(rows[0], () => 0.5 + next()),
      weights: Float64Array.from(rows, () => 2 * next()),
    });
    const parameters = parametersFor(sizes).map((one) =>
      range(one.rowCount * one.columnCount).map(() => normal() / 2),
    );
    return { table, network: { sizes, activation, loss, parameters } };
  });
}

/** Two numbers whose product's sign is the label, which no linear model can learn, and a rare mark. */
export function crossedTable(count, seed, sparse = false) {
  const { next, normal } = dice(seed);
  const rows = range(count).map(() => [normal(), 1000 + 50 * normal(), Number(next() < 0.1), 0]);
  const amount = rows.map(([first, second, mark]) => (first * (second - 1000)) / 50 + mark);
  return frameOf(rows, sparse, {
    label: amount.map((value) => value > 0),
    amount: amount.map((value) => 1e6 + 1000 * value),
  });
}
