// The options of boosting that trade time for accuracy: numBags, randomCuts and validationGroupCol.
import assert from "node:assert/strict";
import { test } from "node:test";
import { explain, GBTClassifier, GBTRegressor } from "firesteel";
import { throughFile } from "../support/foreign.js";
import { assertClose, predictions, range, scratch, tableOf, valuesOf } from "../support/index.js";
import { assertParity } from "../support/onnx.js";
import { abortedAt, withBoosting } from "../support/resuming.js";
import { shopTable } from "../support/shops.js";
import { predictionsOf, sum } from "../support/trees.js";

const [training, fresh] = [shopTable(3000, 1, 900), shopTable(100, 2, 1000)];
const common = {
  inputCols: ["shop", "x", "maker", "region", "floor"],
  minInstancesPerNode: 2,
  maxIter: 8,
  numBags: 3,
};
const regressor = (options) => new GBTRegressor({ ...common, labelCol: "value", ...options });
const classifier = (options) => new GBTClassifier({ ...common, labelCol: "tier", ...options });
const stopping = { maxIter: 60, stepSize: 0.5, earlyStoppingRounds: 2 };

/** The model, and for each of its fits the job that the addon was given and what it gave back. */
async function watched(learner, frame = training) {
  const [jobs, results] = [[], []];
  const watch = (job, boost) => {
    const handle = boost(job);
    jobs.push(job);
    results.push(handle.result);
    return handle;
  };
  const model = await withBoosting(watch, () => learner.fit(frame));
  return { model, jobs, fits: await Promise.all(results) };
}

const rawScores = async (model) => {
  const width = model.state.ensemble.baseScores.length;
  return [...(await model.predictRows(fresh, "identity", width, {}))];
};

for (const [name, learner] of Object.entries({
  "deep trees, with sets and lists of levels": regressor({ numLeaves: 200 }),
  "fits that stop at different rounds": regressor({ ...stopping, stepSize: 0.3, randomCuts: 4 }),
  "two classes": classifier({ labelCol: "answer", subsamplingRate: 0.7 }),
  "three classes": classifier(stopping),
  DART: regressor({ boostingType: "dart", dropRate: 0.5, skipDrop: 0 }),
})) {
  test(`bags of ${name}`, async (context) => {
    const { model, fits } = await watched(learner);
    const scores = await rawScores(model);

    await context.test("give the mean of their raw scores", async () => {
      assert.equal(fits.length, 3);
      const bags = fits.map(({ ensemble }) => new model.constructor({ ...model.state, ensemble }));
      const own = await Promise.all(bags.map(rawScores));
      assertClose(
        scores,
        scores.map((_, at) => sum(own.map((bag) => bag[at])) / 3),
        1e-12,
      );
      assert.equal(model.numTrees, sum(bags.map(({ numTrees }) => numTrees)));
      if (name.includes("lists"))
        assert.ok(fits.every(({ ensemble }) => ensemble.sets.length && ensemble.levelLists.length));
      if (name.includes("different")) assert.ok(new Set(bags.map(({ rounds }) => rounds)).size > 1);
    });

    await context.test("have SHAP values that add up to those", async () => {
      const table = await explain(model, fresh.head(5));
      const names = table.columnNames.filter((own) => own.startsWith("shap"));
      const totals = table
        .toObjects()
        .flatMap((row) => names.map((own) => row[own.replace("shap", "base")] + sum(row[own])));
      assertClose(totals, scores.slice(0, 5 * model.state.ensemble.baseScores.length), 1e-10);
    });

    await context.test("survive saving and ONNX", async () => {
      assert.deepEqual(
        await predictionsOf(await throughFile(model), fresh),
        await predictionsOf(model, fresh),
      );
      await assertParity(model, fresh);
    });

    await context.test("are the same on 1 and 3 threads", async () => {
      for (const threads of [1, 3])
        assert.deepEqual((await learner.fit(training, { threads })).state, model.state);
    });
  });
}

test("each row is left out of one bag, and each bag leaves out a like share of every class", async () => {
  const { jobs } = await watched(classifier({ maxIter: 1 }));
  const tiers = valuesOf(training, "tier");
  assert.ok(tiers.every((_, row) => sum(jobs.map(({ validation }) => validation[row])) === 1));
  for (const tier of new Set(tiers)) {
    const counts = jobs.map(({ validation }) =>
      sum(validation.filter((_, row) => tiers[row] === tier)),
    );
    assert.ok(Math.max(...counts) - Math.min(...counts) <= 1, String(counts));
  }
});

test("without earlyStoppingRounds, a bag grows every round and keeps those up to its best", async () => {
  const { fits } = await watched(regressor({ maxIter: 30, stepSize: 0.9 }), training.head(500));
  for (const { ensemble, validationLosses: losses } of fits) {
    assert.equal(losses.length, 30);
    assert.equal(ensemble.treeStarts.length - 1, losses.indexOf(Math.min(...losses)) + 1);
  }
});

test("bags resume to the same model, from within the first and within a later one", async () => {
  const learner = classifier({ randomCuts: 3, subsamplingRate: 0.8 });
  const { state } = await learner.fit(training);
  for (const [bag, resumed] of [
    [0, ["5"]],
    [2, ["8", "8", "5"]],
  ]) {
    const run = { checkpoint: scratch("fit.checkpoint"), checkpointEvery: 0.001 };
    await abortedAt(5, (signal) => learner.fit(training, { ...run, signal, threads: 1 }), bag);
    const said = [];
    const onCheckpoint = ({ kind, message }) => kind === "saved" || said.push(message);
    assert.deepEqual(
      (await learner.fit(training, { ...run, onCheckpoint, threads: 1 })).state,
      state,
    );
    assert.deepEqual(said.join().match(/\d+(?= rounds)/g), resumed);
  }
});

const slope = (count, seed) =>
  tableOf(count, seed, ({ next, normal }) => {
    const x = next();
    return { x, truth: 4 * x, label: 4 * x + normal() };
  });

test("random cuts follow the seed, and are the best cuts where there are enough of them", async () => {
  const frame = slope(1000, 1);
  const treesWith = async (options) =>
    (await new GBTRegressor({ inputCols: ["x"], maxIter: 5, ...options }).fit(frame)).state
      .ensemble;
  assert.deepEqual(await treesWith({ randomCuts: 255 }), await treesWith({}));
  const drawn = await treesWith({ randomCuts: 1 });
  assert.deepEqual(await treesWith({ randomCuts: 1 }), drawn);
  assert.notDeepEqual((await treesWith({ randomCuts: 1, seed: 1 })).threshold, drawn.threshold);
});

test("random cuts fit a smooth signal more closely", async () => {
  const [frame, rows] = [slope(1000, 1), slope(1000, 2)];
  const errorWith = async (randomCuts) => {
    const model = await new GBTRegressor({
      inputCols: ["x"],
      maxIter: 50,
      numLeaves: 4,
      randomCuts,
    }).fit(frame);
    const truths = valuesOf(rows, "truth");
    return sum((await predictions(model, rows)).map((own, row) => (own - truths[row]) ** 2));
  };
  assert.ok((await errorWith(1)) < 0.8 * (await errorWith(undefined)));
});

test("random cuts send each row to the leaf that counted it, and keep to the limits", async () => {
  const frame = slope(1000, 1).withColumn("x", ({ x }, row) => (row % 10 === 0 ? null : x));
  const options = { inputCols: ["x"], randomCuts: 2, minInstancesPerNode: 30 };
  const model = await new GBTRegressor({ ...options, maxIter: 1 }).fit(frame);
  const [predicted, { feature, rowCount }] = [
    await predictions(model, frame),
    model.state.ensemble,
  ];
  const sizes = [...new Set(predicted)].map(
    (leaf) => predicted.filter((own) => own === leaf).length,
  );
  assert.deepEqual(
    Float64Array.from(sizes).sort(),
    rowCount.filter((_, node) => feature[node] < 0).sort(),
  );
  assert.ok(sizes.length > 5 && Math.min(...sizes) >= 30);
  const rising = await new GBTRegressor({ ...options, monotoneConstraints: { x: 1 } }).fit(frame);
  const line = await predictions(
    rising,
    tableOf(200, 1, (_, row) => ({ x: row / 200 })),
  );
  assert.deepEqual(
    line,
    line.toSorted((left, right) => left - right),
  );
});

const grouped = tableOf(400, 1, ({ below, normal }) => ({
  x: normal(),
  group: `group ${below(40)}`,
  label: normal(),
}));
const byGroup = (options) =>
  new GBTRegressor({ maxIter: 2, validationGroupCol: "group", ...options });

for (const [name, options, share] of [
  ["early stopping", { earlyStoppingRounds: 2, validationFraction: 0.25 }, 0.25],
  ["bags", { numBags: 4 }, 0.25],
]) {
  test(`validationGroupCol sets whole groups aside for ${name}, and is no feature`, async () => {
    const { model, jobs } = await watched(byGroup(options), grouped);
    assert.deepEqual(model.featureNames, ["x"]);
    assert.equal((await model.transform(grouped.select("x"))).rowCount, 400);
    const groups = valuesOf(grouped, "group");
    for (const { validation } of jobs) {
      const aside = new Set(groups.filter((_, row) => validation[row]));
      assert.ok(groups.every((group, row) => aside.has(group) === Boolean(validation[row])));
      assertClose(sum(validation) / 400, share, 0.08);
    }
  });
}

test("options that cannot take effect, and too few rows or groups, are refused", async () => {
  const inGroups = (count) =>
    grouped.withColumn(
      "group",
      range(400).map((row) => row % count),
    );
  for (const [options, frame, message] of [
    [{ numBags: 0 }, grouped, /numBags/],
    [{ randomCuts: 0 }, grouped, /randomCuts/],
    [
      { ...stopping, numBags: 3, validationFraction: 0.2 },
      grouped,
      /validationFraction.*numBags is 1/,
    ],
    [{ numBags: 3, validationIndicatorCol: "x" }, grouped, /validationIndicatorCol.*numBags is 1/],
    [{}, grouped, /validationGroupCol.*earlyStoppingRounds/],
    [
      { numBags: 3, validationGroupCol: undefined },
      grouped.head(2),
      /2 rows are too few for 3 bags/,
    ],
    [{ numBags: 3 }, inGroups(2), /values of "group" are too few for 3 bags/],
    [{ numBags: 3 }, grouped.drop("group"), /"group"/],
    [stopping, inGroups(1), /set aside|no rows|validationFraction/],
  ])
    await assert.rejects(async () => byGroup(options).fit(frame), { message });
});

test("validationGroupCol is refused where a column marks the rows, as it would have no effect", async () => {
  const marked = grouped.withColumn("marked", (_, row) => row % 5 === 0);
  await assert.rejects(
    async () => byGroup({ validationIndicatorCol: "marked" }).fit(marked),
    /validationGroupCol/,
  );
});
