// One timed run of Firesteel. Prints its figures as JSON and writes its predictions.
// Usage: node firesteel.js FOLDER SETTINGS_JSON
import { closeSync, openSync, readFileSync, readSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Frame, GBTClassifier, GBTRegressor } from "firesteel";

const [folder = "", settings = ""] = process.argv.slice(2);
const { trees, leaves, rate, threads } = JSON.parse(settings);
/** @type {{ task: string, train: number, test: number, columns: { name: string, levels?: string[] }[] }} */
const table = JSON.parse(readFileSync(join(folder, "table.json"), "utf8"));

/**
 * @param {"train" | "test"} part
 * @returns {Record<string, import("firesteel").ColumnSource>}
 */
function loadColumns(part) {
  const file = openSync(join(folder, `${part}.bin`), "r");
  const columns = [...table.columns, { name: "label" }].map(({ name, levels }) => {
    const array = levels ? new Int32Array(table[part]) : new Float32Array(table[part]);
    readSync(file, array);
    return [name, levels ? { kind: "category", codes: array, levels } : array];
  });
  closeSync(file);
  return Object.fromEntries(columns);
}

const Learner = table.task === "classification" ? GBTClassifier : GBTRegressor;
const training = loadColumns("train");
let started = performance.now();
const learner = new Learner({ maxIter: trees, numLeaves: leaves, stepSize: rate });
const model = await learner.fit(Frame.fromColumns(training), { threads });
const fit = (performance.now() - started) / 1000;
const memory = process.resourceUsage().maxRSS * 1024;

const test = loadColumns("test");
started = performance.now();
const answers = await model.transform(Frame.fromColumns(test), { threads });
const predict = (performance.now() - started) / 1000;

const column = answers.column(table.task === "classification" ? "probability" : "prediction");
if (column.kind === "category") throw new TypeError("the predictions should be numbers");
const scores =
  column.kind === "vector" ? column.values.filter((_, at) => at % 2 === 1) : column.values;
writeFileSync(join(folder, "predictions.bin"), scores);
console.log(JSON.stringify({ fit, memory, predict }));
