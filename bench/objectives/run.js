// Times ranking against LightGBM, and survival against XGBoost. docs/benchmarks.md has the method.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { root } from "../../scripts/compiler.js";
import { pythonEnvironment } from "../../scripts/python.js";
import { choose, isAvailable, median, printMachine, realData } from "../support.js";
import { Worker } from "../worker.js";

/** @typedef {Worker<{ seconds: number, quality: number, version?: string }>} Engine */

/** @type {Record<string, { source: string | undefined, peer: string, leaves: number }>} */
const TABLES = {
  sample: { source: realData("bench/ranking"), peer: "LightGBM", leaves: 31 },
  searches: { source: "", peer: "LightGBM", leaves: 63 },
  flchain: { source: realData("bench/survival/flchain.csv"), peer: "XGBoost", leaves: 8 },
  lifetimes: { source: "", peer: "XGBoost", leaves: 63 },
};
const PATIENCE_SECONDS = 600;

const { values: flags } = parseArgs({
  options: {
    tables: { type: "string", default: Object.keys(TABLES).join() },
    runs: { type: "string", default: "5" },
    threads: { type: "string", default: "2" },
  },
});
const python = join(pythonEnvironment("bench", "bench/requirements.txt"), "python");

/**
 * @param {string} name
 * @param {string} source
 * @param {{ peer: string, leaves: number }} table
 */
async function benchmark(name, source, { peer, leaves }) {
  const folder = join(root, "build/bench/objectives", name);
  execFileSync(python, ["-m", "bench.objectives.prepare", name, folder, source], { cwd: root });
  const { task, train, width } = JSON.parse(readFileSync(join(folder, "table.json"), "utf8"));
  const settings = { suite: "objectives", python, folder, threads: flags.threads };
  /** @type {Engine} */
  const scorer = new Worker(peer, settings);
  /** @type {{ worker: Engine, times: number[], quality?: number, version?: string }[]} */
  const results = [new Worker("Firesteel", settings), scorer].map((worker) => ({
    worker,
    times: [],
  }));
  const request = { trees: 100, leaves, rate: 0.1, scale: 1 };
  // The first turn warms both engines up, and gives their quality.
  for (let turn = 0; turn <= Number(flags.runs); turn++) {
    for (const result of results) {
      const { seconds = Number.NaN, version } =
        (await result.worker.ask(request, PATIENCE_SECONDS)) ?? {};
      if (turn > 0) result.times.push(seconds);
      else Object.assign(result, { version }, await scorer.ask({ score: true }, PATIENCE_SECONDS));
    }
  }
  for (const { worker } of results) worker.stop();
  const [own = 0, other = 0] = results.map(({ times }) => median(times));
  const cells = [
    `${name}: ${task}, ${train.toLocaleString("en-US")} x ${width}`,
    leaves,
    `${peer} ${results[1]?.version}`,
    own.toFixed(3),
    other.toFixed(3),
    (other / own).toFixed(1),
    ...results.map(({ quality }) => quality?.toFixed(4)),
  ];
  console.log(`| ${cells.join(" | ")} |`);
}

printMachine(python);
console.log(`100 trees, rate 0.1, ${flags.threads} threads; medians of ${flags.runs} runs.\n`);
console.log(
  "| table | leaves | peer | our fit, s | its fit, s | ratio | our quality | its quality |",
);
console.log("| --- | ---: | --- | ---: | ---: | ---: | ---: | ---: |");
for (const name of choose(flags.tables, TABLES)) {
  const table = TABLES[name];
  if (table && isAvailable(name, table.source)) await benchmark(name, table.source, table);
}
