// Small inputs on which libraries of this kind are known to go wrong.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { test } from "node:test";
import * as library from "firesteel";
import { loadAddon } from "#internal/compute/addon.js";
import { assertClose, predictions, root, tableOf, valuesOf } from "../support/index.js";
import { assertParity } from "../support/onnx.js";

const { CrossValidator, GBTClassifier, LogisticRegression, Pipeline } = library;

test("a forest's export keeps its relative precision for labels near 1 and near 1,000", async () => {
  for (const centre of [1, 1000]) {
    const frame = tableOf(300, 1, ({ normal }) => ({
      x: normal(),
      label: centre + normal() / 100,
    }));
    const forest = new library.RandomForestRegressor({ numTrees: 200, maxDepth: 4 });
    await assertParity(await forest.fit(frame), frame);
  }
});

test("one split joins the first and fourth of five colours, in the export too", async () => {
  const colours = ["amber", "blue", "cyan", "dun", "ecru"];
  const frame = tableOf(500, 1, (_, row) => ({ x: colours[row % 5], label: (row % 5) % 3 === 0 }));
  for (const Learner of [GBTClassifier, library.DecisionTreeClassifier]) {
    const model = await new Learner({ maxDepth: 1 }).fit(frame);
    assert.deepEqual(await predictions(model, frame), valuesOf(frame, "label"));
    await assertParity(model, frame.head(5));
  }
});

test("an export lowers its text alike under a locale that is Turkish and not installed", () => {
  const script = `import { CountVectorizer, Frame, Pipeline, Tokenizer } from "firesteel";
    import { assertParity } from "./test/support/onnx.js";
    const frame = Frame.fromColumns({ text: ["ÉTÉ", "İ", "I", "ΟΔΟΣ"] });
    const model = await new Pipeline([
      new Tokenizer({ inputCol: "text", outputCol: "words" }),
      new CountVectorizer({ inputCol: "words", outputCol: "counts" }),
    ]).fit(frame);
    await assertParity(model, frame);
    console.log(model.stages[1].vocabulary.join());`;
  const { stdout, stderr } = spawnSync(process.execPath, ["--input-type=module", "-e", script], {
    cwd: root,
    encoding: "utf8",
    env: { ...process.env, LC_ALL: "tr_TR.UTF-8", LOCPATH: root },
  });
  assert.deepEqual([stdout, stderr], ["i,i\u0307,été,οδος\n", ""]);
});

test("200 rows of repeated values give one model on any threads, with and without sampling", async () => {
  const frame = tableOf(200, 1, ({ below }) => ({ x: below(4), y: below(3), label: below(2) }));
  for (const subsamplingRate of [1, 0.6]) {
    const options = { subsamplingRate, minInstancesPerNode: 2 };
    for (const Learner of [GBTClassifier, library.RandomForestClassifier]) {
      const fit = async (threads) => (await new Learner(options).fit(frame, { threads })).state;
      const first = await fit(1);
      for (const threads of [1, 2, 3, 10]) assert.deepEqual(await fit(threads), first);
    }
  }
});

test("balanced classes count a weight as copies, and pass over a class of no weight", async () => {
  const weighted = tableOf(120, 1, ({ normal, below }, row) => ({
    x: normal() + (row % 4),
    label: ["a", "a", "b", "weightless"][row % 4],
    weight: row % 4 === 3 ? 0 : 3 * below(2) + (row % 2),
  }));
  const copies = weighted.take(
    valuesOf(weighted, "weight").flatMap((weight, row) => Array(weight).fill(row)),
  );
  const fit = (frame, weightCol) =>
    new LogisticRegression({ inputCols: ["x"], classWeight: "balanced", weightCol }).fit(frame);
  const [byWeight, byCopies] = [await fit(weighted, "weight"), await fit(copies)];
  assert.deepEqual(byWeight.target.classes, ["a", "b"]);
  assertClose(
    [byWeight.coefficients, byWeight.intercept],
    [byCopies.coefficients, byCopies.intercept],
    1e-6,
  );
});

const validate = (estimator, evaluator, options, frame) =>
  new CrossValidator({ estimator, estimatorParamMaps: [[]], evaluator, ...options }).fit(frame);

test("a class of one row among five folds is named, and no fold is scored without it", async () => {
  const frame = tableOf(100, 1, ({ normal }, row) => ({
    x: normal() + (row % 2),
    label: row === 50 ? "lone" : ["even", "odd"][row % 2],
  }));
  const evaluator = new library.MulticlassClassificationEvaluator({ metricName: "logLoss" });
  await assert.rejects(
    validate(new GBTClassifier({ maxIter: 3 }), evaluator, { numFolds: 5 }, frame),
    /has no row of the class "lone" to learn from/,
  );
});

test("an extreme value and a word of the held-out rows shape nothing in their fold", async (context) => {
  const frame = tableOf(200, 1, ({ normal, pick }, row) => {
    const [x, text] = [normal(), `${pick(["red", "blue"])} ${pick(["cat", "dog"])}`];
    const label = x + text.length + normal();
    return { x: row === 0 ? 1e9 : x, text: row === 0 ? "unique" : text, label, fold: row % 2 };
  });
  const pipeline = new Pipeline([
    new library.StandardScaler({ inputCols: ["x"], outputCol: "scaled", withMean: true }),
    new library.Tokenizer({ inputCol: "text", outputCol: "words" }),
    new library.CountVectorizer({ inputCol: "words", outputCol: "counts" }),
    new library.IDF({ inputCol: "counts", outputCol: "weighted" }),
    new library.VectorAssembler({ inputCols: ["scaled", "weighted"] }),
    new library.GBTRegressor({ maxIter: 5, maxBins: 8, minInstancesPerNode: 5 }),
  ]);
  const evaluator = new library.RegressionEvaluator({ metricName: "rmse" });
  const [held, learning] = [0, 1].map((fold) => frame.filter((row) => row.fold === fold));
  const byHand = await pipeline.fit(learning);

  const predict = context.mock.method(await loadAddon(), "predictTrees");
  const { foldMetrics } = await validate(pipeline, evaluator, { foldCol: "fold" }, frame);
  // The thresholds are bin edges of scaled values, and the features are numbered by the vocabulary.
  const scoredWith = predict.mock.calls.map((call) => call.arguments[0].ensemble);
  assert.deepEqual(scoredWith[0], byHand.stages.at(-1).state.ensemble);
  assert.equal(foldMetrics[0][0], await evaluator.evaluate(await byHand.transform(held)));
});
