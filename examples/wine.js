// Wine quality as ordered classes: Frank and Hall's k - 1 binary models, over four base learners.
//
//   node examples/wine.js winequality-white.csv [OUT] [--quick]
//
// The data is UCI's Wine Quality (Cortez and others, 2009), red or white, with or without its header.
import { Frame, read, train } from "firesteel";
import { commandLine, everyFifth, Leaderboard, print } from "./support.js";

const { path, out, quick } = commandLine("winequality-white.csv");
const names = `fixedAcidity volatileAcidity citricAcid sugar chlorides freeSulphur totalSulphur
  density pH sulphates alcohol quality`.split(/\s+/);
const listed = await read(path);
// Many wines are listed twice. A forest would be scored on copies of rows that it has learnt.
const wines = listed
  .rename(Object.fromEntries(listed.columnNames.map((name, at) => [name, names[at] ?? name])))
  .dropDuplicates();
print(
  `Grades of ${wines.rowCount} wines, from ${listed.rowCount} rows`,
  wines.countBy("quality").orderBy("quality"),
);
const { training, test } = everyFifth(wines);

/** @type {Record<string, Partial<import("firesteel").TrainOptions>>} */
const learners = {
  logistic: { model: "logistic", grid: { regParam: [0.0001, 0.001, 0.01] } },
  tree: { model: "tree", grid: { maxDepth: [3, 5, 8] } },
  forest: { model: "forest", grid: { minInstancesPerNode: [1, 5] } },
  boosting: { set: { stepSize: 0.05 }, grid: { numLeaves: [8, 31], maxIter: [100, 300] } },
};
const board = new Leaderboard(out);
const errors = [];
for (const [name, options] of Object.entries(learners)) {
  const { summary } = await board.add(name, (folder) =>
    train(training, {
      label: "quality",
      task: "ordinal",
      test,
      folds: quick ? 3 : 10,
      ...options,
      out: folder,
    }),
  );
  errors.push({ model: name, ordinal: summary.metrics?.mae, unordered: summary.unordered?.mae });
}
print("Mean error in grades, with and without the order", Frame.fromObjects(errors));
await board.finish();
