// One timed run of Firesteel. Prints its figures as JSON and writes its predictions.
// Usage: node firesteel.js FOLDER SETTINGS_JSON [gpu]
import { Frame, GBTClassifier, GBTRegressor } from "firesteel";
import { cudaStatus } from "#internal/compute/gpu/cuda.js";
import { loadColumns, readTable, writePredictions } from "./table.js";

const [folder = "", settings = "", where] = process.argv.slice(2);
const { trees, leaves, rate, threads } = JSON.parse(settings);
const table = readTable(folder);

const Learner = table.task === "classification" ? GBTClassifier : GBTRegressor;
const training = loadColumns(folder, table, "train");
const device = where === "gpu" ? "gpu" : "cpu";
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
console.log(JSON.stringify({ fit, memory, predict }));
