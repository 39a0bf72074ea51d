import assert from "node:assert/strict";
import { test } from "node:test";
import { Frame, folds } from "firesteel";
import { dice, range, tableOf, valuesOf } from "../support/index.js";

const table = (count, seed = 1) =>
  tableOf(count, seed, ({ below, next }, id) => ({
    id,
    rare: next() < 0.1,
    group: `g${below(count / 4)}`,
    day: new Date(Date.UTC(2024, 0, below(count / 3))),
  }));
const idsOf = (frame) => valuesOf(frame, "id");
const ascending = (left, right) => left - right;

test("every row is scored once in each repeat, and never by a model that learnt from it", () => {
  for (const seed of range(30)) {
    const { below, pick } = dice(seed);
    const frame = table(60 + below(200), seed);
    const by = pick([{}, { stratifyBy: "rare" }, { groupBy: "group" }]);
    const [numFolds, repeats] = [2 + below(8), 1 + below(3)];
    const all = [...folds(frame, { numFolds, repeats, seed, ...by })];
    assert.equal(all.length, numFolds * repeats);
    for (const [training, held] of all)
      assert.deepEqual([...idsOf(training), ...idsOf(held)].sort(ascending), idsOf(frame));
    const scored = range(repeats).map((repeat) =>
      all.slice(repeat * numFolds, (repeat + 1) * numFolds).flatMap(([, held]) => idsOf(held)),
    );
    for (const ids of scored) assert.deepEqual(ids.toSorted(ascending), idsOf(frame));
    if (repeats > 1) assert.notDeepEqual(scored[0], scored[1]);
  }
});

test("strata are even to within a row, and groups stay whole", () => {
  const frame = table(400);
  const counts = [...folds(frame, { stratifyBy: "rare" })].map(
    ([, held]) => valuesOf(held, "rare").filter(Boolean).length,
  );
  assert.ok(Math.max(...counts) - Math.min(...counts) <= 1);
  for (const [training, held] of folds(frame, { groupBy: "group" })) {
    const learnt = new Set(valuesOf(training, "group"));
    assert.ok(valuesOf(held, "group").every((group) => !learnt.has(group)));
  }
});

test("by time, a split or fold learns only from the past, and a day is never cut", () => {
  const frame = table(600);
  const all = [...folds(frame, { orderBy: "day" })];
  for (const [training, held] of [...all, frame.randomSplit([3, 1], { orderBy: "day" })])
    assert.ok(Math.max(...valuesOf(training, "day")) < Math.min(...valuesOf(held, "day")));
  for (const [index, [training, held]] of all.entries()) {
    assert.ok(Math.abs(held.rowCount - 100) < 15);
    assert.equal(training.rowCount + held.rowCount, all[index + 1]?.[0].rowCount ?? 600);
  }
});

test("foldCol gives the folds as they stand", () => {
  const frame = Frame.fromColumns({ id: range(5), part: ["b", "a", "b", "c", "a"] });
  assert.deepEqual(
    [...folds(frame, { foldCol: "part" })].map(([, held]) => idsOf(held)),
    [[0, 2], [1, 4], [3]],
  );
});

test("folds that cannot be made are refused with the cause", () => {
  const frame = table(40);
  assert.throws(() => folds(frame.head(3)), /3 rows are too few for 5 parts/);
  assert.throws(() => folds(frame, { groupBy: "rare" }), /distinct values of "rare" are too few/);
  assert.throws(() => folds(frame, { groupBy: "group", orderBy: "day" }), /not both/);
  assert.throws(() => folds(frame, { orderBy: "day", repeats: 2 }), /cannot be repeated/);
  assert.throws(() => folds(frame, { foldCol: "rare", groupBy: "group" }), /settles the folds/);
  assert.throws(
    () =>
      folds(
        frame.withColumn("day", (row) => (row.id === 7 ? null : row.day)),
        { orderBy: "day" },
      ),
    { row: 8 },
  );
});

test("every stratum is shared among the folds to within one row", () => {
  for (let rows = 100; rows < 110; rows++) {
    for (let rare = 5; rare < 13; rare++) {
      const frame = Frame.fromColumns({ y: range(rows).map((row) => row >= rows - rare) });
      const parts = [...folds(frame, { stratifyBy: "y" })].map(([, held]) => held);
      for (const counted of [parts, parts.map((held) => held.filter((row) => row.y))]) {
        const sizes = counted.map(({ rowCount }) => rowCount);
        assert.ok(Math.max(...sizes) - Math.min(...sizes) <= 1, String(sizes));
      }
    }
  }
});
