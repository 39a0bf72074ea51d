// Answers each line of JSON on stdin with one timed search, as peer.py does.
// Usage: node firesteel.js ENGINE FOLDER THREADS
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import * as firesteel from "firesteel";
import { loadColumns, readBytes, readTable } from "../table.js";

const [, folder = "", threads] = process.argv.slice(2);

/** Raw columns, and the stages that make a vector of them within each fold. */
function rawTable() {
  /** @type {{ categories: string[], numbers: string[], columns: object }} */
  const { categories, numbers, columns } = JSON.parse(
    readFileSync(join(folder, "raw.json"), "utf8"),
  );
  const indices = categories.map((name) => `${name}Index`);
  const stages = [
    new firesteel.StringIndexer({ inputCols: categories, outputCols: indices }),
    new firesteel.VectorAssembler({ inputCols: numbers, outputCol: "numbers" }),
    new firesteel.StandardScaler({ inputCol: "numbers", outputCol: "scaled", withMean: true }),
    new firesteel.VectorAssembler({ inputCols: [...indices, "scaled"], outputCol: "features" }),
  ];
  return { columns, stages };
}

const { columns, stages } = existsSync(join(folder, "raw.json"))
  ? rawTable()
  : { columns: loadColumns(folder, readTable(folder), "train"), stages: [] };
const fold = new Int32Array(readBytes(folder, "folds"));
const frame = firesteel.Frame.fromColumns({ ...columns, fold });

console.log("{}");
for await (const line of createInterface({ input: process.stdin })) {
  const { learner: type, fixed, grid, metric: metricName } = JSON.parse(line);
  const started = performance.now();
  const learner = new (Reflect.get(firesteel, type))(fixed);
  const builder = new firesteel.ParamGridBuilder();
  for (const [name, values] of Object.entries(grid)) builder.addGrid(learner, name, values);
  const isLargerBetter = metricName === "areaUnderROC";
  const model = await new firesteel.CrossValidator({
    estimator: stages.length > 0 ? new firesteel.Pipeline([...stages, learner]) : learner,
    estimatorParamMaps: builder.build(),
    evaluator: isLargerBetter
      ? new firesteel.BinaryClassificationEvaluator({ metricName })
      : new firesteel.RegressionEvaluator({ metricName }),
    foldCol: "fold",
  }).fit(frame, { threads: Number(threads) });
  const seconds = (performance.now() - started) / 1000;
  const score = (isLargerBetter ? Math.max : Math.min)(...model.avgMetrics);
  console.log(JSON.stringify({ seconds, best: model.bestOptions, score }));
}
