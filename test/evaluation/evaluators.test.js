import assert from "node:assert/strict";
import { test } from "node:test";
import {
  BinaryClassificationEvaluator,
  evaluate,
  Frame,
  GBTClassifier,
  LinearRegression,
  LogisticRegression,
  load,
  MulticlassClassificationEvaluator,
  OneHotEncoder,
  Pipeline,
  RegressionEvaluator,
  StringIndexer,
  save,
  tuneThreshold,
} from "firesteel";
import { classMetricsOf, confusionOf, tallyOf } from "#internal/core/scores/metrics.js";
import { curvesOf, rank } from "#internal/core/scores/ranking.js";
import {
  assertClose,
  FEATURES,
  fixture,
  mixedTable,
  predictions,
  readJson,
  scratch,
  valuesOf,
} from "../support/index.js";
import { assertParity } from "../support/onnx.js";

const references = readJson(fixture("references.json"));
const [training, held] = [mixedTable(600), mixedTable(300, 2)];
const answered = ({ truth, predicted, probabilities, weights }) =>
  Frame.fromColumns({ label: truth, prediction: predicted, probability: probabilities, weights });

test("confusion matrices, classes and curves equal scikit-learn's, ties included", () => {
  for (const { truth, predicted, probabilities, ...expected } of references.classification) {
    const codes = Int32Array.from(truth);
    const given = [
      codes,
      { values: Int32Array.from(predicted), stride: 1 },
      probabilities[0].length,
    ];
    assert.deepEqual(confusionOf(...given), expected.confusion);
    assertClose(
      classMetricsOf(tallyOf(...given)).map((own) => [
        own.precision,
        own.recall,
        own.f1,
        own.support,
      ]),
      expected.perClass,
      1e-12,
    );
    if (!expected.roc) continue;
    const { roc, pr } = curvesOf(rank(codes, 1, (row) => probabilities[row][1]));
    assert.ok(roc.rowCount < truth.length / 2);
    assertClose(
      [
        valuesOf(roc, "threshold").slice(1),
        valuesOf(roc, "falsePositiveRate"),
        valuesOf(roc, "truePositiveRate"),
      ],
      expected.roc,
      1e-12,
    );
    assertClose([valuesOf(pr, "recall"), valuesOf(pr, "precision")], expected.pr, 1e-12);
  }
});

test("evaluators equal scikit-learn, with weights too", async () => {
  const [binary, several] = references.classification;
  for (const [index, metricName] of ["areaUnderROC", "areaUnderPR"].entries()) {
    const frame = answered(binary).withColumn("score", (row) => Math.log(row.probability[1]));
    const area = (options) =>
      new BinaryClassificationEvaluator({ metricName, ...options }).evaluate(frame);
    assertClose(
      [
        await area(),
        await area({ rawPredictionCol: "score" }),
        await area({ weightCol: "weights" }),
      ],
      [binary.expected[metricName], binary.expected[metricName], binary.weightedAreas[index]],
      1e-12,
    );
  }
  for (const [metricName, value] of Object.entries(several.expected)) {
    const evaluator = new MulticlassClassificationEvaluator({ metricName });
    assertClose(await evaluator.evaluate(answered(several)), value, 1e-12);
    assert.equal(evaluator.isLargerBetter, metricName !== "logLoss");
  }
  const { truth, predicted, expected } = references.regression;
  for (const [metricName, value] of Object.entries(expected)) {
    const evaluator = new RegressionEvaluator({ metricName });
    assertClose(
      await evaluator.evaluate(Frame.fromColumns({ label: truth, prediction: predicted })),
      value,
      1e-12,
    );
    assert.equal(evaluator.isLargerBetter, ["r2", "explainedVariance"].includes(metricName));
  }
});

test("evaluators refuse the usual ways to fool oneself", async () => {
  for (const Evaluator of [
    BinaryClassificationEvaluator,
    MulticlassClassificationEvaluator,
    RegressionEvaluator,
  ]) {
    assert.throws(() => new Evaluator(), { option: "metricName" });
  }
  assert.throws(
    () =>
      new BinaryClassificationEvaluator({ metricName: "areaUnderROC", rawPredictionCol: "label" }),
    /against itself/,
  );
  assert.throws(() => new MulticlassClassificationEvaluator({ metricName: "recallByLabel" }), {
    option: "metricLabel",
  });
  const accuracy = new MulticlassClassificationEvaluator({ metricName: "accuracy" });
  await assert.rejects(
    accuracy.evaluate(Frame.fromColumns({ label: ["a", "b"], prediction: [0, 1] })),
    /name the label/,
  );
  const area = new BinaryClassificationEvaluator({ metricName: "areaUnderROC" });
  assert.ok(
    Number.isNaN(
      await area.evaluate(
        Frame.fromColumns({
          label: [0, 0],
          probability: [
            [0.9, 0.1],
            [0.2, 0.8],
          ],
        }),
      ),
    ),
  );
  await assert.rejects(
    area.evaluate(Frame.fromColumns({ label: [0, 1], probability: [0.1, null] })),
    { row: 2 },
  );
});

test("scores by group are the scores of each group's rows, in order, with the gaps last", async () => {
  for (const learner of [
    new GBTClassifier({ labelCol: "answer", inputCols: FEATURES, maxIter: 5 }),
    new LinearRegression({ labelCol: "value", inputCols: ["grade"] }),
  ]) {
    const model = await learner.fit(training);
    const { groups, ...whole } = await evaluate(model, held, { by: "colour" });
    assert.deepEqual(whole, await evaluate(model, held));
    assert.deepEqual(
      groups.map(({ group }) => group),
      ["blue", "grün", "pink", "red", "黄", null],
    );
    for (const { group, rates, ...scores } of groups) {
      const own = held.filter((row) => row.colour === group);
      const { intervals, warnings, ...expected } = await evaluate(model, own);
      assert.deepEqual(scores, expected);
    }
  }
});

test("the best threshold beats every other, and is kept through saving and ONNX", async () => {
  const merits = { f1: ({ f1 }) => f1, youden: ({ recall, specificity }) => recall + specificity };
  for (const [criterion, merit] of Object.entries(merits)) {
    const learner = (threshold) =>
      new LogisticRegression({
        labelCol: "answer",
        inputCols: ["grade", "count"],
        positiveClass: "no",
        threshold,
      });
    const model = await new Pipeline([learner()]).fit(training);
    const tuned = await tuneThreshold(model, held, { criterion });
    assert.equal(model.target.threshold, undefined);
    const { metrics, curves } = await evaluate(tuned, held, { curves: true });
    const rivals = [];
    for (const threshold of valuesOf(curves.roc, "threshold").slice(1)) {
      rivals.push(merit((await evaluate(await learner(threshold).fit(training), held)).metrics));
    }
    assertClose(merit(metrics), Math.max(...rivals), 1e-12);
    const path = scratch("tuned");
    await save(tuned, path);
    assert.deepEqual(await predictions(await load(path), held), await predictions(tuned, held));
    await assertParity(tuned, held);
    const area = new BinaryClassificationEvaluator({
      metricName: "areaUnderPR",
      labelCol: "answer",
    });
    assert.equal(await area.evaluate(await tuned.transform(held)), metrics.areaUnderPR);
    await assert.rejects(
      tuneThreshold(
        model,
        held.filter((row) => row.answer === "no"),
        { criterion },
      ),
      /both classes/,
    );
  }
  const three = new GBTClassifier({ labelCol: "tier", inputCols: FEATURES, threshold: 0.3 });
  await assert.rejects(three.fit(training), { option: "threshold" });
});

test("a pipeline that indexes its label needs it to be scored, but not to predict", async () => {
  const model = await new Pipeline([
    new StringIndexer({
      inputCols: ["answer", "colour"],
      outputCols: ["label", "index"],
      handleInvalid: "skip",
    }),
    new OneHotEncoder({ inputCol: "index", outputCol: "features" }),
    new LogisticRegression(),
  ]).fit(training);
  assert.deepEqual(model.inputs, [{ name: "colour", kind: "category" }]);
  const answers = await model.transform(held);
  assert.deepEqual(
    await predictions(model, held.select("colour")),
    valuesOf(answers, "prediction"),
  );
  const { rows, metrics } = await evaluate(model, held);
  assert.equal(rows, held.dropMissing({ columns: ["colour"] }).rowCount);
  assert.equal(
    metrics.accuracy,
    await new MulticlassClassificationEvaluator({ metricName: "accuracy" }).evaluate(answers),
  );
  await assert.rejects(evaluate(model, held.drop("answer")), {
    code: "missing-column",
    column: "answer",
  });
});
