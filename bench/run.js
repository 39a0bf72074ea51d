// Times Firesteel against its peers and prints Markdown tables. docs/benchmarks.md has the method.
import { execFileSync } from "node:child_process";
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { cudaStatus } from "#internal/compute/gpu/cuda.js";
import { root } from "../scripts/compiler.js";
import { pythonEnvironment } from "../scripts/python.js";
import {
  choose,
  DEVICES,
  demandGpu,
  isAvailable,
  median,
  printMachine,
  SOURCES,
} from "./support.js";

/** @typedef {{ version?: string, fit: number, predict: number, memory: number }} Figures */

/** @type {Record<string, string>} */
const ENGINES = {
  firesteel: "Firesteel",
  firesteel_avx2: "Firesteel, AVX2 only",
  lightgbm: "LightGBM",
  lightgbm_quantised: "LightGBM, quantised",
  xgboost: "XGBoost",
  catboost: "CatBoost",
};

const GPU = "Firesteel, GPU";

const { values: flags } = parseArgs({
  options: {
    tables: { type: "string", default: Object.keys(SOURCES).join() },
    engines: { type: "string", default: Object.keys(ENGINES).join() },
    runs: { type: "string", default: "5" },
    threads: { type: "string", default: "2" },
    device: { type: "string", default: "cpu" },
  },
});

const tables = choose(flags.tables, SOURCES);
const onGpu = choose(flags.device, DEVICES).includes("gpu");
// With a GPU, Firesteel on it comes first, and every other engine stays on the CPU.
const engines = [
  ...(onGpu ? [GPU] : []),
  ...choose(flags.engines, ENGINES).filter(
    (name) => process.arch === "x64" || name !== "firesteel_avx2",
  ),
];
if (onGpu) await demandGpu(cudaStatus);
const settings = { trees: 100, leaves: 63, rate: 0.1, threads: Number(flags.threads) };
const python = join(pythonEnvironment("bench", "bench/requirements.txt"), "python");

/**
 * @param {string} script
 * @param {string[]} args
 * @param {Record<string, string>} variables
 * @returns {string}
 */
function runScript(script, args, variables = {}) {
  return execFileSync(
    script.endsWith(".py") ? python : process.execPath,
    [join(root, "bench", script), ...args],
    {
      encoding: "utf8",
      stdio: ["ignore", "pipe", "inherit"],
      env: { ...process.env, ...variables },
    },
  ).trim();
}

/**
 * @param {string} engine
 * @param {string} folder
 * @returns {Figures}
 */
function runOnce(engine, folder) {
  const args = [folder, JSON.stringify(settings)];
  if (engine === GPU) return JSON.parse(runScript("firesteel.js", [...args, "gpu"]));
  if (!engine.startsWith("firesteel")) return JSON.parse(runScript("peer.py", [engine, ...args]));
  const variables = { FIRESTEEL_INSTRUCTION_SET: engine.split("_")[1] ?? "" };
  return JSON.parse(runScript("firesteel.js", args, variables));
}

/**
 * @param {Figures[]} runs
 * @param {"fit" | "predict" | "memory"} figure
 * @returns {number}
 */
function medianOf(runs, figure) {
  return median(runs.map((run) => run[figure]));
}

/**
 * @param {string} name
 * @param {string} source
 */
function benchmark(name, source) {
  const folder = join(root, "build/bench", name);
  runScript("prepare.py", [name, folder, source]);
  const results = engines.map((engine) => ({
    engine,
    quality: "",
    runs: /** @type {Figures[]} */ ([]),
  }));
  // Engines take turns, so that a slow spell of the machine falls on all of them.
  for (let turn = 1; turn <= Number(flags.runs); turn++) {
    console.error(`${name}: run ${turn} of ${flags.runs}`);
    for (const result of results) {
      rmSync(join(folder, "predictions.bin"), { force: true });
      result.runs.push(runOnce(result.engine, folder));
      result.quality ||= runScript("score.py", [folder]);
    }
  }

  const { train, test, columns } = JSON.parse(readFileSync(join(folder, "table.json"), "utf8"));
  const [trained, tested] = [train, test].map((count) => count.toLocaleString("en-US"));
  console.log(`\n### ${name}: ${trained} x ${columns.length}, and ${tested} rows to predict\n`);
  console.log("| engine | fit, s (range) | ratio | predict, ms | ratio | peak MB | quality |");
  console.log("| --- | ---: | ---: | ---: | ---: | ---: | ---: |");
  const first = results[0]?.runs ?? [];
  for (const { engine, runs, quality } of results) {
    const fits = runs.map(({ fit }) => fit);
    const cells = [
      `${ENGINES[engine] ?? engine} ${runs[0]?.version ?? ""}`.trim(),
      `${medianOf(runs, "fit").toFixed(2)} (${Math.min(...fits).toFixed(2)} to ${Math.max(...fits).toFixed(2)})`,
      (medianOf(runs, "fit") / medianOf(first, "fit")).toFixed(2),
      (medianOf(runs, "predict") * 1000).toFixed(0),
      (medianOf(runs, "predict") / medianOf(first, "predict")).toFixed(1),
      (medianOf(runs, "memory") / 1e6).toFixed(0),
      quality,
    ];
    console.log(`| ${cells.join(" | ")} |`);
  }
}

printMachine(python);
console.log(
  `${settings.trees} trees, ${settings.leaves} leaves, rate ${settings.rate}, ${settings.threads} threads; medians of ${flags.runs} runs.`,
);
for (const name of tables) {
  const source = SOURCES[name];
  if (isAvailable(name, source)) benchmark(name, source);
}
