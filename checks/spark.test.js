// Pipelines on real data, in real Spark and here, both run to convergence.
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { test } from "node:test";
import { read } from "firesteel";
import { readJson, scratch } from "../test/support/index.js";
import { assertLikeSpark, CONVERGED, runInSpark } from "../test/support/spark.js";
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
