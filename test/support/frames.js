import assert from "node:assert/strict";
import { Frame } from "firesteel";
import { dice, range } from "./index.js";

export const slotsOf = (width) => range(width).map((slot) => ({ name: `s${slot}` }));

/** Each row is an object from slot to value. */
export function sparseColumn(width, rows, shift) {
  const rowStarts = [0];
  for (const row of rows) rowStarts.push(rowStarts.at(-1) + Object.keys(row).length);
  return {
    kind: "vector",
    storage: "sparse",
    slots: slotsOf(width),
    rowStarts: Int32Array.from(rowStarts),
    indices: Int32Array.from(rows.flatMap(Object.keys), Number),
    values: Float64Array.from(rows.flatMap(Object.values)),
    ...(shift && { shift: Float64Array.from(shift) }),
  };
}

/** Rows of numbers, stored without their zeros. */
export function sparseRows(rows) {
  const stored = rows.map((row) =>
    Object.fromEntries([...row.entries()].filter(([, value]) => value !== 0)),
  );
  return {
    ...sparseColumn(rows[0].length, stored),
    slots: rows[0].map((_, slot) => ({ name: String(slot) })),
  };
}

/** Every kind and storage of column, with gaps and few enough values to repeat. */
export function everyKind(count, seed = 1) {
  const { next, below, pick } = dice(seed);
  const gappy = (choices) => range(count).map(() => (next() < 0.15 ? null : pick(choices)));
  const entries = () =>
    range(count).map(() => Object.fromEntries(range(below(3)).map(() => [below(4), below(3)])));
  return Frame.fromColumns({
    id: range(count),
    amount: gappy([-Infinity, -2.5, -1, -1 - 2 ** -52, 0, 5e-324, 0.1, 1 / 3, 1e21, Infinity]),
    single: Float32Array.from(gappy([1.5, -0.1, 3]), (value) => value ?? Number.NaN),
    word: gappy(["b", "a", "B", "grün", "😀", "\uff21", 'it\'s, "so"\nlong a text', "NA"]),
    flag: gappy([true, false]),
    when: gappy([-1, 0, 1711846923456, Date.UTC(1600, 1, 29)].map((time) => new Date(time))),
    dense: {
      kind: "vector",
      storage: "dense",
      slots: slotsOf(2),
      values: Float64Array.from(range(2 * count), () => pick([0, 0, 1, 0.5, 0.5, Number.NaN])),
    },
    sparse: sparseColumn(4, entries()),
    shifted: sparseColumn(4, entries(), [0, -0.5, 2, 0]),
  });
}

export function assertSameFrame(actual, expected) {
  assert.deepEqual(actual.schema, expected.schema);
  assert.deepEqual(actual.toObjects(), expected.toObjects());
  for (const name of expected.columnNames)
    assert.deepEqual(actual.column(name).slots, expected.column(name).slots);
}
