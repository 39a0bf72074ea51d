import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { compare, evaluate, load, train, write } from "firesteel";
import {
  assertClose,
  FEATURES,
  firesteel,
  mixedTable,
  program,
  readJson,
  scratch,
} from "../support/index.js";

const table = (label, count = 600, seed = 1) => mixedTable(count, seed).select(...FEATURES, label);
const withoutTimes = ({ candidates }) => candidates.map(({ seconds, ...rest }) => rest);
const codesOf = ({ warnings }) => warnings.map(({ code }) => code);

async function csvOf(frame) {
  const path = scratch("table.csv");
  await write(frame, path);
  return path;
}

test("a grid is tuned on the training rows alone, and its winner is what train would make", async () => {
  const options = {
    label: "answer",
    set: { maxIter: 10 },
    grid: { maxDepth: [1, "none"], stepSize: ["0.01", 0.3] },
    folds: 3,
  };
  const [first, second] = await Promise.all(
    [2, 3].map((seed) => train(table("answer"), { ...options, test: table("answer", 200, seed) })),
  );
  assert.deepEqual(withoutTimes(first.summary.search), withoutTimes(second.summary.search));
  assert.deepEqual(first.summary.search.candidates[0].options, { maxDepth: null, stepSize: 0.3 });
  const plain = await train(table("answer"), {
    label: "answer",
    set: { maxIter: 10, stepSize: 0.3 },
    holdout: 0,
  });
  assert.deepEqual(first.model.state, plain.model.state);
});

test("folds alone cross-validate one model, also with every row, and candidates draws from a grid", async () => {
  const { summary } = await train(table("value"), {
    label: "value",
    model: "linear",
    folds: 4,
    repeats: 2,
    holdout: 0,
    metric: "mae",
  });
  assert.deepEqual(
    [
      summary.search.metric,
      summary.search.candidates.map(({ scores }) => scores.length),
      summary.metrics,
    ],
    ["mae", [8], null],
  );
  const drawn = await train(table("value"), {
    label: "value",
    model: "tree",
    grid: { maxDepth: [1, 2, 3, 4, 5, 6] },
    candidates: 4,
  });
  assert.equal(drawn.summary.search.candidates.length, 4);
});

test("compare ranks the families that suit each task, and names those that are tied", async () => {
  for (const [label, more, families] of [
    ["answer", {}, 8],
    ["value", { transform: "log", set: { shift: 10 } }, 5],
    [
      "tier",
      { task: "ordinal", set: { order: ["low", "middle", "high"] }, models: ["tree", "logistic"] },
      2,
    ],
  ]) {
    const { summary } = await compare(table(label, 500), {
      label,
      candidates: 2,
      ...more,
    });
    const { leaderboard, isLargerBetter } = summary.search;
    const merits = leaderboard.map(({ mean }) => (isLargerBetter ? mean : -mean));
    assert.deepEqual(
      [leaderboard.length, leaderboard[0].model, leaderboard[0].tied],
      [families, summary.model, true],
    );
    assert.deepEqual(
      merits,
      merits.toSorted((left, right) => right - left),
    );
    assert.ok(label !== "answer" || leaderboard.some(({ tied }) => !tied));
  }
});

test("compare goes on without a family that cannot take the table, or the time", async () => {
  const frame = table("answer", 300).withColumn("ratio", (row) => row.grade / (row.grade % 3));
  const { summary } = await compare(frame, { label: "answer", models: ["tree", "logistic"] });
  assert.deepEqual([summary.model, codesOf(summary)[0]], ["tree", "family-skipped"]);
  const hurried = await compare(table("answer", 300), { label: "answer", budget: 1e-6 });
  assert.deepEqual([hurried.summary.model, codesOf(hurried.summary)[0]], ["gbt", "out-of-time"]);
});

test("by time, the latest rows are held out; by a column, each value is scored", async () => {
  const frame = table("value").dropMissing({ columns: ["when"] });
  const { model, summary } = await train(frame, {
    label: "value",
    time: "when",
    by: "colour",
    drop: ["colour"],
    folds: 3,
  });
  const latest = frame.randomSplit([0.8, 0.2], { orderBy: "when" })[1];
  assert.deepEqual(summary.metrics, (await evaluate(model, latest)).metrics);
  assert.deepEqual([summary.groups.column, summary.groups.scores.length], ["colour", 6]);
});

test("balancing finds more of a rare class, and leaves the test rows and baseline as they are", async () => {
  const frame = mixedTable(3000)
    .withColumn("rare", (row) => row.value > 4)
    .select("amount", "grade", "rare");
  const [plain, over, under] = await Promise.all(
    [undefined, "over", "under"].map(
      async (balance) =>
        (await train(frame, { label: "rare", model: "logistic", balance })).summary,
    ),
  );
  for (const own of [over, under]) {
    assert.ok(own.metrics.recall > plain.metrics.recall + 0.3);
    assert.deepEqual([own.baseline, own.rows], [plain.baseline, plain.rows]);
  }
});

test("the learning curve ends at the model's own score", async () => {
  const { summary } = await train(table("tier"), { label: "tier", set: { maxIter: 30 } });
  const { steps, test: held, training } = summary.learningCurve;
  assert.deepEqual([steps[0], steps.at(-1)], [1, 30]);
  assertClose(held.at(-1), summary.metrics.logLoss, 1e-12);
  assert.deepEqual(
    training,
    training.toSorted((left, right) => right - left),
  );
});

test("what a search cannot use is refused", async () => {
  for (const [work, options, message] of [
    [train, { grid: { maxIters: [1] } }, /"maxIter"/],
    [train, { grid: { maxIter: [1, -1] } }, /maxIter must be/],
    [train, { grid: { maxIter: [1] }, set: { maxIter: 2 } }, /both set and in the grid/],
    [train, { grid: { labelCol: ["grade"] } }, /sets labelCol itself/],
    [train, { budget: 5, effort: "quick" }, /no effect without `grid` or `effort.*good/],
    [train, { metric: "rmse" }, /has no rmse/],
    [train, { time: "when", group: "colour" }, /not both/],
    [train, { balance: "over", set: { earlyStoppingRounds: 3 } }, /copies of training rows/],
    [compare, { set: { maxIter: 2 } }, /use train with `grid`/],
    [compare, { models: ["linear"] }, /does no classification/],
  ])
    await assert.rejects(work(table("answer", 100), { label: "answer", ...options }), message);
});

test("the commands print the ranking and write the report", async () => {
  const [path, out] = [await csvOf(table("answer")), scratch("out")];
  const given = [path, "--label", "answer", "--out", out, "--folds", "3"];
  const tuned = firesteel(
    "train",
    ...given,
    "--model",
    "mlp",
    "--set",
    "maxIter=20",
    "--grid",
    "hiddenLayers=[4,4],8,none",
  );
  assert.match(
    tuned.stdout,
    /Search +3 candidates on 3 folds.*winner.*95% interval.*report\.html/s,
  );
  const layers = readJson(join(out, "metrics.json")).search.candidates.map(({ options }) =>
    String(options.hiddenLayers),
  );
  assert.deepEqual(layers.sort(), ["", "4,4", "8"]);
  const compared = firesteel("compare", ...given, "--models", "tree,bayes,logistic");
  assert.match(compared.stdout, /logistic .* winner .*The folds (cannot )?tell/s);
  assert.match(readFileSync(join(out, "report.html"), "utf8"), /Leaderboard/);
  assert.equal(
    (await load(join(out, "model.firesteel"))).stages.at(-1).type,
    "LogisticRegressionModel",
  );
});

test("a search that is killed goes on from its finished trials", async () => {
  const out = scratch("out");
  const args = [
    "train",
    await csvOf(table("answer", 3000)),
    "--label",
    "answer",
    "--out",
    out,
    "--json",
    "--grid",
    "seed=1,2,3,4,5,6",
  ];
  const file = join(out, "trials.jsonl");
  const trials = () =>
    existsSync(file) ? readFileSync(file, "utf8").split("\n").slice(1, -1) : [];
  const child = spawn(process.execPath, [program, ...args], { stdio: "ignore" });
  const ended = once(child, "exit");
  while (trials().length < 3 && child.exitCode === null) await setTimeout(2);
  child.kill("SIGKILL");
  await ended;
  const kept = trials();
  const { search } = JSON.parse(firesteel(...args).stdout);
  assert.deepEqual([trials().length, trials().slice(0, kept.length)], [30, kept]);
  assert.equal(
    search.candidates.flatMap(({ scores }) => scores).filter(Number.isFinite).length,
    30,
  );
});

test("folds are scored with the threshold that the model will have", async () => {
  const frame = mixedTable(2000)
    .withColumn("rare", (row) => row.value > 4.2)
    .select("amount", "grade", "rare");
  const options = { label: "rare", model: "logistic", metric: "f1", folds: 3 };
  const meanOf = async (more) =>
    (await train(frame, { ...options, ...more })).summary.search.candidates[0].mean;
  const [plain, fixed, sought] = await Promise.all(
    [undefined, 0.2, "f1"].map((threshold) => meanOf({ threshold })),
  );
  assert.equal(fixed, await meanOf({ set: { threshold: 0.2 } }));
  assert.ok(Math.min(fixed, sought) > plain + 0.05);
});

test("rows that were copied before the folds are warned of, once", async () => {
  const once = table("answer", 200);
  const frame = once.take(Array.from({ length: 800 }, (_, row) => row % 200));
  for (const holdout of [0, 0.2]) {
    const { summary } = await train(frame, { label: "answer", model: "tree", folds: 3, holdout });
    assert.equal(codesOf(summary).filter((code) => code === "train-test-overlap").length, 1);
  }
});

test("a rare label that one cut decides is a leak", async () => {
  const frame = mixedTable(3000)
    .withColumn("rare", (row) => row.value > 4.9)
    .select("value", "grade", "rare");
  const { summary } = await train(frame, { label: "rare", model: "tree" });
  assert.deepEqual([summary.warnings[0].code, summary.warnings[0].column], ["label-leak", "value"]);
});

test("the verdict holds F1 to always answering the positive class, and names rivals that never ran", async () => {
  const [frame, out] = [
    table("answer").withColumn("answer", (_, row) => (row * 7) % 11 < 5),
    scratch("out"),
  ];
  await compare(frame, { label: "answer", metric: "f1", budget: 1e-6, out });
  const page = readFileSync(join(out, "report.html"), "utf8");
  assert.match(page, /against 0\.6\d+ for the baseline, .*?; time ran out before random forest/);
});
