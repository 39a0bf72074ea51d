import assert from "node:assert/strict";
import { test } from "node:test";
import { Frame, Pipeline, RollingStatistics } from "firesteel";
import { assertClose, dice, predictions, range, tableOf } from "../support/index.js";
import { assertParity } from "../support/onnx.js";

const statistics = ["count", "sum", "mean", "min", "max", "std"];
const shared = { inputCols: ["x"], orderCol: "time", groupCol: "unit", statistics };
const results = async (stage, frame) =>
  (await stage.transform(frame))
    .select(...stage.outputs.map(({ name }) => name))
    .toObjects()
    .map(Object.values);

function byDefinition(rows, index, { window, includeCurrent }) {
  const { unit, time } = rows[index];
  const values = rows
    .filter(
      (row, other) =>
        row.unit === unit &&
        (row.time < time || (includeCurrent && row.time === time && other <= index)),
    )
    .sort((left, right) => left.time - right.time)
    .slice(-window)
    .flatMap(({ x }) => x ?? []);
  const { length } = values;
  if (length === 0) return [0, null, null, null, null, null];
  const sum = values.reduce((total, value) => total + value);
  const squares = values.reduce((total, value) => total + (value - sum / length) ** 2, 0);
  return [
    length,
    sum,
    sum / length,
    Math.min(...values),
    Math.max(...values),
    length > 1 ? Math.sqrt(squares / (length - 1)) : null,
  ];
}

test("statistics equal their definition on shuffled rows with ties and gaps, in ONNX too", async () => {
  for (const seed of range(30)) {
    const options = { window: 1 + dice(seed).below(9), includeCurrent: seed % 2 === 0 };
    const frame = tableOf(80, seed, ({ pick, below, normal }) => ({
      unit: pick(["a", "b", null]),
      time: below(25),
      x: below(6) ? normal() : null,
    }));
    const rows = frame.toObjects();
    const expected = rows.map((_, index) => byDefinition(rows, index, options));
    const stage = new RollingStatistics({ ...shared, ...options });
    const actual = await results(stage, frame);
    assert.deepEqual(
      actual.flat().map((value) => value === null),
      expected.flat().map((value) => value === null),
    );
    assertClose(actual, expected, 1e-12);
    if (seed < 6) await assertParity(stage, frame);
  }
});

test("later rows change nothing, and a huge value leaves no trace once it has passed", async () => {
  const frame = tableOf(60, 1, ({ normal }, time) => ({
    unit: time % 2,
    time,
    x: time === 4 ? 1e30 : normal(),
  }));
  const stage = new RollingStatistics({ ...shared, window: 4 });
  const all = await results(stage, frame);
  for (const count of range(60))
    assert.deepEqual(await results(stage, frame.head(count)), all.slice(0, count));
  assertClose(
    all.slice(20),
    (await results(stage, frame.take(range(54).map((row) => row + 6)))).slice(14),
    1e-14,
  );
});

test("dates can give the order, and a row without a place is an error", async () => {
  const frame = Frame.fromColumns({
    day: [3, 1, 2].map((day) => new Date(Date.UTC(2024, 0, day))),
    x: [30, 10, 20],
  });
  const model = await new Pipeline([
    new RollingStatistics({ inputCols: ["x"], orderCol: "day", window: 2, minPeriods: 2 }),
  ]).fit(frame);
  assert.deepEqual(await predictions(model, frame, "x.mean2"), [25, null, 15]);
  assert.deepEqual(model.inputs.at(-1), { name: "day", kind: "date" });
  await assert.rejects(model.transform(frame.withColumn("day", [1, null, 2])), {
    column: "day",
    row: 2,
  });
});
