import assert from "node:assert/strict";
import { test } from "node:test";
import * as library from "firesteel";
import { range, scratch, tableOf } from "../support/index.js";
import { assertParity, sessionFor } from "../support/onnx.js";
import { AWKWARD_TEXTS } from "../support/text-cases.js";

const { exportOnnx, Frame, Pipeline } = library;
const stage = (name, inputCol, outputCol, options) =>
  new (Reflect.get(library, name))({ inputCol, outputCol, ...options });

// Capitals of two letters or none, sigmas beside marks that case ignores, and every kind of space.
const LETTERS = [
  ..."aaAbBİıIßẞǅΣΣΣσΟʰ'.:\u0301\u00ad    \t\n\u00a0\u2028,-_!7黄😀𐐀",
  "\ud83d",
  "the ",
  "AND ",
];
const soup = (count, seed) =>
  tableOf(count, seed, ({ below, pick }) => ({
    text: range(below(14))
      .map(() => pick(LETTERS))
      .join(""),
  }));
const texts = Frame.concat([
  Frame.fromColumns({ text: [null, ...AWKWARD_TEXTS, "Long TEXT ".repeat(300)] }),
  soup(300, 1),
]);

/** In a batch, and alone for the rows that are empty or nearly so. */
async function assertSame(model, frame) {
  const session = await sessionFor(model);
  for (const rows of [[], [0], [4], [5], [0, 0], range(frame.rowCount)])
    await assertParity(model, frame.take(rows), session);
}

for (const options of [
  {},
  { minTokenLength: 0 },
  { pattern: "\\s", minTokenLength: 0 },
  { pattern: "\\s+|,|[.!]", minTokenLength: 0, toLowercase: false },
  { pattern: "\\W+" },
  { pattern: "\\P{L}", minTokenLength: 2 },
  { pattern: "\\w+|[^\\w\\s]", gaps: false },
  { pattern: ".+", gaps: false },
  { pattern: "[^\\s\\S]+", gaps: false },
]) {
  test(`tokens are the engine's for ${JSON.stringify(options)}`, async () => {
    const model = await new Pipeline([
      stage("RegexTokenizer", "text", "words", options),
      stage("StopWordsRemover", "words", "kept", { stopWords: ["the", "And", "ας"] }),
      stage("NGram", "kept", "pairs"),
      stage("HashingTF", "words", "hashed", { numFeatures: 101 }),
      stage("HashingTF", "pairs", "seen", { numFeatures: 64, binary: true }),
    ]).fit(texts);
    await assertSame(model, texts);
  });
}

const labelled = texts
  .withColumn("label", (row) => (row.text?.length ?? 0) % 3)
  .withColumn("size", (row) => row.text?.length ?? 0)
  .withColumn("parity", (_, row) => (row % 3 ? `p${row % 2}` : null));
const counting = (options) => [
  stage("RegexTokenizer", "text", "words", { pattern: "\\S", gaps: false }),
  stage("CountVectorizer", "words", "counts", { vocabSize: 20, ...options }),
];
const mixed = [
  ...counting({ minTF: 0.1 }),
  stage("OneHotEncoder", "parity", "levels"),
  new library.VectorAssembler({ inputCols: ["size", "counts", "levels"], outputCol: "all" }),
];
const centred = [...mixed, stage("StandardScaler", "all", "features", { withMean: true })];

for (const [name, stages] of Object.entries({
  "norms of counts beside other columns": [...mixed, stage("Normalizer", "all", "unit", { p: 3 })],
  "norms of centred counts": [...centred, stage("Normalizer", "features", "unit")],
  "a linear model on centred counts": [
    ...centred,
    new library.LogisticRegression({ regParam: 0.1 }),
  ],
  "Gaussian naive Bayes": [...centred, new library.NaiveBayes({ modelType: "gaussian" })],
  "multinomial naive Bayes": [...counting(), new library.NaiveBayes({ featuresCol: "counts" })],
  "Bernoulli naive Bayes": [
    ...counting({ binary: true }),
    new library.NaiveBayes({ featuresCol: "counts", modelType: "bernoulli" }),
  ],
  trees: [...centred, new library.GBTClassifier({ maxIter: 5, minInstancesPerNode: 3 })],
  "a network": [
    ...centred,
    new library.MultilayerPerceptronClassifier({ hiddenLayers: [4], maxIter: 5 }),
  ],
  "pruning and PCA": [
    ...mixed,
    stage("FeaturePruner", "all", "few", { maxCorrelation: 0.3 }),
    stage("PCA", "few", "parts", { k: 2 }),
  ],
  Word2Vec: [counting()[0], stage("Word2Vec", "words", "means", { vectorSize: 3, minCount: 40 })],
})) {
  test(`from the raw string: ${name}`, async () =>
    assertSame(await new Pipeline(stages).fit(labelled), labelled));
}

test("a pattern that a runtime could read otherwise is refused, and so are tokens as ports", async () => {
  const hashing = stage("HashingTF", "words", "hashed", { numFeatures: 8 });
  for (const pattern of ["\\b\\w\\w+\\b", "(?<=a) ", "(.)\\1", "a|ab", "\\w|\\w+", "a*"]) {
    const model = await new Pipeline([
      stage("RegexTokenizer", "text", "words", { pattern }),
      hashing,
    ]).fit(texts);
    await assert.rejects(exportOnnx(model, scratch("model.onnx")), {
      code: "export-refused",
      message: /RegexTokenizer's pattern/,
    });
  }
  await assert.rejects(
    exportOnnx(hashing, scratch("model.onnx")),
    /begin its pipeline with the tokenizer/,
  );
  await assert.rejects(
    exportOnnx(stage("Tokenizer", "text", "words"), scratch("model.onnx")),
    /cannot be an output/,
  );
});
