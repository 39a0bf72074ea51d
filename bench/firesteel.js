// One timed run of Firesteel. Prints its figures as JSON and writes its predictions.
// Usage: node firesteel.js FOLDER SETTINGS_JSON
import { Frame, GBTClassifier, GBTRegressor } from "firesteel";
import { cudaStatus } from "#internal/compute/gpu/cuda.js";
import { timeInOnnxruntime } from "./onnxruntime.js";
import { loadColumns, readTable, writePredictions } from "./table.js";

const [folder = "", settings = ""] = process.argv.slice(2);
const { trees, leaves, rate, threads, device = "cpu", onnx = false } = JSON.parse(settings);
const table = readTable(folder);

/**
 * The rows that histograms must take in: each tree's root, and the smaller side of each split.
 * @param {import("#internal/compute/trees.js").Ensemble} ensemble
 */
function scannedRows({ treeStarts, feature, leftChild, rowCount }) {
  const rowsOf = (/** @type {number} */ node) => Number(rowCount[node]);
  const roots = treeStarts.subarray(0, -1).reduce((sum, root) => sum + rowsOf(root), 0);
  return leftChild.reduce(
    (sum, left, node) =>
      Number(feature[node]) < 0 ? sum : sum + Math.min(rowsOf(left), rowsOf(left + 1)),
    roots,
  );
}

const Learner = table.task === "classification" ? GBTClassifier : GBTRegressor;
const training = loadColumns(folder, table, "train");
// Starting CUDA and checking it are paid once in a process, as importing a library is.
if (device === "gpu") await cudaStatus();
let started = performance.now();
const learner = new Learner({ maxIter: trees, numLeaves: leaves, stepSize: rate });
const model = await learner.fit(Frame.fromColumns(training), { threads, device });
const fit = (performance.now() - started) / 1000;
const memory = process.resourceUsage().maxRSS * 1024;

const test = loadColumns(folder, table, "test");
started = performance.now();
const answers = await model.transform(Frame.fromColumns(test), { threads });
const predict = (performance.now() - started) / 1000;

writePredictions(folder, table, answers);
const updates = scannedRows(model.state.ensemble) * table.columns.length;
const figures = onnx
  ? await timeInOnnxruntime(model, answers, folder, threads)
  : { fit, memory, predict, updates };
console.log(JSON.stringify(figures));
