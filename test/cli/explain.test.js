import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { write } from "firesteel";
import {
  assertClose,
  FEATURES,
  firesteel,
  mixedTable,
  readJson,
  scratch,
} from "../support/index.js";
import { sum } from "../support/trees.js";

function succeed(...args) {
  const { status, stdout, stderr } = firesteel(...args);
  assert.equal(status, 0, stderr);
  return stdout;
}

function refuse(pattern, ...args) {
  const { status, stdout, stderr } = firesteel(...args);
  assert.deepEqual([status, stdout], [2, ""]);
  assert.match(stderr, pattern);
}

async function trained(label, ...flags) {
  const [data, out] = [scratch("rows.csv"), scratch("out")];
  await write(mixedTable(400).select(...FEATURES, label), data);
  const report = succeed("train", data, "--label", label, "--out", out, ...flags);
  return { data, out, report, summary: readJson(join(out, "metrics.json")) };
}

const forest = await trained(
  "answer",
  "--model",
  "forest",
  "--set",
  "numTrees=20",
  "--set",
  "outOfBag=true",
);

test("train reports a forest's out-of-bag scores and strongest columns", () => {
  const { report, summary } = forest;
  assert.match(report, /random forest, 20 trees\n\n +model +95% interval +out of bag +baseline/);
  assert.match(report, /strongest columns +gain\n +\w+ +\d+\.\d%/);
  assert.deepEqual(summary.importances.map(({ feature }) => feature).sort(), FEATURES.toSorted());
  assert.ok(summary.outOfBag.metrics.areaUnderROC > 0.8 && summary.onnx.largestDifference < 1e-9);
});

test("predict --explain adds SHAP values that sum to the score", () => {
  const explained = (...flags) =>
    succeed("predict", forest.out, forest.data, "--explain", ...flags)
      .trim()
      .split("\n");
  const [header, ...lines] = explained();
  assert.equal(
    header,
    `prediction,probability_no,probability_yes,score,base,${FEATURES.map((name) => `shap_${name}`)}`,
  );
  assert.equal(lines.length, 400);
  for (const [, , chance, score, ...parts] of lines.map((line) => line.split(",").map(Number)))
    assertClose([score, sum(parts)], [chance, chance], 1e-12);
  assert.match(explained("--per", "feature")[0], /shap_when\.dayOfWeek/);
  refuse(/without --explain/, "predict", forest.out, forest.data, "--per", "feature");
});

test("explain shows importances, dependence and trees", () => {
  const { out, data } = forest;
  assert.match(succeed("explain", out), /^Share of the splits' gain/);
  const { gain, metric, permutation } = JSON.parse(succeed("explain", out, data, "--json"));
  assert.deepEqual(
    [gain, metric, permutation.length],
    [forest.summary.importances, "areaUnderROC", 5],
  );
  assert.match(
    succeed("explain", out, data, "--dependence", "member"),
    /value +no +yes\n +false .*\n +true /,
  );
  assert.match(
    succeed("explain", out, "--tree", "3", "--depth", "1"),
    /^Tree 3 of 20 .*\nif .*\nif .*\n$/,
  );
  assert.match(succeed("explain", out, "--graphviz"), /^digraph tree \{/);
  refuse(/needs a data file/, "explain", out, "--dependence", "member");
  refuse(/--json has no effect/, "explain", out, "--tree", "0", "--json");
  refuse(/no tree 20/, "explain", out, "--tree", "20");
});

test("an ordinal model is reported beside the plain classifier", async () => {
  const { report, summary, out, data } = await trained(
    "tier",
    "--task",
    "ordinal",
    "--model",
    "logistic",
    "--set",
    "order=low,middle,high",
  );
  assert.match(report, /model +95% interval +unordered +baseline\n +mae /);
  assert.deepEqual([summary.task, summary.classes], ["ordinal", ["low", "middle", "high"]]);
  assert.ok(Math.max(summary.metrics.mae, summary.unordered.mae) < summary.baseline.mae);
  assert.match(succeed("explain", out, data), /^Worsening of mae/);
  assert.match(succeed("predict", out, data, "--explain"), /,shap_above middle_amount,/);
  refuse(/--set order=/, "train", data, "--label", "tier", "--out", out, "--task", "ordinal");
  const forest = ["--model", "forest", "--set", "outOfBag=true", "--task", "ordinal"];
  refuse(
    /outOfBag would not score the label/,
    "train",
    data,
    "--label",
    "tier",
    "--out",
    out,
    ...forest,
  );
  refuse(
    /order has no effect without --task ordinal/,
    "train",
    data,
    "--label",
    "tier",
    "--out",
    out,
    "--set",
    "order=a,b",
  );
});

test("a label is transformed for any family, and predicted in its own units", async () => {
  const logged = await trained(
    "count",
    "--transform",
    "log",
    "--set",
    "shift=1",
    "--model",
    "linear",
  );
  const bucketed = await trained(
    "value",
    "--transform",
    "buckets",
    "--model",
    "adaboost",
    "--set",
    "numBuckets=5",
  );
  assert.match(logged.report, /on the log of the label plus 1/);
  for (const { summary } of [logged, bucketed])
    assert.ok(summary.task === "regression" && summary.metrics.mae < summary.baseline.mae);
  const again = ["train", logged.data, "--label", "count", "--out", logged.out, "--transform"];
  refuse(/is 0 in row \d+.*shift above 0/, ...again, "log");
  refuse(
    /does no classification, but --transform buckets needs it/,
    ...again,
    "buckets",
    "--model",
    "linear",
  );
  refuse(/is for regression/, ...again, "log", "--task", "ordinal");
});

test("a reading flag without a file to read is refused", () =>
  refuse(/--date-order has no effect/, "explain", forest.out, "--date-order", "dmy"));
