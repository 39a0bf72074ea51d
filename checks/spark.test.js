// Pipelines on real data, in real Spark and here, both run to convergence.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Frame, importModel, read } from "firesteel";
import { filesUnder } from "../scripts/compiler.js";
import { assertSparkAnswers } from "../test/support/foreign.js";
import { dice, range, readJson, scratch } from "../test/support/index.js";
import { assertParity } from "../test/support/onnx.js";
import { assertLikeSpark, CONVERGED, runInSpark, runSparkScript } from "../test/support/spark.js";
import { cases as textCases } from "../test/support/text-cases.js";

const folder = process.env.FIRESTEEL_DATA;
const noJava = spawnSync("java", ["-version"]).status !== 0 && "Java is not installed";
const skip = folder ? noJava : "FIRESTEEL_DATA is not set";

const categories = [
  "country_code",
  "city",
  "quarter_new",
  "category_final",
  "investor_country_code",
  "funding_round_type",
];
const numbers = [
  "funding_rounds",
  "age",
  "count_investor",
  "time_to_first_funding",
  "total_raised_usd",
];
const [indices, vectors] = ["Index", "Vector"].map((ending) =>
  categories.map((name) => name + ending),
);
const encoders = [
  ["StringIndexer", { inputCols: categories, outputCols: indices, handleInvalid: "keep" }],
  ["OneHotEncoder", { inputCols: indices, outputCols: vectors }],
  ["VectorAssembler", { inputCols: numbers, outputCol: "amounts" }],
  ["StandardScaler", { inputCol: "amounts", outputCol: "scaled" }],
  ["VectorAssembler", { inputCols: ["scaled", ...vectors], outputCol: "features" }],
];
const area = [
  "BinaryClassificationEvaluator",
  { metricName: "areaUnderROC", rawPredictionCol: "probability" },
];
const cases = {
  "indices, vectors and naive Bayes": {
    stages: [
      ...encoders,
      ["VectorAssembler", { inputCols: ["count_investor", ...vectors], outputCol: "counts" }],
      ["NaiveBayes", { featuresCol: "counts" }],
    ],
    columns: [...indices, "features", "probability", "prediction"],
    scores: [area],
  },
  ...Object.fromEntries(
    [0.01, 0.1].map((regParam) => [
      `elastic net of ${regParam}`,
      {
        stages: [
          ...encoders,
          ["LogisticRegression", { regParam, elasticNetParam: 0.05, ...CONVERGED }],
        ],
        columns: ["probability"],
        scores: [area],
        tolerance: 1e-3,
      },
    ]),
  ),
  SVM: { stages: [...encoders, ["LinearSVC", { labelCol: "label", regParam: 0.1 }]] },
};

test("start-ups: the same numbers as Spark", { skip }, async (context) => {
  const frame = (await read(join(folder, "startup/master_complete_1000.csv")))
    .withColumn("label", (row) => Number(row.status === "acquired"))
    .withColumn("heldOut", (_, row) => row % 5 === 4)
    .select(...categories, ...numbers, "label", "heldOut");
  const path = scratch("spark.json");
  runInSpark(frame, cases, path);
  const { results } = readJson(path);
  for (const [name, one] of Object.entries(cases))
    await context.test(name, () => assertLikeSpark(frame, one, results[name]));
});

test("reviews: the same tokens, counts, buckets and IDF as Spark", { skip }, async (context) => {
  const frame = (await read(join(folder, "reviews/data.csv.gz")))
    .select("review_text")
    .rename({ review_text: "text" })
    .dropMissing()
    .withColumn("heldOut", (_, row) => row % 5 === 4);
  const path = scratch("spark.json");
  runInSpark(frame, textCases, path);
  const { results } = readJson(path);
  for (const [name, one] of Object.entries(textCases))
    await context.test(name, () => assertLikeSpark(frame, one, results[name]));
});

/** Spark 2.4 saved boosted trees with an impurity that they never used, and that Spark 4 refuses. */
function loadable(path) {
  if (!path.includes("boosted")) return path;
  const copy = scratch("model");
  cpSync(path, copy, { recursive: true, filter: (file) => !file.endsWith(".crc") });
  for (const file of filesUnder(copy).filter((own) => own.endsWith("metadata/part-00000"))) {
    const text = readFileSync(file, "utf8").replace('"impurity":"gini"', '"impurity":"variance"');
    rmSync(file);
    writeFileSync(file, text);
  }
  return copy;
}

test("the studies' own saved models answer as they do in Spark", { skip }, async (context) => {
  const reviews = (await read(join(folder, "reviews/data.csv.gz")))
    .withColumn("text", (row) => `${row.review_title} ${row.review_text}`)
    .select("text");
  // The music study did not save its scaler, so these rows only span the ranges that its trees split.
  const { next, normal } = dice(1);
  const vectors = range(500).map((row) =>
    range(13).map(() => (row % 2 ? next() : 3 * normal() ** 2)),
  );
  const numbered = Frame.fromColumns(
    Object.fromEntries(range(13).map((at) => [`c${at}`, vectors.map((row) => row[at])])),
  );
  const music = Object.entries({
    Decision_Tree_Classifier: "DecisionTreeClassificationModel",
    Random_Forest_Classifier: "RandomForestClassificationModel",
    Linear_Regression: "LogisticRegressionModel",
    Linear_Vector_Machine: "LinearSVCModel",
    Gradient_boosted_tree_classifier: "CrossValidatorModel",
  }).map(([name, type]) => ({
    class: type,
    name: `best_models/best_model_${name}.pkl`,
    rows: vectors.map((features) => ({ features })),
  }));
  const jobs = [
    { class: "PipelineModel", name: "pipeline_nb", rows: reviews.toObjects() },
    ...music,
  ].map((job) => ({ ...job, path: join(folder, "spark-models", job.name) }));
  const out = scratch("spark.json");
  runSparkScript(
    "spark_saved.py",
    jobs.map((job) => ({ ...job, path: loadable(job.path) })),
    out,
  );
  for (const [at, answers] of readJson(out).entries()) {
    await context.test(jobs[at].name, async () => {
      const [model, rows] = [await importModel(jobs[at].path), at === 0 ? reviews : numbered];
      assert.ok(new Set(answers.prediction).size > 1);
      await assertSparkAnswers(model, rows, answers);
      await assertParity(model, rows);
    });
  }
});
