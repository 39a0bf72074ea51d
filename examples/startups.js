// Which start-ups get acquired? Forests, elastic nets, networks and PCA on one-hot columns, and boosting.
//
//   node examples/startups.js investments_VC.csv.gz [OUT] [--quick]
//
// The data is Crunchbase's table of companies, from Kaggle's "StartUp Investments (Crunchbase)".
// Treat it as CC BY-NC 4.0.
import {
  BinaryClassificationEvaluator,
  CrossValidator,
  GBTClassifier,
  gainImportance,
  Imputer,
  LogisticRegression,
  MultilayerPerceptronClassifier,
  OneHotEncoder,
  ParamGridBuilder,
  PCA,
  PCAModel,
  Pipeline,
  RandomForestClassifier,
  read,
  report,
  StandardScaler,
  summary,
  VectorAssembler,
} from "firesteel";
import { commandLine, everyFifth, Leaderboard, print } from "./support.js";

const { path, out, quick } = commandLine("investments_VC.csv.gz");
const places = ["market", "country_code", "city"];
const amounts = ["funding_rounds", "founded_year", "funding_total_usd"];
const labelCol = "acquired";
const data = (await read(path))
  .dropMissing({ columns: ["status"] })
  .withColumn(labelCol, (row) => row.status === "acquired")
  .select(labelCol, ...places, ...amounts);
print(`Values that are there, in ${data.rowCount} rows`, summary(data));
// Those that are left would be the better known companies, so gaps are filled and marked instead.
console.log(`Dropping incomplete rows would leave ${data.dropMissing().rowCount}.`);
const { training, test } = everyFifth(data);

// Only the numbers are standardised. The vector stays sparse, and each slot keeps its name.
const encoding = [
  new OneHotEncoder({ inputCols: places, outputCol: "places" }),
  new Imputer({ inputCols: amounts, outputCol: "filled", addIndicators: true }),
  new StandardScaler({ inputCol: "filled", outputCol: "amounts", withMean: true }),
  new VectorAssembler({ inputCols: ["amounts", "places"], outputCol: "features" }),
];
const board = new Leaderboard(out);
/** @type {(name: string, stages: import("firesteel").Stage[], grid: ParamGridBuilder) => ReturnType<typeof report>} */
const tune = (name, stages, grid) =>
  board.add(name, async (folder) => {
    const model = await new CrossValidator({
      estimator: new Pipeline(stages),
      estimatorParamMaps: grid.build(),
      // No evaluator has a default metric, so an F1 cannot pass for an AUC.
      evaluator: new BinaryClassificationEvaluator({ labelCol, metricName: "areaUnderROC" }),
      numFolds: 3,
    }).fit(training);
    // The report warns of a model that always answers "no".
    return report(model, { training, test, out: folder });
  });

const forest = new RandomForestClassifier({ labelCol, maxDepth: 30 });
const { model } = await tune(
  "forest",
  [...encoding, forest],
  new ParamGridBuilder().addGrid(forest, "numTrees", [15, 20, 25]),
);
print("The forest's strongest features", gainImportance(model, { per: "feature" }));

const logistic = new LogisticRegression({ labelCol });
const steps = Array.from({ length: quick ? 3 : 20 }, (_, step) => (step + 1) / (quick ? 3 : 20));
await tune(
  "elastic-net",
  [...encoding, logistic],
  new ParamGridBuilder()
    .addGrid(
      logistic,
      "regParam",
      steps.map((step) => 0.0001 * 1000 ** step),
    )
    .addGrid(logistic, "elasticNetParam", steps),
);

// Without the penalty, a network learns the thousands of rare cities by heart.
const network = new MultilayerPerceptronClassifier({
  labelCol,
  maxIter: 200,
  regParam: 0.0002,
  standardization: false,
});
const layers = quick ? [[], [10]] : [[], [10], [30], [20, 10], [30, 20, 10]];
await tune(
  "network",
  [...encoding, network],
  new ParamGridBuilder().addGrid(network, "hiddenLayers", layers),
);

// The learner must be told to read the components, or it would score just as the plain one does.
const pca = new PCA({ inputCol: "features", outputCol: "components", k: 200 });
const onComponents = new LogisticRegression({ labelCol, featuresCol: "components" });
await tune(
  "components",
  [...encoding, pca, onComponents],
  new ParamGridBuilder().addGrid(onComponents, "regParam", [0.001, 0.01, 0.1]),
);
const components = (await new Pipeline([...encoding, pca]).fit(training)).stages.at(-1);
if (components instanceof PCAModel) {
  print("Variance explained", components.varianceTable().take([0, 1, 2, 9, 49, 99, 199]));
  print("Loadings", components.loadings().select("feature", "PC1", "PC2", "PC3"));
}

// Boosted trees need no encoding.
const boosting = new GBTClassifier({
  labelCol,
  inputCols: [...places, ...amounts],
  stepSize: 0.05,
});
await tune(
  "boosting",
  [boosting],
  new ParamGridBuilder()
    .addGrid(boosting, "numLeaves", [4, 8, 16])
    .addGrid(boosting, "maxIter", [100, 200, 400, 800]),
);
if (!quick) await board.showBlend(training, { label: labelCol, test });
await board.finish();
