// Who leaves a music service? Five families on 225 users, and how little so few can show.
//
//   node examples/music-churn.js user_feature_data.json [OUT] [--quick]
//
// The data is data/user_feature_data.json of github.com/FiDataS/PySpark_Prediction_User_Churn, which
// derives it from Udacity's event log of a fictional service.
import { join } from "node:path";
import {
  BinaryClassificationEvaluator,
  CrossValidator,
  correlation,
  DecisionTreeClassifier,
  FeaturePruner,
  Frame,
  GBTClassifier,
  LinearSVC,
  LogisticRegression,
  MulticlassClassificationEvaluator,
  ParamGridBuilder,
  Pipeline,
  RandomForestClassifier,
  read,
  report,
  StandardScaler,
  StringIndexer,
  VectorAssembler,
  write,
} from "firesteel";
import { commandLine, Leaderboard, print } from "./support.js";

const { path, out, quick } = commandLine("user_feature_data.json");
const labelCol = "Churned_User";
const data = await read(path);
const numbers = data.schema.filter(({ kind }) => kind === "number").map(({ name }) => name);
const [training = data, test] = data.randomSplit([0.8, 0.2], { stratifyBy: labelCol });
// Each report has the whole heat map.
print("Correlations with the label", (await correlation(training)).select("column", labelCol), 20);

// As stages, these are fitted within each fold, and never see a row that is to be scored.
const pruner = new FeaturePruner({ inputCols: numbers, outputCol: "kept", maxCorrelation: 0.8 });
print("Collinear columns", Frame.fromObjects([...(await pruner.fit(training)).dropped]));
const encoding = [
  pruner,
  new StandardScaler({ inputCol: "kept", outputCol: "scaled", withMean: true }),
  new StringIndexer({ inputCols: ["gender", "level"], outputCols: ["genderIndex", "levelIndex"] }),
  new VectorAssembler({
    inputCols: ["scaled", "genderIndex", "levelIndex"],
    outputCol: "features",
  }),
];

const logistic = new LogisticRegression({ labelCol });
const tree = new DecisionTreeClassifier({ labelCol });
const forest = new RandomForestClassifier({ labelCol });
const boosting = new GBTClassifier({ labelCol, minInstancesPerNode: 5 });
const svm = new LinearSVC({ labelCol });
const grid = () => new ParamGridBuilder();
const families = [
  {
    name: "logistic",
    learner: logistic,
    options: grid()
      .addGrid(logistic, "regParam", [0.01, 0.1, 1])
      .addGrid(logistic, "elasticNetParam", [0, 0.5]),
  },
  {
    name: "tree",
    learner: tree,
    options: grid()
      .addGrid(tree, "impurity", ["gini", "entropy"])
      .addGrid(tree, "maxDepth", [2, 4, 6]),
  },
  {
    name: "forest",
    learner: forest,
    options: grid()
      .addGrid(forest, "impurity", ["gini", "entropy"])
      .addGrid(forest, "maxDepth", [3, 5])
      .addGrid(forest, "numTrees", [20, 100]),
  },
  {
    name: "boosting",
    learner: boosting,
    options: grid()
      .addGrid(boosting, "maxDepth", [2, 4])
      .addGrid(boosting, "stepSize", [0.05, 0.1])
      .addGrid(boosting, "maxIter", [10, 40]),
  },
  {
    name: "svm",
    learner: svm,
    options: grid()
      .addGrid(svm, "regParam", [0.01, 0.1, 1])
      .addGrid(svm, "standardization", [true, false]),
  },
];

const byArea = new BinaryClassificationEvaluator({ labelCol, metricName: "areaUnderROC" });
const byF1 = new MulticlassClassificationEvaluator({ labelCol, metricName: "f1" });
const board = new Leaderboard(out);
const estimates = [];
for (const { name, learner, options } of families) {
  const search = {
    estimator: new Pipeline([...encoding, learner]),
    estimatorParamMaps: options.build(),
    numFolds: 5,
  };
  const tuning = new CrossValidator({ ...search, evaluator: byArea });
  await board.add(name, async (folder) =>
    report(await tuning.fit(training), { training, test, out: folder }),
  );
  print(
    `${name}, by weighted F1`,
    (await new CrossValidator({ ...search, evaluator: byF1 }).fit(training)).results(),
    1,
  );

  // 45 test rows rank nothing, and a winner's own folds flatter it. So the whole search is
  // cross-validated: every user is scored by a model that was tuned and fitted without them.
  const nested = await new CrossValidator({
    estimator: tuning,
    evaluator: byArea,
    numFolds: 5,
    repeats: quick ? 2 : 10,
  }).fit(data);
  estimates.push(
    nested.results().withColumn("model", [name]).select("model", "mean", "low", "high"),
  );
}
await board.finish();
print("AUC by nested cross-validation, with its 95% interval", Frame.concat(estimates));
await write(Frame.concat(estimates), join(out, "nested.csv"));
