import assert from "node:assert/strict";
import { test } from "node:test";
import {
  AdaBoostClassifier,
  DateParts,
  DecisionTreeClassifier,
  DecisionTreeRegressor,
  explain,
  Frame,
  GBTClassifier,
  GBTRegressor,
  gainImportance,
  LinearRegression,
  OneHotEncoder,
  OrdinalClassifier,
  Pipeline,
  partialDependence,
  permutationImportance,
  RandomForestClassifier,
  RandomForestRegressor,
  RollingStatistics,
  StringIndexer,
  TransformedTargetRegressor,
  treeGraphviz,
  treeRules,
} from "firesteel";
import {
  assertClose,
  FEATURES,
  mixedTable,
  predictions,
  range,
  tableOf,
  valuesOf,
} from "../support/index.js";
import {
  otherForms,
  predictionsOf,
  REFERENCE_INPUTS,
  referenceFrame,
  references,
  shownRows,
  sum,
  wordTable,
} from "../support/trees.js";

const mixed = mixedTable(600);
const fresh = mixedTable(12, 2);
const byName = (table) =>
  Object.fromEntries(table.toObjects().map((row) => [row.feature, row.importance]));
const shapNames = (table) => table.columnNames.filter((name) => name.startsWith("shap"));

/** Shapley's own sum over every subset of the features, for one output of one row. */
function bruteForce({ state: { ensemble, features, averaged }, numTrees }, row, output) {
  const {
    treeStarts,
    feature,
    leftChild,
    threshold,
    missingLeft,
    setStart,
    sets,
    rowCount,
    value,
  } = ensemble;
  const outputs = ensemble.baseScores.length;
  const goesLeft = (node) => {
    const { name, levels } = features[feature[node]];
    const level = levels?.indexOf(row[name]);
    if (row[name] === null || level === -1) return missingLeft[node];
    return levels
      ? (sets[setStart[node] + (level >> 3)] >> (level & 7)) & 1
      : Number(row[name]) <= threshold[node];
  };
  const expected = (tree, node, known) => {
    if (feature[node] < 0 && ensemble.leafVectors.length > 0)
      return ensemble.leafVectors[value[node] * outputs + output];
    if (feature[node] < 0) return tree % outputs === output ? value[node] : 0;
    const left = leftChild[node];
    if (known & (1 << feature[node])) return expected(tree, left + !goesLeft(node), known);
    return sum(
      [left, left + 1].map(
        (child) => (rowCount[child] / rowCount[node]) * expected(tree, child, known),
      ),
    );
  };
  const count = features.length;
  const worth = range(2 ** count).map(
    (known) =>
      sum(range(numTrees).map((tree) => expected(tree, treeStarts[tree], known))) /
      (averaged ? numTrees : 1),
  );
  const factorial = (n) => (n < 2 ? 1 : n * factorial(n - 1));
  return range(count).map((own) =>
    sum(
      worth.map((without, known) => {
        const size = range(count).filter((other) => known & (1 << other)).length;
        if (known & (1 << own)) return 0;
        return (
          ((worth[known | (1 << own)] - without) * factorial(size) * factorial(count - size - 1)) /
          factorial(count)
        );
      }),
    ),
  );
}

const shared = { inputCols: FEATURES };
const logOdds = ([no, yes]) => [Math.log(yes / no)];
const centred = (scores) => scores.map((score) => score - sum(scores) / scores.length);
/** Each learner, with how its raw scores follow from its answers. */
const EXPLAINED = {
  "boosted numbers": [
    new GBTRegressor({ ...shared, labelCol: "value", maxIter: 4 }),
    (answer) => [answer],
  ],
  "boosted counts": [
    new GBTRegressor({ ...shared, labelCol: "count", maxIter: 4, lossType: "poisson" }),
    (answer) => [Math.log(answer)],
  ],
  "two boosted classes": [
    new GBTClassifier({ ...shared, labelCol: "answer", maxIter: 4, boostingType: "dart" }),
    logOdds,
  ],
  "three boosted classes": [new GBTClassifier({ ...shared, labelCol: "tier", maxIter: 3 })],
  "a deep tree": [
    new DecisionTreeRegressor({ ...shared, labelCol: "value" }),
    (answer) => [answer],
  ],
  "a lone leaf": [
    new DecisionTreeRegressor({ ...shared, labelCol: "value", maxDepth: 0 }),
    (answer) => [answer],
  ],
  "a forest of two classes": [
    new RandomForestClassifier({ ...shared, labelCol: "answer", numTrees: 3 }),
    ([, yes]) => [yes],
  ],
  "a forest of three": [
    new RandomForestClassifier({ ...shared, labelCol: "tier", numTrees: 3 }),
    (answer) => answer,
  ],
  AdaBoost: [
    new AdaBoostClassifier({ ...shared, labelCol: "tier", maxIter: 5 }),
    (answer) => centred(answer.map(Math.log)),
  ],
};

for (const [name, [learner, scoresOf]] of Object.entries(EXPLAINED)) {
  test(`SHAP values of ${name} equal the brute-force ones, and add up to the raw score`, async () => {
    const model = await learner.fit(mixed);
    const table = await explain(model, fresh);
    const [rows, answers] = [fresh.toObjects(), await predictionsOf(model, fresh)];
    for (const [index, reasons] of table.toObjects().entries()) {
      for (const [output, column] of shapNames(table).entries()) {
        const [score, base] = ["score", "base"].map(
          (part) => reasons[column.replace("shap", part)],
        );
        assertClose(reasons[column], bruteForce(model, rows[index], output), 1e-12);
        assertClose(base + sum(reasons[column]), score, 1e-12);
        if (scoresOf) assertClose(score, scoresOf(answers[index])[output], 1e-12);
      }
    }
    assert.deepEqual((await explain(model, fresh.take([7]), { threads: 1 })).toObjects(), [
      table.toObjects()[7],
    ]);
    assert.equal((await explain(model, fresh.take([]))).rowCount, 0);
  });
}

test("SHAP values and partial dependence equal those of shap, scikit-learn and LightGBM", async () => {
  const inputs = { inputCols: REFERENCE_INPUTS };
  for (const { options, shap, dependence } of references.trees.filter((tree) => tree.shap)) {
    const Learner = options.labelCol === "value" ? DecisionTreeRegressor : DecisionTreeClassifier;
    const model = await new Learner({ ...inputs, weightCol: "weight", ...options }).fit(
      referenceFrame,
    );
    const table = await explain(model, shownRows);
    assertClose(
      shapNames(table).flatMap((name) => valuesOf(table, name)),
      shap.flat(),
      1e-9,
    );
    const curve = await partialDependence(model, referenceFrame, { feature: "b" });
    assert.deepEqual(valuesOf(curve, "value"), range(8));
    assertClose(valuesOf(curve, curve.columnNames[1]), dependence, 1e-9);
  }
  const shape = { labelCol: "value", maxIter: 10, numLeaves: 6, minInstancesPerNode: 1 };
  const boosted = await new GBTRegressor({ ...inputs, ...shape }).fit(referenceFrame);
  const contributions = (await explain(boosted, shownRows))
    .toObjects()
    .map(({ shap, base }) => [...shap, base]);
  assertClose(contributions, references.boosted.contributions, 1e-6);
  assertClose(boosted.featureImportances, references.boosted.gains, 1e-6);
});

test("SHAP values speak of the positive class", async () => {
  for (const [Learner, flip] of [
    [GBTClassifier, 0],
    [DecisionTreeClassifier, 1],
  ]) {
    const reasons = async (positiveClass) =>
      (
        await explain(
          await new Learner({ ...shared, labelCol: "answer", positiveClass }).fit(mixed),
          fresh,
        )
      ).toObjects();
    const mirrored = (await reasons("yes")).map(({ score, base, shap }) => [
      flip - score,
      flip - base,
      ...shap.map((value) => -value),
    ]);
    assertClose((await reasons("no")).flatMap(Object.values), mirrored, 1e-12);
  }
});

const encoded = (learner) =>
  new Pipeline([
    new DateParts({ inputCols: ["when"], parts: ["dayOfWeek", "month"] }),
    new RollingStatistics({
      inputCols: ["amount"],
      orderCol: "grade",
      window: 2,
      statistics: ["mean", "max"],
    }),
    new StringIndexer({ inputCol: "colour", outputCol: "index" }),
    new OneHotEncoder({ inputCols: ["index", "when.dayOfWeek"], outputCol: "levels" }),
    learner,
  ]);
const inputCols = ["amount", "amount.max2", "when.month", "levels"];
const columnOf = (name) => name.split(/[.=]/)[0];

test("features are named, and sum back to the raw columns through every stage", async () => {
  const model = await encoded(
    new RandomForestRegressor({ labelCol: "value", inputCols, numTrees: 5 }),
  ).fit(mixed);
  const [features, columns] = [
    byName(gainImportance(model, { per: "feature" })),
    byName(gainImportance(model)),
  ];
  assert.ok(features["colour=blue"] > 0.01 && features["when.dayOfWeek=1"] > 0.01);
  assert.deepEqual(Object.keys(columns).sort(), ["amount", "colour", "when"]);
  assert.deepEqual(
    Object.values(columns),
    Object.values(columns).sort((left, right) => right - left),
  );
  assertClose(sum(Object.values(columns)), 1, 1e-12);

  const [fine, coarse] = [
    await explain(model, fresh, { per: "feature" }),
    await explain(model, fresh),
  ];
  const names = fine.column("shap").slots.map(({ name }) => name);
  for (const [slot, { name }] of coarse.column("shap").slots.entries()) {
    const own = (values) => sum(values.filter((_, at) => columnOf(names[at]) === name));
    assertClose(columns[name], own(names.map((feature) => features[feature])), 1e-12);
    assertClose(
      valuesOf(coarse, "shap").map((values) => values[slot]),
      valuesOf(fine, "shap").map(own),
      1e-12,
    );
  }
});

test("wrappers are explained through their inner models", async () => {
  const regressor = encoded(new GBTRegressor({ labelCol: "count", inputCols, maxIter: 5 }));
  const logged = await new TransformedTargetRegressor({ regressor, shift: 1 }).fit(mixed);
  const scores = (await explain(logged, fresh))
    .toObjects()
    .map(({ base, shap }) => Math.exp(base + sum(shap)) - 1);
  assertClose(scores, await predictions(logged, fresh), 1e-12);

  const classifier = new GBTClassifier({ ...shared, labelCol: "tier", maxIter: 5 });
  const ordinal = await new OrdinalClassifier({ classifier, order: ["low", "middle", "high"] }).fit(
    mixed,
  );
  assert.deepEqual(shapNames(await explain(ordinal, fresh)), [
    "shap_above low",
    "shap_above middle",
  ]);
  assertClose(sum(Object.values(byName(gainImportance(ordinal)))), 1, 1e-12);
  assert.match(treeRules(ordinal, { tree: 5 }), /^Tree 5 of 10 .*1 if above "middle"/);
});

test("shuffling a linear model's column costs twice its share of the variance", async () => {
  const frame = tableOf(4000, 1, ({ normal }) => {
    const [a, b, c] = [normal(), normal(), normal()];
    return { a, b, c, label: a + 2 * c };
  });
  const model = await new LinearRegression({ inputCols: ["a", "b", "c"] }).fit(frame);
  const table = await permutationImportance(model, frame, { metric: "mse" });
  assert.deepEqual(valuesOf(table, "feature"), ["c", "a", "b"]);
  assertClose(valuesOf(table, "importance"), [8, 2, 0], 0.05);
  assert.ok(valuesOf(table, "deviation")[0] > 0);
  assertClose(
    byName(await permutationImportance(model, frame, { metric: "r2", only: ["a"] })).a,
    0.4,
    0.03,
  );
  assert.deepEqual(
    await permutationImportance(model, frame, { metric: "mse", threads: 1 }).then(byName),
    byName(table),
  );

  await assert.rejects(
    permutationImportance(model, frame, { metric: "accuracy" }),
    /its metrics are/,
  );
  await assert.rejects(
    permutationImportance(model, frame, { metric: "mse", only: ["z"] }),
    /no column "z"/,
  );
  await assert.rejects(permutationImportance(model, frame), /needs the option metric/);
  assert.throws(() => gainImportance(model), /takes a model of trees/);
});

test("a slot is shuffled or fixed as a column would be, sparse or dense", async () => {
  const sparse = wordTable(400, 30).drop("answer", "tier");
  const { dense, columns } = otherForms(sparse);
  const results = async (frame) => {
    const model = await new GBTRegressor({ labelCol: "value", maxIter: 5 }).fit(frame);
    return [
      (await permutationImportance(model, frame, { metric: "mae", repeats: 2 })).toObjects(),
      (await partialDependence(model, frame, { feature: "w1" })).toObjects(),
    ];
  };
  const expected = await results(columns);
  assert.ok(expected[0][0].importance > 0.05 && expected[0].at(-1).importance <= 0);
  for (const frame of [sparse, dense]) assert.deepEqual(await results(frame), expected);
});

test("permutation and dependence reach raw columns, or the learner's features", async () => {
  const model = await encoded(
    new GBTClassifier({ labelCol: "answer", inputCols, maxIter: 20 }),
  ).fit(mixed);
  const losses = (per) =>
    permutationImportance(model, mixed, { metric: "areaUnderROC", per, repeats: 2 }).then(byName);
  assert.ok(
    (await losses("column")).colour > 0.1 && (await losses("feature"))["colour=blue"] > 0.01,
  );

  const curve = await partialDependence(model, mixed, {
    feature: "colour",
    values: ["red", "blue", null],
  });
  for (const { value, probability } of curve.toObjects()) {
    const answers = await predictionsOf(
      model,
      mixed.withColumn(
        "colour",
        range(600).map(() => value),
      ),
    );
    assertClose(probability[1], sum(answers.map(([, yes]) => yes)) / 600, 1e-12);
  }
  const grid = async (feature, points) =>
    valuesOf(await partialDependence(model, mixed, { feature, points }), "value");
  assert.deepEqual(await grid("colour=blue"), [0, 1]);
  assert.deepEqual(
    [(await grid("colour", 3)).length, (await grid("when", 4))[0] instanceof Date],
    [3, true],
  );
  await assert.rejects(grid("color"), /did you mean "colour"/);
});

const pets = Frame.fromColumns({
  'a "b"\\n&amp;': [1, 2, 3, 4, 9, 9, 9, null],
  kind: ["cat", "dog", "cat", "dog", "cat", "dog", "e\u001bel", "cat"],
  label: ["x", "y", "x", "y", "z", "z", "z", "z"],
});

test("a tree prints as rules", async () => {
  const model = await new DecisionTreeClassifier().fit(pets);
  const lines = [
    'Tree 0 of 1 predicts "label" (8 rows)',
    'if a "b"\\n&amp; <= 6.5 (4 rows)',
    '  if kind in {"dog"}: most likely "y", at 1 (2 rows)',
    '  if kind not in {"dog"}: most likely "x", at 1 (2 rows)',
    'if a "b"\\n&amp; > 6.5 or missing: most likely "z", at 1 (4 rows)',
  ];
  assert.equal(treeRules(model), `${lines.join("\n")}\n`);
  assert.match(treeRules(model, { maxDepth: 1 }), /<= 6.5: … 2 leaves \(4 rows\)/);
  assert.throws(() => treeRules(model, { tree: 1 }), /no tree 1; the model has 1 tree/);

  const indexed = await new Pipeline([
    new StringIndexer({ inputCol: "colour", outputCol: "index" }),
    new GBTRegressor({ labelCol: "value", inputCols: ["index", "member", "when"], maxIter: 1 }),
  ]).fit(mixed);
  for (const pattern of [
    /in \{"/,
    /member is true/,
    /when <= 202\d-/,
    /: (add|subtract) 0\.\d+ \(/,
  ])
    assert.match(treeRules(indexed), pattern);
});

test("a tree prints as Graphviz, and names stay text", async () => {
  const text = treeGraphviz(await new DecisionTreeClassifier().fit(pets));
  assert.ok(text.includes('0 [label="a \\"b\\"\\\\n&amp;amp; <= 6.5?\\n8 rows"];'));
  assert.deepEqual(text.match(/\d -> \d \[label=" \w+/g), [
    '0 -> 1 [label=" yes',
    '1 -> 3 [label=" yes',
    '1 -> 4 [label=" no',
    '0 -> 2 [label=" no',
  ]);
  const eel = await new DecisionTreeRegressor({ inputCols: ["kind"] }).fit(
    pets.withColumn("label", [0, 0, 0, 0, 0, 0, 1, 0]),
  );
  for (const printed of [treeRules(eel), treeGraphviz(eel)])
    assert.ok(printed.includes("u001bel") && !printed.includes("\u001b"));
});
