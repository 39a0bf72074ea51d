// Text models on the book reviews, testing on every fifth.
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import {
  CountVectorizer,
  CrossValidator,
  evaluate,
  IDF,
  LogisticRegression,
  MulticlassClassificationEvaluator,
  NGram,
  Normalizer,
  ParamGridBuilder,
  Pipeline,
  RegexTokenizer,
  read,
  TextJoiner,
  train,
  Word2Vec,
} from "firesteel";
import { scratch } from "../test/support/index.js";
import { assertParity } from "../test/support/onnx.js";

const folder = process.env.FIRESTEEL_DATA;
const skip = folder ? false : "FIRESTEEL_DATA is not set";
const reviews = folder && (await read(join(folder, "reviews/data.csv.gz")));
const [training, held] = [false, true].map((tested) =>
  reviews?.filter((_, row) => (row % 5 === 4) === tested),
);
const words = [
  new TextJoiner({ inputCols: ["review_title", "review_text"], outputCol: "text" }),
  new RegexTokenizer({ inputCol: "text", outputCol: "words", pattern: "\\P{L}+" }),
];

function show({ metrics, baseline }, context) {
  context.diagnostic(
    JSON.stringify(
      [metrics, baseline].map(({ weightedF1, accuracy }) => ({ weightedF1, accuracy })),
    ),
  );
}

test("train, on every column: weighted F1 at least 0.73, and accuracy 0.775", {
  skip,
}, async (context) => {
  const { summary } = await train(training, {
    label: "review_score",
    model: "logistic",
    test: held,
    out: scratch("out"),
  });
  show(summary, context);
  assert.ok(summary.metrics.weightedF1 >= 0.73 && summary.metrics.accuracy >= 0.775);
  assert.deepEqual(
    summary.features.filter(({ type }) => type === "text").map(({ name }) => name),
    ["review_title", "review_text"],
  );
  assert.ok(summary.onnx.largestDifference < 1e-9);
});

test("a pipeline tuned for it, on the text alone: weighted F1 at least 0.74", {
  skip,
}, async (context) => {
  const learner = new LogisticRegression({
    labelCol: "review_score",
    classWeight: "balanced",
    standardization: false,
  });
  const model = await new CrossValidator({
    estimator: new Pipeline([
      ...words,
      new NGram({ inputCol: "words", outputCol: "pairs" }),
      ...["words", "pairs"].map(
        (inputCol) =>
          new CountVectorizer({
            inputCol,
            outputCol: `${inputCol}Counted`,
            minDF: 2,
            vocabSize: 20_000,
          }),
      ),
      new IDF({ inputCols: ["wordsCounted", "pairsCounted"], outputCol: "weights" }),
      new Normalizer({ inputCol: "weights", outputCol: "features" }),
      learner,
    ]),
    estimatorParamMaps: new ParamGridBuilder()
      .addGrid(learner, "regParam", [3e-4, 1e-4, 3e-5, 1e-5])
      .build(),
    evaluator: new MulticlassClassificationEvaluator({
      labelCol: "review_score",
      metricName: "f1",
    }),
  }).fit(training);
  const scores = await evaluate(model, held);
  show(scores, context);
  assert.ok(scores.metrics.weightedF1 >= 0.74);
  await assertParity(model, held);
});

test("Word2Vec's neighbours make sense", { skip }, async (context) => {
  const { stages } = await new Pipeline([
    ...words,
    new Word2Vec({ inputCol: "words", outputCol: "means", maxIter: 10 }),
  ]).fit(reviews);
  const pairs = {
    mother: "father",
    loved: "enjoyed",
    two: "three",
    boring: "predictable",
    moscow: "metropol",
  };
  for (const [word, near] of Object.entries(pairs)) {
    const found = stages[2].findSynonyms(word, 10).toColumns().word;
    context.diagnostic(`${word}: ${found.join(" ")}`);
    assert.ok(found.includes(near));
  }
});
