// Answers each line of JSON on stdin with one timed fit and prediction, as peer.py does.
// Usage: node firesteel.js ENGINE FOLDER THREADS
import { createInterface } from "node:readline";
import { Frame, RandomForestClassifier, RandomForestRegressor } from "firesteel";
import { loadColumns, readTable, writePredictions } from "../table.js";

const [, folder = "", threadCount] = process.argv.slice(2);
const threads = Number(threadCount);
const table = readTable(folder);
const training = Frame.fromColumns(loadColumns(folder, table, "train"));
const test = Frame.fromColumns(loadColumns(folder, table, "test"));
const Learner = table.task === "classification" ? RandomForestClassifier : RandomForestRegressor;
const inputs = table.sparseWidth
  ? { featuresCol: "features" }
  : { inputCols: table.columns.map(({ name }) => name) };

console.log("{}");
for await (const line of createInterface({ input: process.stdin })) {
  const { numTrees, maxDepth, maxBins, featureSubsetStrategy, seed } = JSON.parse(line);
  const options = { numTrees, maxDepth, maxBins, featureSubsetStrategy, seed };
  const learner = new Learner({ labelCol: "label", ...inputs, ...options });
  let started = performance.now();
  const model = await learner.fit(training, { threads });
  const fit = (performance.now() - started) / 1000;

  started = performance.now();
  const answers = await model.transform(test, { threads });
  const predict = (performance.now() - started) / 1000;
  writePredictions(folder, table, answers);
  console.log(JSON.stringify({ fit, predict, nodes: model.state.ensemble.feature.length }));
}
