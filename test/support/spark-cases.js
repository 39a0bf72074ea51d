import { tableOf } from "./index.js";
import { CONVERGED } from "./spark.js";

const TOWNS = ["Oslo", "Oslo", "Oslo", "Lima", "Lima", "Pune", "Graz", "Åre", "Kobe"];

export const table = tableOf(312, 7, ({ next, below, pick, normal }, row) => {
  const [x, town, size] = [normal(), pick(TOWNS), pick(["S", "M", "L"])];
  const wide = 5000 + 300 * (normal() + x / 2);
  const signal = x + wide / 400 - 12.5 + (town === "Lima") - (size === "S") + normal();
  return {
    heldOut: row >= 300,
    x,
    wide,
    noise: normal() / 100,
    fixed: 0.1,
    visits: below(4) * below(3) + (signal > 1),
    clicks: below(9),
    gappy: row % 5 === 2 ? null : below(7) - 1,
    town,
    size,
    tied: ["b", "a", "c"][row % 3],
    late: row === 303 ? "new" : row === 305 ? null : pick(["p", "q", "q"]),
    weight: 0.2 + 2 * next(),
    amount: 40 * signal + 100,
    label: Number(signal > 0.4),
    grade: signal < -0.8 ? 0 : signal < 0.9 ? 1 : 2,
    answer: signal > 0.4 ? "yes" : "no",
  };
});

const indexer = (inputCol, options) => [
  "StringIndexer",
  { inputCol, outputCol: "index", ...options },
];
const assembler = (...inputCols) => ["VectorAssembler", { inputCols, outputCol: "features" }];
const encoders = [
  ["StringIndexer", { inputCols: ["town", "size"], outputCols: ["townIndex", "sizeIndex"] }],
  ["OneHotEncoder", { inputCols: ["townIndex", "sizeIndex"], outputCols: ["towns", "sizes"] }],
];
const mixed = [...encoders, assembler("x", "wide", "noise", "fixed", "towns", "sizes")];
const varying = [...encoders, assembler("x", "wide", "towns", "sizes")];
const each = (name, variants, make) =>
  Object.fromEntries(
    variants.map((options) => [`${name} ${JSON.stringify(options)}`, make(options)]),
  );
const metrics = (name, names, options) =>
  names.map((metricName) => [name, { metricName, ...options }]);

const penalties = [
  {},
  { regParam: 0.1 },
  { regParam: 0.03, elasticNetParam: 0.5 },
  { regParam: 0.02, elasticNetParam: 1 },
  { regParam: 0.02, elasticNetParam: 0.4, standardization: false },
  { regParam: 0.02, elasticNetParam: 0.4, fitIntercept: false },
  { regParam: 0.02, elasticNetParam: 0.4, weightCol: "weight" },
];

export const cases = {
  ...each(
    "StringIndexer",
    ["frequencyDesc", "frequencyAsc", "alphabetDesc", "alphabetAsc"].flatMap((stringOrderType) =>
      ["town", "tied"].map((inputCol) => ({ inputCol, stringOrderType })),
    ),
    (options) => ({ stages: [indexer(options.inputCol, options)], columns: ["index"] }),
  ),
  ...each("StringIndexer", [{ handleInvalid: "keep" }, { handleInvalid: "skip" }], (options) => ({
    stages: [indexer("late", options)],
    columns: ["index"],
  })),
  ...each(
    "OneHotEncoder",
    [true, false].flatMap((dropLast) => [{ dropLast }, { dropLast, handleInvalid: "keep" }]),
    (options) => ({
      stages: [
        indexer("late", { handleInvalid: "keep" }),
        [
          "OneHotEncoder",
          { inputCols: ["index", "clicks"], outputCols: ["first", "second"], ...options },
        ],
      ],
      columns: ["first", "second"],
    }),
  ),
  ...each(
    "StandardScaler",
    [{}, { withMean: true }, { withMean: true, withStd: false }],
    (options) => ({
      stages: [
        ...varying,
        ["StandardScaler", { inputCol: "features", outputCol: "scaled", ...options }],
      ],
      columns: ["scaled"],
    }),
  ),
  ...each("MinMaxScaler", [{}, { min: -1, max: 3 }], (options) => ({
    stages: [...mixed, ["MinMaxScaler", { inputCol: "features", outputCol: "scaled", ...options }]],
    columns: ["scaled"],
  })),
  ...each(
    "Imputer",
    [{}, { strategy: "median" }, { strategy: "mode" }, { missingValue: -1 }],
    (options) => ({
      stages: [
        ["Imputer", { inputCol: "gappy", outputCol: "filled", relativeError: 0, ...options }],
      ],
      columns: ["filled"],
    }),
  ),
  ...each(
    "QuantileDiscretizer",
    [
      { inputCol: "wide", numBuckets: 7 },
      { inputCol: "x", numBuckets: 100 },
      { inputCol: "visits", numBuckets: 10 },
    ],
    (options) => ({
      stages: [["QuantileDiscretizer", { outputCol: "bucket", relativeError: 0, ...options }]],
      columns: ["bucket"],
    }),
  ),
  Bucketizer: {
    stages: [
      ["Bucketizer", { inputCol: "clicks", outputCol: "bucket", splits: [-Infinity, 2, 5, 8] }],
    ],
    columns: ["bucket"],
  },
  ...each(
    "LogisticRegression",
    [...penalties, { regParam: 0.01, threshold: 0.2 }, { regParam: 0.01, family: "multinomial" }],
    (options) => ({
      stages: [...mixed, ["LogisticRegression", { ...CONVERGED, ...options }]],
      columns: ["rawPrediction", "probability", "prediction"],
      tolerance: 1e-4,
    }),
  ),
  ...each("LogisticRegression of three classes", penalties, (options) => ({
    stages: [...mixed, ["LogisticRegression", { labelCol: "grade", ...CONVERGED, ...options }]],
    columns: ["probability", "prediction"],
    tolerance: 1e-4,
  })),
  ...each("LinearRegression", penalties, ({ regParam = 0, ...options }) => ({
    stages: [
      ...varying,
      [
        "LinearRegression",
        { labelCol: "amount", regParam: 100 * regParam, ...CONVERGED, ...options },
      ],
    ],
    columns: ["prediction"],
    tolerance: 1e-4,
  })),
  ...each("standard errors of LinearRegression", [{}, { weightCol: "weight" }], (options) => ({
    stages: [...varying, ["LinearRegression", { labelCol: "amount", ...options }]],
    significance: true,
    // Spark's weighted R² mixes two kinds of weights. Ours is scikit-learn's.
    scores: metrics(
      "RegressionEvaluator",
      ["rmse", "mse", "mae", "var", ...(options.weightCol ? [] : ["r2"])],
      { labelCol: "amount", ...options },
    ),
  })),
  ...each("standard errors of LogisticRegression", [{}, { weightCol: "weight" }], (options) => ({
    stages: [...varying, ["LogisticRegression", { ...CONVERGED, ...options }]],
    inSpark: [
      ...varying,
      ["GeneralizedLinearRegression", { family: "binomial", maxIter: 50, tol: 1e-11, ...options }],
    ],
    significance: true,
  })),
  ...each(
    "LinearSVC",
    [
      {},
      { regParam: 0.01 },
      { regParam: 1 },
      { regParam: 0.01, standardization: false },
      { regParam: 0.1, fitIntercept: false },
    ],
    (options) => ({
      stages: [...varying, ["LinearSVC", { labelCol: "label", ...CONVERGED, ...options }]],
    }),
  ),
  ...each(
    "NaiveBayes",
    ["multinomial", "complement", "bernoulli", "gaussian"].flatMap((modelType) => [
      { modelType },
      { modelType, smoothing: 0.3, weightCol: "weight" },
    ]),
    (options) => {
      const own = { bernoulli: ["label"], gaussian: ["x", "visits"] }[options.modelType] ?? [
        "visits",
        "clicks",
      ];
      return {
        stages: [
          ...encoders,
          assembler(...own, "towns", "sizes"),
          ["NaiveBayes", { labelCol: "grade", ...options }],
        ],
        columns: ["rawPrediction", "probability", "prediction"],
      };
    },
  ),
  "an indexed label, scored and turned back": {
    stages: [
      indexer("answer"),
      ...varying,
      ["LogisticRegression", { labelCol: "index", regParam: 0.3, ...CONVERGED }],
      ["IndexToString", { inputCol: "prediction", outputCol: "said", labels: ["no", "yes"] }],
    ],
    columns: ["said"],
    scores: [{}, { weightCol: "weight" }].flatMap((weights) => [
      ...metrics("BinaryClassificationEvaluator", ["areaUnderROC"], {
        labelCol: "index",
        ...weights,
      }),
      ...metrics(
        "MulticlassClassificationEvaluator",
        ["f1", "accuracy", "weightedPrecision", "weightedRecall", "hammingLoss", "logLoss"],
        { labelCol: "index", ...weights },
      ),
      ...metrics(
        "MulticlassClassificationEvaluator",
        ["precisionByLabel", "recallByLabel", "fMeasureByLabel", "falsePositiveRateByLabel"],
        { labelCol: "index", metricLabel: 1, ...weights },
      ),
    ]),
  },
};
