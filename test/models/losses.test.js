// The gamma loss, offsets, class weights and interaction constraints.
import assert from "node:assert/strict";
import { test } from "node:test";
import {
  defineLoss,
  exportLightgbm,
  GBTClassifier,
  GBTRegressor,
  importModel,
  train,
} from "firesteel";
import {
  assertClose,
  FEATURES,
  mixedTable,
  predictions,
  scratch,
  valuesOf,
} from "../support/index.js";
import { policies, REFERENCE_SHAPE, referenceFrame, references } from "../support/losses.js";
import { assertResumes } from "../support/resuming.js";

const shown = referenceFrame.head(20);
const regressor = (options) => new GBTRegressor({ ...REFERENCE_SHAPE, ...options });
const fitted = async (options) => predictions(await regressor(options).fit(referenceFrame), shown);

test("gamma, offsets, constraints and class weights give LightGBM's predictions", async () => {
  assertClose(
    await fitted({ labelCol: "amount", lossType: "gamma" }),
    references.gamma.map(Math.exp),
    1e-6,
  );
  assertClose(
    await fitted({ labelCol: "count", lossType: "poisson", offsetCol: "offset" }),
    references.offset.map(Math.exp),
    1e-6,
  );
  assertClose(
    await fitted({ labelCol: "amount", interactionConstraints: [["a", "b"]] }),
    references.interactions,
    1e-6,
  );
  const classifier = new GBTClassifier({
    ...REFERENCE_SHAPE,
    labelCol: "answer",
    classWeight: { 1: 3 },
  });
  const model = await classifier.fit(referenceFrame);
  const odds = (await predictions(model, shown, "probability")).map(([no, yes]) => yes / no);
  assertClose(odds.map(Math.log), references.classWeight, 1e-6);
  assert.equal(model.target.weighted, undefined);
});

test("with the identity link, an offset is the same as taking it off the label", async () => {
  const { amount, offset } = references.table;
  const frame = referenceFrame.withColumn("rest", (_, row) => amount[row] - offset[row]);
  for (const lossType of ["squared", "absolute", "huber", "quantile"]) {
    const rest = await predictions(
      await regressor({ labelCol: "rest", lossType }).fit(frame),
      shown,
    );
    assertClose(
      await fitted({ labelCol: "amount", lossType, offsetCol: "offset" }),
      rest.map((value, row) => value + offset[row]),
      1e-9,
    );
  }
});

test("a constant added to every offset changes no prediction", async () => {
  const moved = referenceFrame.withColumn("moved", ({ offset }) => offset + 40);
  const lossType = defineLoss({
    name: "counts",
    link: "exponential",
    derivatives({ labels, scores }, gradients, hessians) {
      hessians.set(scores.map(Math.exp));
      gradients.set(hessians.map((mean, row) => mean - labels[row]));
    },
  });
  for (const [Learner, options] of [
    [GBTRegressor, { labelCol: "count", lossType: "tweedie" }],
    [GBTRegressor, { labelCol: "count", lossType }],
    [GBTClassifier, { labelCol: "answer" }],
  ]) {
    const column = Learner === GBTClassifier ? "probability" : "prediction";
    const by = async (offsetCol) =>
      predictions(
        await new Learner({ ...REFERENCE_SHAPE, ...options, offsetCol }).fit(moved),
        moved,
        column,
      );
    assertClose(await by("moved"), await by("offset"), 1e-6);
  }
  assertClose(
    await fitted({ labelCol: "count", lossType, offsetCol: "offset" }),
    references.offset.map(Math.exp),
    1e-6,
  );
});

test("a fit with offsets resumes to the same model", () =>
  assertResumes(
    regressor({ labelCol: "count", lossType: "poisson", offsetCol: "offset" }),
    referenceFrame,
    [2],
  ));

test("unsuitable labels and offsets are named by column and row", async () => {
  const row = references.table.count.indexOf(0) + 1;
  await assert.rejects(regressor({ labelCol: "count", lossType: "gamma" }).fit(referenceFrame), {
    column: "count",
    row,
    message: /gamma loss takes only labels above 0/,
  });
  const frame = referenceFrame.withColumn("log", (_, at) => Math.log(Number(at !== 6)));
  const learner = regressor({ labelCol: "count", offsetCol: "log" });
  const fault = { column: "log", row: 7, message: /an exposure of 0 has no logarithm/ };
  await assert.rejects(learner.fit(frame), fault);
  const model = await learner.fit(frame.head(6));
  await assert.rejects(model.transform(frame), fault);
  await assert.rejects(
    exportLightgbm(model, scratch("model.txt")),
    /no place for the offset "log"/,
  );
  await assert.rejects(
    regressor({ labelCol: "count", offsetCol: "a" }).fit(frame),
    /both offsetCol and a feature/,
  );
  await assert.rejects(
    new GBTClassifier({ labelCol: "grade", offsetCol: "offset" }).fit(frame),
    /or two classes/,
  );
  const data = policies(100);
  await assert.rejects(
    train(data, { label: "cost", offset: "logYears", model: "forest" }),
    /takes no `offset`/,
  );
  await assert.rejects(
    train(data, { label: "years", offset: "logYears", transform: "log" }),
    /cannot go with/,
  );
});

/** The features on each path from a root to a split. */
function pathsOf(model) {
  const { ensemble, features } = model.state;
  const from = (node, above) => {
    if (ensemble.feature[node] < 0) return [];
    const path = [...above, features[ensemble.feature[node]].name];
    return [path, ...[0, 1].flatMap((side) => from(ensemble.leftChild[node] + side, path))];
  };
  return [...ensemble.treeStarts.slice(0, -1)].flatMap((root) => from(root, []));
}

test("every path keeps to one set of features, whatever the sampling and the threads", async () => {
  const frame = mixedTable(3000);
  const sets = [
    ["amount", "grade"],
    ["grade", "colour"],
  ];
  const options = {
    labelCol: "value",
    inputCols: FEATURES,
    maxIter: 25,
    featureSubsetStrategy: 0.4,
  };
  const learner = new GBTRegressor({ ...options, interactionConstraints: sets });
  const model = await learner.fit(frame, { threads: 1 });
  const homes = pathsOf(model)
    .filter((path) => new Set(path).size > 1)
    .map((path) =>
      [...sets, ["member", "when"]].findIndex((set) => path.every((name) => set.includes(name))),
    );
  assert.deepEqual([...new Set(homes)].sort(), [0, 1, 2]);
  assert.deepEqual((await learner.fit(frame, { threads: 7 })).state, model.state);
  const additive = await new GBTRegressor({ ...options, interactionConstraints: "additive" }).fit(
    frame,
  );
  assert.ok(pathsOf(additive).every((path) => new Set(path).size === 1));
  await assert.rejects(
    new GBTRegressor({ ...options, interactionConstraints: [["grad"]] }).fit(frame),
    /"grad", which is not a feature; did you mean "grade"/,
  );
});

test("in train, a constrained date takes its parts with it", async () => {
  const set = { interactionConstraints: "when+amount", maxIter: 20 };
  const { model } = await train(mixedTable(2000).select(...FEATURES, "value"), {
    label: "value",
    set,
  });
  const isInSet = (name) => /^(when|amount)/.test(name);
  const paths = pathsOf(model.stages.at(-1));
  assert.ok(paths.every((path) => path.every(isInSet) || !path.some(isInSet)));
  assert.ok(paths.some((path) => path.includes("amount") && path.includes("when.dayOfWeek")));
});

test("a model keeps its loss through LightGBM's format", async () => {
  for (const options of [
    { lossType: "gamma" },
    { lossType: "tweedie", variancePower: 1.2 },
    { lossType: "quantile", quantile: 0.8 },
  ]) {
    const model = await regressor({ labelCol: "amount", ...options }).fit(referenceFrame);
    const [path] = await exportLightgbm(model, scratch("model.txt"));
    const imported = await importModel(path);
    assert.deepEqual(imported.target.loss, model.target.loss);
    assertClose(
      await predictions(imported, shown),
      valuesOf(await model.transform(shown), "prediction"),
      1e-12,
    );
  }
});
