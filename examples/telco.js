// Which customers of a telephone company leave? Every family, on ten folds dealt three times.
//
//   node examples/telco.js telco_train.csv [OUT] [--quick]
//
// The data is from KU Leuven's course Advanced Analytics (S. vanden Broucke), as kept in
// Data/ of github.com/WhiteChair/ChurnRate.
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { read, summary, train, treeGraphviz, treeRules } from "firesteel";
import { commandLine, everyFifth, Leaderboard, print } from "./support.js";

const { path, out, quick } = commandLine("telco_train.csv");
const raw = await read(path, {
  sql: "SELECT * EXCLUDE (ID, START_DATE), date_diff('day', START_DATE, DATE '2014-01-01') AS DAYS FROM data",
});
// A gap among the numbers means that the customer has no data plan.
const { training, test } = everyFifth(raw.fillMissing(0));
// Each report has the densities by class and a PCA biplot.
print("Summaries", summary(training), 40);

// It is FIN_STATE's gaps that give the label away, so this run keeps them.
const { warnings } = (await train(everyFifth(raw).training, { label: "CHURN" })).summary;
print("With every column", warnings.map(({ message }) => message).join("\n"));

// Up-sampling, scaling and the threshold are all fitted inside the folds. Up-sampled before them,
// copies of one customer would be both learnt and scored, and the folds would say 0.99.
/** @type {import("firesteel").TrainOptions} */
const common = {
  label: "CHURN",
  drop: ["FIN_STATE"],
  test,
  balance: "over",
  threshold: "youden",
  ...(quick ? { folds: 3 } : { folds: 10, repeats: 3 }),
};
const regParam = [0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1];
const stumps = { maxDepth: [3, 5], maxIter: [100, 200, 400, 800] };
/** @type {Record<string, Partial<import("firesteel").TrainOptions>>} */
const contenders = {
  // With no penalty the weights get p-values, which copied rows would make too small.
  logistic: { model: "logistic", set: { regParam: 0 }, balance: undefined },
  lasso: { model: "logistic", set: { elasticNetParam: 1 }, grid: { regParam } },
  ridge: { model: "logistic", grid: { regParam } },
  "elastic-net": { model: "logistic", grid: { regParam, elasticNetParam: [0.25, 0.5, 0.75] } },
  "tree-by-complexity": {
    model: "tree",
    grid: { ccpAlpha: [0.0003, 0.0005, 0.001, 0.002, 0.005, 0.01] },
  },
  "tree-by-depth": { model: "tree", grid: { maxDepth: [3, 4, 5, 6, 7, 8, 10] } },
  forest: {
    model: "forest",
    set: { numTrees: 500 },
    grid: { featureSubsetStrategy: ["sqrt", 0.33, 0.6] },
  },
  "adaboost-m1": { model: "adaboost", set: { algorithm: "samme" }, grid: stumps },
  "adaboost-real": { model: "adaboost", set: { algorithm: "real" }, grid: stumps },
  dart: {
    set: { boostingType: "dart", maxIter: 300, stepSize: 0.3 },
    grid: { numLeaves: [8, 31] },
  },
  boosting: {
    set: { stepSize: 0.05 },
    grid: { numLeaves: [8, 31], featureSubsetStrategy: [0.3, "all"], maxIter: [200, 400, 800] },
  },
  network: {
    model: "mlp",
    set: { solver: "l-bfgs" },
    grid: { hiddenLayers: [[5], [15]], regParam: [0.0001, 0.001] },
  },
};

// Each report has the tuning curves, the ROC curve, the confusion matrix and the importances.
const board = new Leaderboard(out);
for (const [name, options] of Object.entries(contenders)) {
  const { model } = await board.add(name, (folder) =>
    train(training, { ...common, ...options, out: folder }),
  );
  if (options.model !== "tree") continue;
  print(`The top of the ${name}`, treeRules(model, { maxDepth: 2 }));
  await writeFile(join(out, name, "tree.dot"), treeGraphviz(model));
}
if (!quick) await board.showBlend(training, { label: "CHURN", drop: ["FIN_STATE"], test });
await board.finish();
