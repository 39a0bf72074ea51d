// How large will an insurance claim be? SQL for a first look; then forests, boosting and a network.
//
//   node examples/claims.js claims_37664.csv.gz [OUT] [--quick]
//
// The data is Allstate's, from Kaggle's "Allstate Claims Severity", under that competition's terms:
// its train.csv, or a sample of it with the columns id, cat1 to cat116, cont1 to cont14 and loss.
import { describe, Frame, read, sql, summary, train } from "firesteel";
import { commandLine, everyFifth, Leaderboard, print } from "./support.js";

const { path, out, quick } = commandLine("claims_37664.csv.gz");
const { training: claims, test } = everyFifth(await read(path));

print("A sample", claims.sample({ count: 5 }).select("id", "cat1", "cat116", "cont1", "loss"));
print("Summaries", summary(claims.select("loss", "cont1", "cont7", "cont14")));
print(
  "Gaps and outliers",
  await sql(
    `SELECT count(*) - count(loss) AS gaps, count_if(loss > 20000) AS over_20000, max(loss) AS largest FROM claims`,
    { claims },
  ),
);
print(
  "Losses by group",
  await sql(
    `SELECT cat80, count(*) AS claims, avg(loss) AS mean, median(loss) AS median FROM claims GROUP BY cat80 ORDER BY cat80`,
    { claims },
  ),
);
// Trees take any number of levels, so none of these need be dropped.
const { columns } = await describe(claims, { pairs: 0 });
const levels = columns
  .filter(({ kind }) => kind === "category")
  .map(({ name, distinct, missing }) => ({ name, distinct, missing }));
print(
  "The columns with most levels",
  Frame.fromObjects(levels).orderBy({ column: "distinct", descending: true }),
  5,
);

// Levels and bins are learnt within each fold. The label is named once, so scores cannot be swapped.
/** @type {import("firesteel").TrainOptions} */
const common = { label: "loss", drop: ["id"], test, metric: "mae", folds: quick ? 3 : 10 };
/** @type {Record<string, Partial<import("firesteel").TrainOptions>>} */
const contenders = {
  forest: {
    model: "forest",
    grid: {
      numTrees: [20, 30, 40],
      maxDepth: quick ? [10] : [4, 6, 8, 10],
      maxBins: quick ? [32] : [32, 255],
    },
  },
  boosting: { grid: { maxIter: [20, 30, 40, 100], maxDepth: quick ? [6] : [4, 6, 8, 10] } },
  // The logarithm of a skewed loss suits absolute error. Answers come back as money.
  "boosting-log": {
    transform: "log",
    set: { shift: 200, stepSize: 0.02, featureSubsetStrategy: 0.2, subsamplingRate: 0.8 },
    grid: { numLeaves: quick ? [16] : [16, 32], maxIter: [500, 1000, 1500] },
  },
  // So do these: each of the 100 buckets stands for the losses in it, and not for its number.
  "network-buckets": {
    model: "mlp",
    transform: "buckets",
    set: { numBuckets: 100, statistic: "median", hiddenLayers: [32] },
  },
};

const board = new Leaderboard(out);
const errors = [];
for (const [name, options] of Object.entries(contenders)) {
  const result = await board.add(name, (folder) =>
    train(claims, { ...common, ...options, out: folder }),
  );
  errors.push({ model: name, ...result.summary.metrics });
}
print("Every error, on the test rows", Frame.fromObjects(errors));
if (!quick)
  await board.showBlend(claims, {
    ...common,
    folds: undefined,
    transform: "log",
    set: { shift: 200 },
  });
await board.finish();
