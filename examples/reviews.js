// How many stars does a book review give? Counts, hashed TF-IDF and Word2Vec; then scoring from a socket.
//
//   node examples/reviews.js data.csv.gz [OUT] [--quick]
//
// The data is Amazon reviews that were collected in 2019 for KU Leuven's course Advanced Analytics:
// Data/data.csv of github.com/WhiteChair/Streaming.
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import {
  CountVectorizer,
  CrossValidator,
  Frame,
  HashingTF,
  IDF,
  LogisticRegression,
  load,
  MulticlassClassificationEvaluator,
  NaiveBayes,
  NGram,
  Normalizer,
  ParamGridBuilder,
  Pipeline,
  RandomForestClassifier,
  RegexTokenizer,
  read,
  report,
  StopWordsRemover,
  scoreStream,
  TextJoiner,
  Word2Vec,
} from "firesteel";
import { commandLine, Leaderboard, print } from "./support.js";

const { path, out, quick } = commandLine("data.csv.gz");
const labelCol = "review_score";
// Every fifth row of the file is for testing, less those that repeat an earlier review.
const reviews = (await read(path))
  .withColumn("tested", (_, row) => row % 5 === 4)
  .dropDuplicates("review_id");
const training = reviews.filter((row) => !row.tested);
const test = reviews.filter((row) => row.tested);
print("Stars", training.countBy(labelCol));

const words = [
  new TextJoiner({ inputCols: ["review_title", "review_text"], outputCol: "text" }),
  new RegexTokenizer({ inputCol: "text", outputCol: "words", pattern: "\\P{L}+" }),
];
const kept = [...words, new StopWordsRemover({ inputCol: "words", outputCol: "kept" })];
const encodings = {
  counts: [
    ...kept,
    new CountVectorizer({ inputCol: "kept", outputCol: "features", vocabSize: 20_000, minDF: 50 }),
  ],
  hashed: [
    ...kept,
    new HashingTF({ inputCol: "kept", outputCol: "counts", numFeatures: 20_000 }),
    new IDF({ inputCol: "counts", outputCol: "features", minDocFreq: 5 }),
  ],
  word2vec: [...kept, new Word2Vec({ inputCol: "kept", outputCol: "features" })],
};
// "Not" is a stop word, and "not good" two words. This one keeps both.
const withPairs = [
  ...words,
  new NGram({ inputCol: "words", outputCol: "pairs" }),
  ...["words", "pairs"].map(
    (name) =>
      new CountVectorizer({
        inputCol: name,
        outputCol: `${name}Counted`,
        minDF: 2,
        vocabSize: 20_000,
      }),
  ),
  new IDF({ inputCols: ["wordsCounted", "pairsCounted"], outputCol: "weights" }),
  new Normalizer({ inputCol: "weights", outputCol: "features" }),
];

const board = new Leaderboard(out);
/** @type {(name: string, stages: import("firesteel").Stage[], grid: ParamGridBuilder) => ReturnType<typeof report>} */
const tune = (name, stages, grid) =>
  board.add(name, async (folder) => {
    const model = await new CrossValidator({
      estimator: new Pipeline(stages),
      estimatorParamMaps: grid.build(),
      // As in Spark, this is the weighted F1, and not accuracy. Both are shown beside always giving five stars.
      evaluator: new MulticlassClassificationEvaluator({ labelCol, metricName: "f1" }),
      numFolds: quick ? 3 : 5,
    }).fit(training);
    return report(model, { training, test, metric: "weightedF1", out: folder });
  });

const logistic = new LogisticRegression({ labelCol });
const forest = new RandomForestClassifier({ labelCol, maxDepth: 20 });
for (const [name, stages] of Object.entries(encodings)) {
  // Word2Vec's numbers are no counts.
  const bayes = new NaiveBayes({
    labelCol,
    modelType: name === "word2vec" ? "gaussian" : "multinomial",
  });
  await tune(
    `${name}-logistic`,
    [...stages, logistic],
    new ParamGridBuilder().addGrid(logistic, "regParam", [0.01, 0.1, 0.3]),
  );
  await tune(
    `${name}-bayes`,
    [...stages, bayes],
    new ParamGridBuilder().addGrid(bayes, "smoothing", name === "word2vec" ? [1] : [0.3, 1, 3]),
  );
  await tune(
    `${name}-forest`,
    [...stages, forest],
    new ParamGridBuilder().addGrid(forest, "numTrees", quick ? [20] : [100, 500]),
  );
}
const balanced = new LogisticRegression({
  labelCol,
  classWeight: "balanced",
  standardization: false,
});
await tune(
  "pairs-logistic",
  [...withPairs, balanced],
  new ParamGridBuilder().addGrid(balanced, "regParam", [3e-4, 1e-4, 3e-5]),
);
const winner = await board.finish();

// A source of JSON lines on a local socket, and the saved pipeline scoring them as they come.
// `firesteel stream MODEL --connect HOST:PORT` does the same, and reconnects.
const lines = test
  .select("review_title", "review_text", labelCol)
  .toObjects()
  .map((row) => `${JSON.stringify(row)}\n`);
const source = createServer((socket) => socket.end(lines.join(""))).listen(0, "127.0.0.1");
await once(source, "listening");
const { port } = /** @type {import("node:net").AddressInfo} */ (source.address());
const scoring = scoreStream(await load(join(out, winner.name, "model.firesteel")), {
  keep: ["review_title", labelCol],
});
const answers = [];
for await (const line of createInterface(connect(port, "127.0.0.1").pipe(scoring))) {
  const { review_title: title, [labelCol]: stars, prediction } = JSON.parse(line);
  answers.push({ title, stars, prediction });
}
source.close();
print(`${answers.length} reviews scored live`, Frame.fromObjects(answers));
