// What is searched. Options have Spark ML's names; peer.py translates them for the other peers.

/**
 * @typedef {object} Search
 * @property {string} learner
 * @property {Record<string, unknown>} fixed
 * @property {Record<string, unknown[]>} grid
 */

/**
 * @typedef {object} Case
 * @property {"claims" | "music"} table
 * @property {string} peer
 * @property {[name: string, requirements: string]} environment
 * @property {boolean} isSlow Whether the peer takes minutes a run.
 * @property {number} folds
 * @property {"mae" | "rmse" | "areaUnderROC"} metric
 * @property {Search[]} searches
 */

/** @type {Case["environment"]} */
const LINEAR = ["linear", "bench/linear/requirements.txt"];
// Spark's defaults, spelt out because Firesteel's differ.
const TREE = { maxBins: 32, minInstancesPerNode: 1, seed: 1 };
// Enough to converge: a step of one solver is not a step of the other.
const SOLVER = { maxIter: 100, tol: 1e-6 };
const impurity = ["gini", "entropy"];
const standardization = [true, false];

/** @type {Record<string, Case>} */
export const CASES = {
  forest: {
    table: "claims",
    peer: "scikit-learn",
    environment: LINEAR,
    isSlow: true,
    folds: 10,
    metric: "mae",
    searches: [
      {
        learner: "RandomForestRegressor",
        fixed: { featureSubsetStrategy: "onethird", seed: 1 },
        grid: { numTrees: [20, 30, 40], maxDepth: [4, 6, 8, 10] },
      },
    ],
  },
  boosting: {
    table: "claims",
    peer: "LightGBM",
    environment: ["bench", "bench/requirements.txt"],
    isSlow: false,
    folds: 5,
    metric: "rmse",
    searches: [
      {
        learner: "GBTRegressor",
        fixed: {},
        grid: { numLeaves: [15, 31, 63], stepSize: [0.05, 0.1], maxIter: [100, 200, 300] },
      },
    ],
  },
  music: {
    table: "music",
    peer: "Spark",
    environment: LINEAR,
    isSlow: true,
    folds: 5,
    metric: "areaUnderROC",
    searches: [
      {
        learner: "LogisticRegression",
        fixed: SOLVER,
        grid: { regParam: [0.1, 0.01], elasticNetParam: [0, 0.5], standardization },
      },
      {
        learner: "DecisionTreeClassifier",
        fixed: TREE,
        grid: { impurity, maxDepth: [2, 4, 6] },
      },
      {
        learner: "RandomForestClassifier",
        fixed: { ...TREE, featureSubsetStrategy: "sqrt" },
        grid: { impurity, numTrees: [20, 50], maxDepth: [3, 5] },
      },
      {
        learner: "GBTClassifier",
        // Spark has no limit on leaves, and at these depths Firesteel's 31 is never reached.
        fixed: TREE,
        grid: { maxDepth: [2, 4], stepSize: [0.05, 0.1], maxIter: [5, 10] },
      },
      {
        learner: "LinearSVC",
        // Each step costs Spark a job or more, so stopping short is in its favour.
        fixed: { ...SOLVER, maxIter: 15 },
        grid: { regParam: [0.1, 0.01], standardization },
      },
    ],
  },
};
