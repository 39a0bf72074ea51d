import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { basename } from "node:path";
import { test } from "node:test";
import * as firesteel from "firesteel";
import { rankOutcomes } from "#internal/selection/ranking.js";
import { assertClose, FEATURES, mixedTable, range, scratch } from "../support/index.js";

const { evaluate, GBTClassifier, Pipeline, report, showResult } = firesteel;
const [training, held] = [mixedTable(500, 1), mixedTable(300, 2)];
const boosting = (labelCol) => new GBTClassifier({ labelCol, inputCols: FEATURES, maxIter: 10 });

test("a pipeline that indexes its label gets evaluate's scores, and the four files", async () => {
  const indexer = new firesteel.StringIndexer({ inputCol: "tier", outputCol: "index" });
  const model = await new Pipeline([indexer, boosting("index")]).fit(training);
  const result = await report(model, { training, test: held, out: scratch("out") });
  assert.deepEqual(result.summary.metrics, (await evaluate(model, held)).metrics);
  assert.deepEqual([result.summary.label, result.summary.model], ["tier", "gbt"]);
  assert.deepEqual(
    result.files.filter(existsSync).map((path) => basename(path)),
    ["model.firesteel", "model.onnx", "metrics.json", "report.html"],
  );
  assert.match(showResult(result), /500 rows to train, 300 to test.*accuracy/s);
});

test("a tuned model keeps its search through a file, and its columns are drawn over time", async () => {
  const learner = boosting("answer");
  const tuned = await new firesteel.CrossValidator({
    estimator: learner,
    estimatorParamMaps: new firesteel.ParamGridBuilder()
      .addGrid(learner, "maxDepth", [1, 4])
      .build(),
    evaluator: new firesteel.BinaryClassificationEvaluator({
      labelCol: "answer",
      metricName: "areaUnderROC",
    }),
  }).fit(training);
  const path = scratch("tuned.firesteel");
  await firesteel.save(tuned, path);
  const options = { training, test: held, time: "when", group: "grade", out: scratch("out") };
  const { summary, files } = await report(await firesteel.load(path), options);
  assert.deepEqual(summary.search.candidates[0].options, tuned.bestOptions);
  assert.equal(summary.groups.scores.length, 6);
  assert.match(readFileSync(files.at(-1), "utf8"), /Over time.*by when, for the largest groups/s);
});

test("a wrapped model is named by its learner, and nothing is written without out", async () => {
  const model = await new firesteel.TransformedTargetRegressor({
    labelCol: "count",
    shift: 1,
    regressor: new firesteel.RandomForestRegressor({ inputCols: FEATURES, numTrees: 5 }),
  }).fit(training);
  const { summary, files } = await report(model, { training, test: held });
  assert.deepEqual([summary.model, summary.transform, files], ["forest", "log", []]);
  await assert.rejects(report(model, { training, test: held.drop("count") }), /"count"/);
  await assert.rejects(report(model, { test: held }), /needs the option training/);
});

test("a mean's interval is Student's, widened for shared rows, within the metric's range", () => {
  const ends = (scores, metric, isLargerBetter) => {
    const [{ low, high }] = rankOutcomes([{ scores }], { metric, isLargerBetter }, 1 / 4);
    return [low, high];
  };
  // The variance is 0.00025, and tables give t = 2.776445 for four degrees of freedom.
  const reach = 2.776445 * Math.sqrt((1 / 5 + 1 / 4) * 0.00025);
  const scores = [0.78, 0.79, 0.8, 0.81, 0.82];
  assertClose(ends(scores, "accuracy", true), [0.8 - reach, 0.8 + reach], 1e-7);
  assert.deepEqual(ends([0.1, 0.9], "accuracy", true), [0, 1]);
  assert.ok(ends([0.1, 0.9], "r2", true)[0] < 0 && ends([0.1, 0.9], "mae", false)[1] > 1);
});

test("the text shows the chosen metric, even one that it usually leaves out", async () => {
  const model = await new firesteel.GBTRegressor({ labelCol: "value", inputCols: FEATURES }).fit(
    training,
  );
  const shown = async (metric) => showResult(await report(model, { training, test: held, metric }));
  assert.match(await shown("mse"), /^ +mse /m);
  assert.doesNotMatch(await shown("mae"), /^ +mse /m);
});

test("a pipeline on text has its strongest words listed", async () => {
  const rows = firesteel.Frame.fromObjects(
    range(60).map((row) => ({ review: row % 2 ? "a fine book" : "a dull book", label: row % 2 })),
  );
  const model = await new Pipeline([
    new firesteel.Tokenizer({ inputCol: "review", outputCol: "words" }),
    new firesteel.CountVectorizer({ inputCol: "words", outputCol: "features" }),
    new firesteel.LogisticRegression({ regParam: 0.1 }),
  ]).fit(rows);
  const { summary } = await report(model, { training: rows });
  assert.match(JSON.stringify(summary.weights.words), /fine/);
});
