// Runs the entries of `firesteel benchmark` on a table, of which every third row is tested.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { read } from "firesteel";
import { ENTRIES, isPeer, shortName } from "#internal/benchmark/entries.js";
import { FILES } from "#internal/benchmark/job.js";
import { measure } from "#internal/benchmark/measure.js";
import { withSplit } from "#internal/benchmark/split.js";
import { checkRun } from "#internal/core/running/run.js";
import { root } from "../../scripts/compiler.js";

/**
 * @typedef {object} Figures
 * @property {number} error Log loss or RMSE.
 * @property {number} cpuSeconds Of the fit.
 * @property {number} fitSeconds By the clock.
 * @property {string} version
 * @property {number} [trees] Only Firesteel has this and the next.
 * @property {number} [rowMicroseconds]
 */

/**
 * @typedef {Figures | { failure: string }} Result
 * @typedef {import("#internal/benchmark/entries.js").Entry} Entry
 * @typedef {{ name: string, title: string, colour: string, isPeer: boolean, entry: Entry }} Engine
 * @typedef {import("./tables.js").Table} Table
 * @typedef {{ table: Table, python: string, threads: number, budget?: number }} Job
 */

/** These show on both white and black. Firesteel's are the warm ones. */
const OWN_COLOURS = ["#b8860b", "#e5484d", "#d6409f"];
const PEER_COLOURS = ["#1a9e77", "#2f86e0", "#a066d8", "#7b818a", "#0e9bb5", "#6f9a1f"];

/** Work on a GPU would not count as CPU time. */
const OWN = ENTRIES.filter((entry) => !isPeer(entry) && entry.device === "cpu");

/**
 * @param {Entry[]} entries
 * @param {string[]} colours
 * @returns {[string, Engine][]}
 */
const enginesOf = (entries, colours) =>
  entries.map((entry, place) => {
    const [name, colour] = [shortName(entry), String(colours[place % colours.length])];
    return [name, { name, title: entry.title, colour, isPeer: isPeer(entry), entry }];
  });

export const ENGINES = Object.fromEntries([
  ...enginesOf(OWN, OWN_COLOURS),
  ...enginesOf(ENTRIES.filter(isPeer), PEER_COLOURS),
]);

export const DEFAULT_ENGINES = [...OWN.map(shortName), "lightgbm", "xgboost", "catboost"];

/**
 * @param {Engine} engine
 * @param {import("#internal/benchmark/split.js").Split} split
 * @param {string} python
 * @returns {Promise<Figures>}
 */
async function figuresOf({ entry, isPeer }, split, python) {
  const modelPath = join(split.folder, "model.firesteel");
  const measured = await measure(entry, split, { ...checkRun("bench", {}), python, modelPath });
  const { error, cpuSeconds, fitSeconds, version } = measured;
  if (isPeer) return { error, cpuSeconds, fitSeconds, version };
  const args = [join(root, "bench/accuracy/one-row.js"), modelPath, join(split.folder, FILES.test)];
  const oneRow = JSON.parse(execFileSync(process.execPath, args, { encoding: "utf8" }));
  return { error, cpuSeconds, fitSeconds, version, ...oneRow };
}

/**
 * @param {Engine} engine
 * @param {string} source
 * @param {Job} job
 * @returns {Promise<Figures>}
 */
export async function runEngine(engine, source, { table, python, threads, budget }) {
  const kinds = Object.fromEntries(
    table.dates.map((name) => [name, /** @type {const} */ ("date")]),
  );
  const frame = await read(source, { kinds });
  const rows = Array.from({ length: frame.rowCount }, (_, row) => row);
  const training = frame.take(rows.filter((row) => row % 3 !== 2));
  const test = frame.take(rows.filter((row) => row % 3 === 2));
  const task = table.task === "regression" ? "regression" : "classification";
  return withSplit(training, { label: table.label, task, test, threads, budget }, (split) =>
    figuresOf(engine, split, python),
  );
}
