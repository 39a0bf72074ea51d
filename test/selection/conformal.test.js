import assert from "node:assert/strict";
import { test } from "node:test";
import {
  ConformalRegressor,
  DecisionTreeRegressor,
  evaluate,
  Frame,
  GBTRegressor,
  LinearRegression,
  LogisticRegression,
} from "firesteel";
import { endsOf, rowsNeeded } from "#internal/selection/conformal/ranks.js";
import { assertClose, dice, predictions, range, tableOf } from "../support/index.js";
import { assertParity } from "../support/onnx.js";

const line = new LinearRegression({ inputCols: ["x"] });
const noisy = (count, seed, noise) =>
  tableOf(count, seed, (random) => {
    const x = random.next();
    return { x, label: 3 * x - 1 + noise(random, x) };
  });

async function rowsOf(model, frame) {
  return (await model.transform(frame)).toObjects().map((row) => ({
    ...row,
    width: row.prediction_high - row.prediction_low,
    isCovered: row.prediction_low <= row.label && row.label <= row.prediction_high,
  }));
}
const meanOf = (rows, name) => rows.reduce((sum, row) => sum + row[name], 0) / rows.length;

test("the ends leave out no more than the level allows, and no fewer than they could", () => {
  assert.deepEqual([0.5, 0.8, 0.9, 0.95, 0.99].map(rowsNeeded), [3, 9, 19, 39, 199]);
  for (const seed of range(40)) {
    const { below, pick } = dice(seed);
    const level = pick([0.5, 0.8, 0.9, 0.95]);
    // Any one of these scores is as likely as another to be the new one, so the chance is exact.
    const all = range(rowsNeeded(level) + 1 + below(60)).map(
      (at, _, { length }) => at - length / 2,
    );
    const covered = all.filter((score, at) => {
      const [low, high] = endsOf(Float64Array.from(all.toSpliced(at, 1)), level);
      return low <= score && score <= high;
    }).length;
    assert.ok(
      covered >= level * all.length - 1e-9 && covered < level * all.length + 2,
      `seed ${seed}`,
    );
  }
});

test("intervals widen with the noise, and cover both the calm rows and the wild", async () => {
  const noise = ({ normal }, x) => normal() * (0.1 + x);
  const [training, fresh] = [noisy(3000, 1, noise), noisy(6000, 2, noise)];
  const model = await new ConformalRegressor({ regressor: line, level: 0.8 }).fit(training);
  assert.deepEqual(
    await predictions(model, fresh),
    await predictions(await line.fit(training), fresh),
  );
  const rows = await rowsOf(model, fresh);
  for (const from of [0, 0.4, 0.8]) {
    const some = rows.filter(({ x }) => x >= from && x < from + 0.2);
    assertClose(meanOf(some, "isCovered"), 0.8, 0.06);
    // The middle 80% of a normal distribution is 2.563 deviations wide.
    assertClose(meanOf(some, "width") / (2.563 * (0.2 + from)), 1, 0.2);
  }
  await assertParity(model, fresh.head(500));

  const { metrics, baseline, intervals, warnings } = await evaluate(model, fresh.head(1000));
  const scored = rows.slice(0, 1000);
  assertClose(
    [metrics.coverage, metrics.intervalWidth],
    [meanOf(scored, "isCovered"), meanOf(scored, "width")],
    1e-12,
  );
  assert.ok(intervals.coverage[0] < metrics.coverage && metrics.coverage < intervals.coverage[1]);
  assert.equal(baseline.coverage, 0.8);
  assert.ok(baseline.intervalWidth > metrics.intervalWidth);
  assert.deepEqual(warnings, []);

  const wilder = await evaluate(
    model,
    noisy(300, 3, (random, x) => 2 * noise(random, x)),
  );
  assert.match(
    wilder.warnings.find(({ code }) => code === "low-coverage").message,
    /should hold 80%/,
  );
});

test("skewed errors give the quantiles of their own distribution", async () => {
  const training = noisy(3000, 1, ({ next }) => -Math.log(1 - next()) - 1);
  const rows = await rowsOf(
    await new ConformalRegressor({ regressor: line }).fit(training),
    training,
  );
  const ends = ["low", "high"].map(
    (end) => meanOf(rows, `prediction_${end}`) - meanOf(rows, "prediction"),
  );
  assertClose(ends, [-Math.log(0.95) - 1, -Math.log(0.05) - 1], 0.1);
});

test("neither a tree that memorises nor many idle columns make intervals too narrow", async () => {
  const table = (count, seed) =>
    tableOf(count, seed, ({ next, normal }) => ({
      ...Object.fromEntries(range(12).map((at) => [`x${at}`, next()])),
      label: normal(),
    }));
  const fresh = table(1500, 100);
  let coverage = 0;
  for (const seed of range(6)) {
    const regressor = new DecisionTreeRegressor({ maxDepth: 30 });
    const model = await new ConformalRegressor({ regressor }).fit(table(300, seed));
    coverage += meanOf(await rowsOf(model, fresh), "isCovered") / 6;
  }
  assertClose(coverage, 0.9, 0.03);
});

test("the errors are those of new groups, and rows of weight 0 have none", async () => {
  const rows = noisy(150, 1, ({ normal }) => normal())
    .toObjects()
    .flatMap((row, group) => range(5).map(() => ({ ...row, group, weight: 1 })));
  const junk = range(200).map((at) => ({ x: at / 200, label: 1e6, group: at, weight: 0 }));
  const regressor = new DecisionTreeRegressor({
    inputCols: ["x"],
    weightCol: "weight",
    maxDepth: 30,
    maxBins: 255,
  });
  const fresh = noisy(1000, 2, ({ normal }) => normal());
  const scoresOf = async (options) => {
    const frame = Frame.fromObjects([...rows, ...junk]);
    const model = await new ConformalRegressor({ regressor, ...options }).fit(frame);
    return (await evaluate(model, fresh)).metrics;
  };
  assert.ok((await scoresOf({})).coverage < 0.5);
  const { coverage, intervalWidth } = await scoresOf({ groupBy: "group" });
  assert.ok(coverage > 0.83 && intervalWidth < 7, `${coverage}, ${intervalWidth}`);
});

test("if no label is negative, no low end is, and every interval holds its prediction", async () => {
  const counts = tableOf(600, 1, ({ next }) => {
    const x = next();
    return { x, label: next() < x ? Math.floor(-5 * x * Math.log(1 - next())) : 0 };
  });
  const regressor = new GBTRegressor({ lossType: "poisson", maxIter: 20, numLeaves: 4 });
  const model = await new ConformalRegressor({ regressor }).fit(counts);
  const rows = await rowsOf(model, counts);
  assert.equal(Math.min(...rows.map((row) => row.prediction_low)), 0);
  assert.ok(
    rows.every(
      (row) => row.prediction_low <= row.prediction && row.prediction <= row.prediction_high,
    ),
  );
  await assertParity(model, counts);
});

test("where most labels are 0, the low ends do not leave them out", async () => {
  const claims = tableOf(2000, 1, ({ next }) => {
    const x = next();
    return { x, label: next() < 0.1 * x ? 1000 * next() : 0 };
  });
  const rows = await rowsOf(await new ConformalRegressor({ regressor: line }).fit(claims), claims);
  assert.ok(
    meanOf(
      rows.filter(({ label }) => label === 0),
      "isCovered",
    ) > 0.99,
  );
});

test("a model that never errs has intervals of no width", async () => {
  const frame = tableOf(200, 1, ({ below }) => ({ x: below(2) })).withColumn(
    "label",
    ({ x }) => 4 * x,
  );
  const model = await new ConformalRegressor({ regressor: new DecisionTreeRegressor() }).fit(frame);
  const { coverage, intervalWidth } = (await evaluate(model, frame)).metrics;
  assert.deepEqual([coverage, intervalWidth], [1, 0]);
});

test("too few rows for the level, a wrong level and a taken name are refused", async () => {
  const frame = noisy(19, 1, ({ normal }) => normal());
  const fit = (rows, options) => new ConformalRegressor({ regressor: line, ...options }).fit(rows);
  const model = await fit(frame, { predictionCol: "guess" });
  assert.deepEqual(
    model.outputs.map(({ name }) => name),
    ["guess", "guess_low", "guess_high"],
  );
  await assert.rejects(
    fit(frame.head(18)),
    /level 0.9 needs the errors of at least 19 rows, but only 18/,
  );
  await assert.rejects(
    fit(frame, { lowCol: "x" }),
    /the output "x" has the name of another column/,
  );
  assert.throws(() => fit(frame, { level: 90 }), /level must be a number above 0 and below 1/);
  assert.throws(() => fit(frame, { regressor: new LogisticRegression() }), /must be a regressor/);
});
