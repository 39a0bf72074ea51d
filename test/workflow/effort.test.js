// What the default recipe of train chooses and promises.
import assert from "node:assert/strict";
import { test } from "node:test";
import { compare, explain, Frame, load, permutationImportance, train, write } from "firesteel";
import {
  dice,
  firesteel,
  predictions,
  range,
  scratch,
  tableOf,
  valuesOf,
} from "../support/index.js";
import { shopTable } from "../support/shops.js";

const label = "value";
const shops = shopTable(250).select("shop", "x", label);
const fresh = shopTable(80, 2, 150).select("shop", "x", label);
const summaryOf = async (frame, options) => (await train(frame, { label, ...options })).summary;
const warns = ({ warnings }, wanted) => warnings.some(({ code }) => code === wanted);
const treesOf = (model) => model.stages.at(-1).state.ensemble;
const usual = await train(shops, { label, threads: 1 });

test("the effort is good, unless a model or its options are chosen", async () => {
  assert.equal(usual.summary.effort, "good");
  assert.ok(usual.summary.fitCount > 1);
  for (const options of [
    { effort: "quick" },
    { model: "gbt" },
    { set: { maxIter: 3 } },
    { grid: { maxIter: [2, 3] }, folds: 2 },
  ]) {
    const { effort, fitCount, options: used } = await summaryOf(shops, options);
    assert.deepEqual([effort, fitCount, used.subsamplingRate], ["quick", undefined, 1]);
  }
  assert.equal((await summaryOf(shops.head(30), { set: {} })).effort, "good");
  const { effort, options } = await summaryOf(shops, { effort: "good", set: { maxIter: 3 } });
  assert.deepEqual([effort, options.maxIter, options.numBags > 1], ["good", 3, true]);
});

test("good is refused for another model, and compare takes no effort", async () => {
  const name = "OptionError";
  await assert.rejects(summaryOf(shops, { effort: "good", model: "forest" }), {
    name,
    message: /recipe for boosted trees.*forest/,
  });
  await assert.rejects(summaryOf(shops, { effort: "utmost" }), { name, message: /effort/ });
  await assert.rejects(compare(shops, { label, effort: "good" }), { name, message: /effort/ });
  const { status, stderr } = firesteel(
    "compare",
    "rows.csv",
    "--label=y",
    `--out=${scratch("out")}`,
    "--effort=good",
  );
  assert.equal(status, 2);
  assert.match(stderr, /unknown option .--effort/);
});

test("good beats quick where levels are many and thin", async () => {
  const [training, held] = [1, 2].map((seed) =>
    tableOf(800, seed, ({ below, normal }) => {
      const [shop, x] = [below(150), normal()];
      return { shop: `s${shop}`, x, value: 2 * Math.sin(shop ** 2) + x + normal() / 2 };
    }),
  );
  const errorOf = async (effort) =>
    (await summaryOf(training, { effort, test: held })).metrics.rmse;
  const [good, quick] = [await errorOf("good"), await errorOf("quick")];
  assert.ok(good < 0.8 * quick, `${good} against ${quick}`);
});

/** The table, with its labels dealt to other rows. */
function shuffled(frame, name) {
  const { next } = dice(3);
  const keys = range(frame.rowCount).map(next);
  const order = range(frame.rowCount).sort((left, right) => keys[left] - keys[right]);
  return frame.withColumn(name, valuesOf(frame.take(order), name));
}

for (const [kind, columns, options, encodings] of [
  ["numbers", ["x", "floor"], {}, 0],
  ["many levels", ["shop", "x", "floor"], {}, 1],
  ["pairs", ["shop", "maker"], {}, 3],
  ["groups", ["shop", "maker", "x"], { group: "shop" }, 1],
  ["few groups", ["shop", "maker", "x"], { group: "maker" }, 1],
]) {
  for (const [name, metric] of Object.entries({ value: "rmse", answer: "logLoss" })) {
    test(`shuffled labels score at the baseline: ${kind}, ${metric}`, async () => {
      const [training, held] = [shopTable(600), shopTable(1000, 2)].map((frame) =>
        shuffled(frame.select(...columns, name), name),
      );
      const { model, summary } = await train(training, { label: name, test: held, ...options });
      const encoder = model.stages.find(({ type }) => type === "TargetEncoderModel");
      assert.equal(encoder?.state.encodings.length ?? 0, encodings);
      const ratio = summary.metrics[metric] / summary.baseline[metric];
      assert.ok(Math.abs(ratio - 1) < 0.04, `${ratio} times the baseline`);
    });
  }
}

test("one seed gives one model on any number of threads", async () => {
  assert.deepEqual(
    treesOf((await train(shops, { label, threads: 3 })).model),
    treesOf(usual.model),
  );
  assert.notDeepEqual(
    treesOf((await train(shops, { label, seed: 1 })).model),
    treesOf(usual.model),
  );
});

test("importances and explanations name only the user's columns", async () => {
  const columns = ["maker", "shop", "x"];
  const frame = shopTable(250).select(...columns, label);
  const { model, summary } = await train(frame, { label });
  assert.ok(model.stages[0].outputs.some(({ name }) => name === "shop × maker.mean"));
  const rows = frame.head(20);
  for (const listed of [
    summary.importances,
    (await permutationImportance(model, rows, { metric: "rmse" })).toObjects(),
  ])
    assert.deepEqual(listed.map(({ feature }) => feature).sort(), columns);
  const { slots } = (await explain(model, rows)).column("shap");
  assert.deepEqual(slots.map(({ name }) => name).sort(), columns);
});

test("a refit keeps the model of all rows, and the scores of the first", async () => {
  const out = scratch("out");
  const { model, summary, files } = await train(shops, { label, refit: true, out });
  const whole = (await train(shops, { label, holdout: 0 })).model;
  for (const kept of [model, await load(files[0])])
    assert.deepEqual(await predictions(kept, fresh), await predictions(whole, fresh));
  assert.deepEqual(summary.metrics, usual.summary.metrics);
  assert.deepEqual(summary.rows, { ...usual.summary.rows, refit: 250 });
});

test("a refit learns from a test file too, and is refused if nothing is held out", async () => {
  const path = scratch("test.parquet");
  await write(fresh, path);
  const { model, summary } = await train(shops, { label, test: path, refit: true });
  const whole = (await train(Frame.concat([shops, fresh]), { label, holdout: 0 })).model;
  assert.deepEqual(await predictions(model, fresh), await predictions(whole, fresh));
  assert.deepEqual(summary.rows, { train: 250, test: 80, refit: 330 });
  await assert.rejects(summaryOf(shops, { refit: true, holdout: 0 }), {
    name: "OptionError",
    message: /refit.* has no effect/,
  });
});

test("a tiny budget gives a usable model and a warning, and a huge one changes nothing", async () => {
  const { model, summary } = await train(shops, { label, budget: 1e-9, out: scratch("out") });
  assert.ok(warns(summary, "out-of-time") && summary.rounds < usual.summary.rounds);
  assert.ok((await predictions(model, fresh)).every(Number.isFinite));
  assert.ok(summary.metrics.rmse < summary.baseline.rmse);
  const ample = await train(shops, { label, budget: 1e6 });
  assert.ok(!warns(ample.summary, "out-of-time"));
  assert.deepEqual(treesOf(ample.model), treesOf(usual.model));
});

test("quick says when it stops while still improving", async () => {
  const steep = tableOf(4000, 1, ({ next }) => {
    const cells = range(12).map(next);
    return {
      ...Object.fromEntries(cells.map((cell, at) => [`x${at}`, cell])),
      value: cells.reduce((sum, cell) => sum + Math.sin(12 * cell), 0),
    };
  });
  const { warnings } = await summaryOf(steep, { effort: "quick" });
  const { message } = warnings.find(({ code }) => code === "still-improving");
  assert.match(message, /limit of 100 rounds.*good.*maxIter.*400/);
  const noise = await summaryOf(shuffled(steep.head(800), label), { effort: "quick" });
  assert.ok(!warns(noise, "still-improving"));
});
