// An alarm for jet engines within 15 cycles of failure, tuned by engine and tested on other engines;
// and the remaining life of engines that are still running.
//
//   node examples/engines.js train_FD001.txt.gz [OUT] [--quick]
//
// The data is set FD001 of C-MAPSS, from NASA's Prognostics Data Repository (A. Saxena and K. Goebel,
// 2008). test_FD001.txt.gz and RUL_FD001.txt must lie beside the training file.
import { basename, dirname, join } from "node:path";
import {
  BinaryClassificationEvaluator,
  CrossValidator,
  DecisionTreeClassifier,
  FeaturePruner,
  Frame,
  GBTRegressor,
  GBTSurvivalRegressor,
  LogisticRegression,
  ParamGridBuilder,
  PCA,
  Pipeline,
  RandomForestClassifier,
  RegressionEvaluator,
  RollingStatistics,
  read,
  report,
  StandardScaler,
  showResult,
  sql,
  VectorAssembler,
  write,
} from "firesteel";
import { commandLine, Leaderboard, print } from "./support.js";

const { path, out, quick } = commandLine("train_FD001.txt.gz");
const sensors = Array.from({ length: 21 }, (_, at) => `sensor${at + 1}`);
const columns = ["engine", "cycle", "setting1", "setting2", "setting3", ...sensors];
const rolling = new RollingStatistics({
  inputCols: sensors,
  groupCol: "engine",
  orderCol: "cycle",
  window: 4,
});

/**
 * A window looks only back, within one engine, so it may come before the folds.
 * @param {string} file
 * @param {Frame} lives How many cycles each `engine` had `spare` after its last row.
 */
async function labelled(file, lives) {
  const runs = (await read(file)).rename(
    Object.fromEntries(columns.map((name, at) => [`c${at}`, name])),
  );
  return rolling.transform(
    await sql(
      `SELECT runs.*, max(cycle) OVER (PARTITION BY engine) - cycle AS seen,
       seen + coalesce(spare, 0) AS life, life <= 15 AS alarm
     FROM runs LEFT JOIN lives USING (engine) ORDER BY engine, cycle`,
      { runs, lives },
    ),
  );
}
const beside = (/** @type {string} */ name) => join(dirname(path), name);
const lives = (await read(beside("RUL_FD001.txt")))
  .rename({ c0: "spare" })
  .withColumn("engine", (_, row) => row + 1);
// Training engines ran until they failed. Test engines were stopped before.
const training = await labelled(path, lives.head(0));
const test = await labelled(beside(basename(path).replace("train", "test")), lives);
print("Training rows", training.countBy("alarm"));

const labelCol = "alarm";
const encoding = [
  new FeaturePruner({
    inputCols: sensors.map((name) => `${name}.mean4`),
    outputCol: "varying",
    maxCorrelation: 1,
  }),
  new StandardScaler({ inputCol: "varying", outputCol: "scaled", withMean: true }),
  new PCA({ inputCol: "scaled", outputCol: "components", k: 5 }),
  new VectorAssembler({ inputCols: ["scaled", "components"], outputCol: "features" }),
];
const logistic = new LogisticRegression({ labelCol });
const tree = new DecisionTreeClassifier({ labelCol });
const forest = new RandomForestClassifier({ labelCol });
const families = [
  {
    name: "logistic",
    learner: logistic,
    grid: new ParamGridBuilder()
      .addGrid(logistic, "regParam", [0.0001, 0.001, 0.01])
      .addGrid(logistic, "elasticNetParam", [0, 0.5]),
  },
  {
    name: "tree",
    learner: tree,
    grid: new ParamGridBuilder()
      .addGrid(tree, "maxDepth", [3, 5, 8])
      .addGrid(tree, "minInstancesPerNode", [5, 50]),
  },
  {
    name: "forest",
    learner: forest,
    grid: new ParamGridBuilder()
      .addGrid(forest, "maxDepth", [5, 10])
      .addGrid(forest, "numTrees", [30, 100]),
  },
];

const board = new Leaderboard(out);
for (const { name, learner, grid } of families) {
  await board.add(name, async (folder) => {
    const model = await new CrossValidator({
      estimator: new Pipeline([...encoding, learner]),
      estimatorParamMaps: grid.build(),
      // It ranks by the model's probability. To give it the label as the score is an error.
      evaluator: new BinaryClassificationEvaluator({ labelCol, metricName: "areaUnderROC" }),
      // Neighbouring cycles are near copies, so an engine stays in one fold.
      groupBy: "engine",
      numFolds: quick ? 5 : 10,
    }).fit(training);
    // The report draws the features over time, and its intervals resample whole engines.
    return report(model, { training, test, group: "engine", time: "cycle", out: folder });
  });
}

const { summary } = await board.finish();
const engines = Frame.fromObjects(
  (summary.groups?.scores ?? []).map(({ group, rows, metrics }) => ({
    engine: group,
    rows,
    ...metrics,
  })),
).select("engine", "rows", "accuracy", "macroPrecision", "macroRecall", "macroF1");
print("The engines that are scored worst", engines.orderBy("macroF1"));
await write(engines, join(out, "engines.csv"));

// The test engines have not failed yet. All that is known of a row of theirs is that it had at least
// the `seen` cycles left, so it is censored, and can be learnt from without its true `life`.
const fleet = await sql(
  `SELECT * EXCLUDE (life), seen + 1 AS cycles, true AS failed FROM training UNION ALL
   SELECT * EXCLUDE (life) REPLACE (engine + 100 AS engine), seen + 1, false FROM test WHERE seen > 0`,
  { training, test },
);
const today = await sql("SELECT *, life + 1 AS cycles, true AS failed FROM test WHERE seen = 0", {
  test,
});
const shape = {
  labelCol: "cycles",
  inputCols: ["cycle", ...sensors.map((name) => `${name}.mean4`)],
  ...{
    numLeaves: 8,
    maxIter: 300,
    earlyStoppingRounds: 20,
    numBags: 4,
    validationGroupCol: "engine",
  },
};
const learner = new GBTSurvivalRegressor({ ...shape, eventCol: "failed", horizons: [30] });
const survival = await learner.fit(fleet);
print(
  "Remaining life",
  showResult(await report(survival, { training: fleet, test: today, out: join(out, "life") })),
);

// Survival models assume that being censored says nothing of the life to come. These engines were
// stopped at a share of their lives, so it does, and a model that leaves them out is a useful check.
const failures = fleet.filter(({ failed }) => failed === true);
const models = {
  "survival, on all engines": survival,
  "survival, on the failed engines": await learner.fit(failures),
  "regression, on the failed engines": await new GBTRegressor({
    ...shape,
    lossType: "absolute",
  }).fit(failures),
};
const error = new RegressionEvaluator({ labelCol: "cycles", metricName: "mae" });
const errors = [];
for (const [name, model] of Object.entries(models))
  errors.push({ model: name, mae: await error.evaluate(await model.transform(today)) });
print("Error in the cycles left, for each test engine's last row", Frame.fromObjects(errors));
await write(Frame.fromObjects(errors), join(out, "life.csv"));
const chances = (await survival.transform(today)).select(
  "engine",
  "prediction",
  "survival_30",
  "cycles",
);
print("The engines that are least likely to last 30 more cycles", chances.orderBy("survival_30"));
