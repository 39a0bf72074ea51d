// Times Firesteel against its peers and prints Markdown tables. docs/benchmarks.md has the method.
import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { loadAddon } from "#internal/compute/addon.js";
import { cudaStatus } from "#internal/compute/gpu/cuda.js";
import { build, root } from "../scripts/compiler.js";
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
import { readTable } from "./table.js";

/** @typedef {{ version?: string, fit: number, predict: number, memory: number, updates?: number }} Figures */

/**
 * @typedef {object} Engine
 * @property {string} title
 * @property {object} [own] For Firesteel, the settings in which this row differs.
 * @property {string} [instructionSet]
 * @property {boolean} [needsCuda] The peer's build for CUDA has a Python environment of its own.
 * @property {boolean} [onlyPredicts] Such an engine takes no sparse rows either.
 */

/** @type {Record<string, Engine>} */
const ENGINES = {
  firesteel: { title: "Firesteel", own: {} },
  firesteel_avx2: { title: "Firesteel, AVX2 only", own: {}, instructionSet: "avx2" },
  firesteel_single: { title: "Firesteel, one thread", own: { threads: 1 } },
  lightgbm: { title: "LightGBM" },
  lightgbm_quantised: { title: "LightGBM, quantised" },
  xgboost: { title: "XGBoost" },
  catboost: { title: "CatBoost" },
  ydf: { title: "YDF", onlyPredicts: true },
  onnxruntime: { title: "onnxruntime", own: { onnx: true }, onlyPredicts: true },
};

/** @type {Record<string, Engine>} */
const GPU_ENGINES = {
  firesteel_gpu: { title: "Firesteel, GPU", own: { device: "gpu" } },
  xgboost_gpu: { title: "XGBoost, GPU", needsCuda: true },
};

/** This table is only timed when it is asked for, as it would take two cores half an hour. */
const LARGE = { large: "" };

/** An engine that is this many times slower in its first run is not run again. */
const FAR_BEHIND = 8;

const { values: flags } = parseArgs({
  options: {
    tables: { type: "string", default: Object.keys(SOURCES).join() },
    engines: { type: "string", default: Object.keys(ENGINES).join() },
    runs: { type: "string", default: "5" },
    threads: { type: "string", default: "2" },
    device: { type: "string", default: "cpu" },
  },
});

/** @type {typeof SOURCES} */
const sources = { ...SOURCES, ...LARGE };
const tables = choose(flags.tables, sources);
const onGpu = choose(flags.device, DEVICES).includes("gpu");
const hasAvx512 = (await loadAddon()).instructionSets.includes("avx512");
// Ratios are taken against the first engine, so those on the GPU come first.
const engines = [
  ...(onGpu ? Object.entries(GPU_ENGINES).map(([name, engine]) => ({ name, ...engine })) : []),
  ...choose(flags.engines, ENGINES)
    .filter((name) => hasAvx512 || name !== "firesteel_avx2")
    .map((name) => ({ name, title: name, ...ENGINES[name] })),
];
if (onGpu) await demandGpu(cudaStatus);
const settings = { trees: 100, leaves: 63, rate: 0.1, threads: Number(flags.threads) };
const python = join(pythonEnvironment("bench", "bench/requirements.txt"), "python");
const cudaPython = onGpu
  ? join(pythonEnvironment("bench-gpu", "bench/gpu-requirements.txt"), "python")
  : python;

/**
 * @param {string} script
 * @param {string[]} args
 * @param {{ variables?: Record<string, string>, needsCuda?: boolean }} settings
 * @returns {string}
 */
function runScript(script, args, { variables = {}, needsCuda = false } = {}) {
  const interpreter = needsCuda ? cudaPython : python;
  return execFileSync(
    script.endsWith(".py") ? interpreter : process.execPath,
    [join(root, "bench", script), ...args],
    {
      encoding: "utf8",
      stdio: ["ignore", "pipe", "inherit"],
      env: { ...process.env, ...variables },
    },
  ).trim();
}

/**
 * @param {Engine & { name: string }} engine
 * @param {string} folder
 * @returns {Figures}
 */
function runOnce({ name, own, instructionSet = "", needsCuda = false }, folder) {
  const args = [folder, JSON.stringify({ ...settings, ...own })];
  return JSON.parse(
    own
      ? runScript("firesteel.js", args, {
          variables: { FIRESTEEL_INSTRUCTION_SET: instructionSet },
        })
      : runScript("peer.py", [name, ...args], { needsCuda }),
  );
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
 * @param {{ engine: Engine, runs: Figures[], quality: string }} result
 * @param {Figures[]} first The runs that ratios are taken against.
 * @returns {string}
 */
function lineOf({ engine, runs, quality }, first) {
  const fits = runs.map(({ fit }) => fit);
  const range =
    runs.length > 1
      ? `${Math.min(...fits).toFixed(2)} to ${Math.max(...fits).toFixed(2)}`
      : "one run";
  /** @type {(cell: string) => string} */
  const ofFit = (cell) => (engine.onlyPredicts ? "" : cell);
  const cells = [
    `${engine.title} ${runs[0]?.version ?? ""}`.trim(),
    ofFit(`${medianOf(runs, "fit").toFixed(2)} (${range})`),
    ofFit((medianOf(runs, "fit") / medianOf(first, "fit")).toFixed(2)),
    (medianOf(runs, "predict") * 1000).toFixed(1),
    (medianOf(runs, "predict") / medianOf(first, "predict")).toFixed(1),
    ofFit((medianOf(runs, "memory") / 1e6).toFixed(0)),
    ofFit(quality),
  ];
  return `| ${cells.join(" | ")} |`;
}

/**
 * @param {string} name
 * @param {string} source
 */
function benchmark(name, source) {
  const folder = join(root, "build/bench", name);
  runScript("prepare.py", [name, folder, source]);
  const { train, test, columns, sparseWidth } = readTable(folder);
  const results = engines
    .filter(({ onlyPredicts }) => !(onlyPredicts && sparseWidth))
    .map((engine) => ({ engine, quality: "", runs: /** @type {Figures[]} */ ([]) }));
  const first = results[0]?.runs ?? [];
  // Engines take turns, so that a slow spell of the machine falls on all of them.
  for (let turn = 1; turn <= Number(flags.runs); turn++) {
    console.error(`${name}: run ${turn} of ${flags.runs}`);
    for (const result of results) {
      const figure = result.engine.onlyPredicts ? "predict" : "fit";
      if (Number(result.runs[0]?.[figure]) > FAR_BEHIND * medianOf(first, figure)) continue;
      rmSync(join(folder, "predictions.bin"), { force: true });
      result.runs.push(runOnce(result.engine, folder));
      result.quality ||= runScript("score.py", [folder]);
    }
  }

  const [rows, width, tested] = [train, sparseWidth ?? columns.length, test].map((count) =>
    count.toLocaleString("en-US"),
  );
  console.log(`\n### ${name}: ${rows} x ${width}, and ${tested} rows to predict\n`);
  console.log("| engine | fit, s (range) | ratio | predict, ms | ratio | peak MB | quality |");
  console.log("| --- | ---: | ---: | ---: | ---: | ---: | ---: |");
  for (const result of results) console.log(lineOf(result, first));
  const updates = first[0]?.updates;
  if (updates)
    console.log(
      `\n${(updates / medianOf(first, "fit") / 1e9).toFixed(1)} billion cell updates a second.`,
    );
}

printMachine(python);
console.log(
  `${settings.trees} trees, ${settings.leaves} leaves, rate ${settings.rate}, ${settings.threads} threads; medians of ${flags.runs} runs.`,
);
const bareLoop = join(root, "build/bench/bare-loop");
await build([join(root, "native/bench/bare_loop.cpp")], [], bareLoop);
const bare = median([1, 2, 3].map(() => Number(execFileSync(bareLoop, [flags.threads]))));
console.log(`A bare loop makes ${(bare / 1e9).toFixed(1)} billion cell updates a second.`);
for (const name of tables) {
  const source = sources[name];
  if (isAvailable(name, source)) benchmark(name, source);
}
