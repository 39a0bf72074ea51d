import assert from "node:assert/strict";
import { appendFileSync, readFileSync } from "node:fs";
import { test } from "node:test";
import * as library from "firesteel";
import { loadAddon } from "#internal/compute/addon.js";
import { rankOutcomes } from "#internal/selection/ranking.js";
import { assertClose, FEATURES, mixedTable, range, scratch, valuesOf } from "../support/index.js";

const {
  CrossValidator,
  ParamGridBuilder,
  Pipeline,
  GBTClassifier,
  Imputer,
  LogisticRegression,
  folds,
} = library;
const frame = mixedTable(400);
const loss = (labelCol) =>
  new library.MulticlassClassificationEvaluator({ labelCol, metricName: "logLoss" });
const rmse = new library.RegressionEvaluator({ labelCol: "value", metricName: "rmse" });
const area = new library.BinaryClassificationEvaluator({
  labelCol: "answer",
  metricName: "areaUnderROC",
});
const trees = { inputCols: FEATURES, minInstancesPerNode: 5 };
const filled = new Imputer({ inputCols: ["amount", "grade", "member"], outputCol: "features" });

function gridOf(stage, grid) {
  return Object.entries(grid)
    .reduce(
      (builder, [name, values]) => builder.addGrid(stage, name, values),
      new ParamGridBuilder(),
    )
    .build();
}

const tune = (estimator, grid, evaluator, options = {}, data = frame, run = {}) =>
  new CrossValidator({
    estimator,
    estimatorParamMaps: gridOf(estimator, grid),
    evaluator,
    numFolds: 3,
    ...options,
  }).fit(data, run);

async function byHand(estimator, evaluator) {
  const stratifyBy = evaluator === rmse ? undefined : evaluator.options.labelCol;
  const scores = [];
  for (const [training, held] of folds(frame, { numFolds: 3, stratifyBy }))
    scores.push(await evaluator.evaluate(await (await estimator.fit(training)).transform(held)));
  return scores;
}

const CASES = [
  [
    "GBTClassifier",
    { ...trees, labelCol: "tier" },
    { maxIter: [2, 9, 5], maxBins: [8, 255], subsamplingRate: [0.6, 1] },
  ],
  [
    "GBTRegressor",
    trees,
    {
      maxIter: [3, 8],
      boostingType: ["gbdt", "dart"],
      minInstancesPerNode: [2, 30],
      lossType: ["squared", "huber"],
    },
  ],
  [
    "GBTRegressor",
    { ...trees, earlyStoppingRounds: 2, stepSize: 0.8 },
    { maxIter: [2, 30], seed: [1, 2], validationFraction: [0.1, 0.4] },
  ],
  [
    "GBTRegressor",
    { ...trees, maxIter: 4, maxBins: 6 },
    { weightCol: [undefined, "count"], inputCols: [["amount"], ["grade", "when"]] },
  ],
  [
    "RandomForestClassifier",
    { ...trees, labelCol: "tier" },
    { numTrees: [1, 3, 8], maxDepth: [2, 6] },
  ],
  ["RandomForestRegressor", trees, { numTrees: [2, 5], outOfBag: [false, true] }],
  [
    "AdaBoostClassifier",
    { ...trees, labelCol: "tier" },
    { maxIter: [3, 12], algorithm: ["samme", "real"] },
  ],
  [
    "LogisticRegression",
    { labelCol: "tier" },
    { regParam: [0, 0.001, 0.3, 0.03], elasticNetParam: [0, 0.7], maxIter: [2, 100] },
    1e-3,
  ],
  [
    "LogisticRegression",
    { labelCol: "answer" },
    { regParam: [0.001, 0.1], fitIntercept: [true, false] },
    1e-3,
  ],
  ["LinearRegression", {}, { regParam: [0.01, 1, 0.1], elasticNetParam: [0, 1] }, 1e-3],
];

for (const [type, options, grid, tolerance = 0] of CASES) {
  test(`${type} over ${Object.keys(grid)} scores as it does by hand`, async () => {
    const given = { labelCol: "value", ...options };
    const evaluator = given.labelCol === "value" ? rmse : loss(given.labelCol);
    const Learner = Reflect.get(library, type);
    const learner = new Learner(given);
    const maps = gridOf(learner, grid);
    const withFeatures = (stage) => (given.inputCols ? stage : new Pipeline([filled, stage]));
    const model = await new CrossValidator({
      estimator: withFeatures(learner),
      estimatorParamMaps: maps,
      evaluator,
      numFolds: 3,
    }).fit(frame);
    const variants = maps.map((map) =>
      withFeatures(
        new Learner({
          ...given,
          ...Object.fromEntries(map.map(({ name, value }) => [name, value])),
        }),
      ),
    );
    for (const [index, variant] of variants.entries())
      assertClose(model.foldMetrics[index], await byHand(variant, evaluator), tolerance);
    const squares = model.foldMetrics[0].map((score) => (score - model.avgMetrics[0]) ** 2);
    const variance = squares.reduce((total, square) => total + square) / (squares.length - 1);
    assertClose(model.stdMetrics[0], Math.sqrt(variance), 1e-9);
    const best = model.avgMetrics.indexOf(Math.min(...model.avgMetrics));
    assert.deepEqual(model.bestModel.state, (await variants[best].fit(frame)).state);
  });
}

test("the options of any stage are tuned, in pipelines and wrappers, and all is fitted within the fold", async () => {
  const make = (ratio, strategy, splits, regParam) => [
    new library.RandomOverSampler({ labelCol: "tier", ratio }),
    new Imputer({ inputCols: ["amount"], outputCol: "filled", strategy }),
    new library.Bucketizer({ inputCol: "grade", outputCol: "band", splits }),
    new LogisticRegression({ labelCol: "tier", inputCols: ["filled", "band"], regParam }),
  ];
  const whole = ([sampler, imputer, buckets, classifier]) =>
    new Pipeline([
      new Pipeline([sampler, imputer]),
      buckets,
      new library.OrdinalClassifier({ classifier, order: ["low", "middle", "high"] }),
    ]);
  const axes = {
    ratio: [0.5, 1],
    strategy: ["mean", "median"],
    splits: [
      [0, 2, 9],
      [0, 1, 4, Infinity],
    ],
    regParam: [0.01, 1],
  };
  const stages = make(1, "mean", [0, 3, 9], 0);
  const maps = Object.entries(axes)
    .reduce(
      (builder, [name, values], at) => builder.addGrid(stages[at], name, values),
      new ParamGridBuilder(),
    )
    .build();
  const model = await new CrossValidator({
    estimator: whole(stages),
    estimatorParamMaps: maps,
    evaluator: loss("tier"),
    numFolds: 3,
  }).fit(frame);
  for (const [index, map] of maps.entries())
    assert.deepEqual(
      model.foldMetrics[index],
      await byHand(whole(make(...map.map(({ value }) => value))), loss("tier")),
    );
  assert.deepEqual(model.results().columnNames, [
    ...Object.keys(axes),
    "mean",
    "deviation",
    "low",
    "high",
    "seconds",
    "share",
    "tied",
  ]);
  assert.equal(model.bestOptions.regParam, 0.01);
});

test("no work is done twice: stages, bins, trees, and the way to an optimum", async (context) => {
  const addon = await loadAddon();
  const spy = (name) => context.mock.method(addon, name).mock;
  const [boosts, bins, closed, linear] = ["boost", "openBins", "closeBins", "fitLinear"].map(spy);
  const imputations = context.mock.method(Imputer.prototype, "learn").mock;
  const booster = new GBTClassifier({ labelCol: "answer" });
  await tune(new Pipeline([filled, booster]), {}, area, {
    estimatorParamMaps: gridOf(booster, { maxIter: [2, 4, 6], numLeaves: [4, 8] }),
  });
  assert.deepEqual(
    [imputations, boosts, bins, closed].map((own) => own.callCount()),
    [3 + 1, 3 * 2 + 1, 3, 3],
  );

  const logistic = new LogisticRegression({ labelCol: "answer", inputCols: ["grade", "count"] });
  await tune(logistic, { regParam: [0.00101, 0.001] }, area, {}, frame, { threads: 1 });
  const [cold, warm] = await Promise.all(
    linear.calls.slice(0, 2).map(({ result }) => result.result),
  );
  assert.ok(warm.iterations < cold.iterations);
});

test("small fits run side by side, within the threads that are given", async (context) => {
  const addon = await loadAddon();
  const { boost } = addon;
  let [busy, most, jobs] = [0, 0, []];
  context.mock.method(addon, "boost", (job) => {
    busy += job.run.threads;
    most = Math.max(most, busy);
    jobs.push(job.run.threads);
    const handle = boost(job);
    return {
      ...handle,
      result: handle.result.finally(() => {
        busy -= job.run.threads;
      }),
    };
  });
  await tune(
    new GBTClassifier({ ...trees, labelCol: "answer" }),
    { numLeaves: [4, 5, 6, 7] },
    area,
    {},
    frame,
    { threads: 3 },
  );
  assert.deepEqual([most, jobs], [3, [...range(12).map(() => 1), 3]]);
});

const booster = new GBTClassifier({ ...trees, labelCol: "answer", maxIter: 5 });

test("a stopped search resumes from its file, which no other search mistakes for its own", async (context) => {
  const grid = { numLeaves: [2, 4, 8, 16] };
  const checkpoint = scratch("trials.jsonl");
  const stopper = new AbortController();
  const onProgress = ({ phase, completed }) =>
    phase === "search" && completed === 5 && stopper.abort();
  await assert.rejects(
    tune(booster, grid, area, { checkpoint }, frame, {
      onProgress,
      signal: stopper.signal,
      threads: 1,
    }),
    { name: "AbortError" },
  );
  appendFileSync(checkpoint, '{"key":"cut sh');
  const { state } = await tune(booster, grid, area);
  const boosts = context.mock.method(await loadAddon(), "boost").mock;
  const fitsFor = async (...given) => {
    boosts.resetCalls();
    const model = await tune(booster, ...given);
    return [boosts.callCount() - 1, model.state];
  };
  assert.deepEqual(await fitsFor(grid, area, { checkpoint }), [12 - 5, state]);
  assert.deepEqual(await fitsFor(grid, area, { checkpoint }, mixedTable(400)), [0, state]);
  for (const other of [
    [grid, area, { checkpoint, seed: 1 }],
    [grid, loss("answer"), { checkpoint }],
    [grid, area, { checkpoint }, mixedTable(400, 2)],
    [{ ...grid, stepSize: [0.2] }, area, { checkpoint }],
  ])
    assert.equal((await fitsFor(...other))[0], 12);

  const foreign = scratch("data.csv", "a,b\n1,2\n");
  await assert.rejects(tune(booster, grid, area, { checkpoint: foreign }), /not a file of trials/);
  assert.equal(readFileSync(foreign, "utf8"), "a,b\n1,2\n");
});

test("halving tries all on few rows and the best on all, and finds the same winner", async () => {
  const large = mixedTable(7000);
  const grid = { numLeaves: [2, 3, 24], stepSize: [0.001, 0.02, 0.4] };
  const [whole, halved] = [
    await tune(booster, grid, area, {}, large),
    await tune(booster, grid, area, { halving: 2 }, large),
  ];
  assert.deepEqual(
    valuesOf(halved.results(), "share"),
    [1, 1, 0.5, 0.25, 0.25, 0.125, 0.125, 0.125, 0.125],
  );
  assert.deepEqual(
    [halved.bestOptions, halved.avgMetrics.at(-1)],
    [whole.bestOptions, whole.avgMetrics.at(-1)],
  );
});

test("with no time to spare, one candidate is scored, and the rest are said to be left", async () => {
  const model = await tune(
    booster,
    { numLeaves: [2, 4, 8, 16] },
    area,
    { timeBudget: 1e-6 },
    frame,
    { threads: 1 },
  );
  assert.deepEqual(valuesOf(model.results(), "share"), [1, 0, 0, 0]);
  assert.deepEqual(
    [model.bestOptions, model.warnings.map(({ code }) => code)],
    [{ numLeaves: 2 }, ["out-of-time"]],
  );
});

test("random search draws different candidates within their ranges, the same for a seed", () => {
  const builder = new ParamGridBuilder()
    .addRange(booster, "stepSize", { min: 0.001, max: 1, log: true })
    .addRange(booster, "numLeaves", { min: 2, max: 4, integer: true })
    .addGrid(booster, "boostingType", ["gbdt", "dart"]);
  const drawn = builder.sample({ count: 600, seed: 3 });
  const values = (at) => drawn.map((map) => map[at].value);
  assert.deepEqual(drawn, builder.sample({ count: 600, seed: 3 }));
  assert.deepEqual([...new Set(values(1))].sort(), [2, 3, 4]);
  assertClose(
    values(0).filter((value) => value >= 0.001 && value < 0.01).length / 600,
    1 / 3,
    0.06,
  );
  assert.throws(() => builder.build(), /call sample/);
  assert.equal(
    new ParamGridBuilder().addGrid(booster, "seed", [1, 2]).sample({ count: 9 }).length,
    2,
  );
});

test("a fold of one class is reported and left out, and NaN never wins", async () => {
  const parted = frame.withColumn("fold", (row) =>
    row.answer === "no" && row.grade === 0 ? 2 : row.grade % 2,
  );
  const model = await tune(booster, { numLeaves: [2, 8] }, area, { foldCol: "fold" }, parted);
  assert.equal(model.foldMetrics[0].filter(Number.isNaN).length, 1);
  assert.ok(model.avgMetrics.every((mean) => mean > 0.7));
  assert.equal(model.warnings[0].code, "undefined-folds");
  const outcomes = [
    [Number.NaN, 0.9],
    [0.2, 0.1],
  ].map((scores) => ({ scores, share: 1, seconds: 0 }));
  for (const isLargerBetter of [true, false])
    assert.deepEqual(rankOutcomes(outcomes, { isLargerBetter }, 1)[0].scores, [0.2, 0.1]);
  assert.throws(
    () => rankOutcomes([{ scores: [Number.NaN] }], { metric: "r2" }, 1),
    /no fold defines r2/,
  );
});

test("rivals are tied by the corrected t-test, which is wider than the plain one", () => {
  // The gaps' deviation is 1.581, so five folds give a corrected error of 1.061, and t(4) needs 2.776.
  const tiedAt = (gap) => {
    const outcomes = [[0, 0, 0, 0, 0], [-2, -1, 0, 1, 2].map((own) => own - gap)].map((scores) => ({
      scores,
      share: 1,
    }));
    return rankOutcomes(outcomes, { isLargerBetter: true }, 1 / 4)[1].tied;
  };
  assert.deepEqual([2.94, 2.95].map(tiedAt), [true, false]);
});

test("rows that were up-sampled before the folds are caught", async () => {
  const sampled = new library.RandomOverSampler({ labelCol: "tier" }).resample(frame);
  assert.deepEqual((await tune(booster, {}, area)).warnings, []);
  assert.equal((await tune(booster, {}, area, {}, sampled)).warnings[0].code, "train-test-overlap");
});

test("mistakes in a search are named before any fit, or with their fold and candidate", async () => {
  assert.throws(() => tune(booster, { numLeafs: [2] }, area), /"numLeaves"/);
  assert.throws(() => tune(booster, { numLeaves: [4, 1] }, area), /numLeaves must be/);
  const twin = new GBTClassifier(booster.options);
  assert.throws(
    () => tune(booster, {}, area, { estimatorParamMaps: gridOf(twin, { seed: [1] }) }),
    /not in the estimator/,
  );
  assert.throws(() => new CrossValidator({ estimator: booster }), /needs the option evaluator/);
  const lone = frame.withColumn(
    "answer",
    range(400).map((row) => (row === 9 ? "maybe" : ["yes", "no"][row % 2])),
  );
  await assert.rejects(
    tune(booster, {}, loss("answer"), {}, lone),
    /class "maybe".*only 1 training row/,
  );
  await assert.rejects(
    tune(booster, { inputCols: [["grade"], ["absent"]] }, area),
    /^DataError: in fold 1 with inputCols=\["absent"\]: .*no column/,
  );
});

test("one split can stand for the folds", async () => {
  const estimatorParamMaps = gridOf(booster, { numLeaves: [2, 8] });
  const model = await new library.TrainValidationSplit({
    estimator: booster,
    estimatorParamMaps,
    evaluator: area,
    trainRatio: 0.6,
  }).fit(frame);
  const [training, held] = frame.randomSplit([0.6, 0.4], { stratifyBy: "answer" });
  const small = await new GBTClassifier({ ...booster.options, numLeaves: 2 }).fit(training);
  assert.equal(model.validationMetrics[0], await area.evaluate(await small.transform(held)));
  const tuned = await library.tuneThreshold(model, held, { criterion: "f1" });
  assert.deepEqual(
    [tuned.bestOptions, typeof tuned.target.threshold],
    [{ numLeaves: 8 }, "number"],
  );
});
