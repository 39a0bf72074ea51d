// Times random forests against their peers, at the same settings, and prints Markdown tables.
import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import { parseArgs } from "node:util";
import { root } from "../../scripts/compiler.js";
import { pythonEnvironment } from "../../scripts/python.js";
import { choose, isAvailable, median, printMachine, realData, SOURCES } from "../support.js";
import { readTable } from "../table.js";
import { Worker } from "../worker.js";

/** @typedef {{ numTrees: number, maxDepth?: number }} Forest */
/** @typedef {{ source: string | undefined, forests: Forest[], spark?: boolean }} Plan */
/** @typedef {{ version?: string, fit: number, predict: number, nodes: number }} Figures */
/** @typedef {Figures & { scores: Record<string, number> }} Run */
/** @typedef {{ engine: string, worker: Worker<Figures> }} Entrant */

const PATIENCE_SECONDS = 600;
const DEFAULT_BINS = 255;

/** @type {Record<string, Plan>} */
const TABLES = {
  dense: {
    source: SOURCES.dense,
    forests: [{ numTrees: 30, maxDepth: 12 }, { numTrees: 30 }],
  },
  flights: {
    source: SOURCES.flights,
    forests: [{ numTrees: 6, maxDepth: 12 }, { numTrees: 6 }],
  },
  reviews: {
    source: realData("reviews/data.csv.gz"),
    forests: [{ numTrees: 300, maxDepth: 20 }, { numTrees: 300 }],
  },
  claims: { source: SOURCES.claims, forests: [{ numTrees: 30, maxDepth: 10 }], spark: true },
  telco: { source: realData("telco/telco_train.csv"), forests: [{ numTrees: 500 }] },
};
/**
 * The untimed fits that warm each engine. scikit-learn is compiled ahead of time and needs little.
 * @type {Record<string, Partial<Forest>[]>}
 */
const WARMING = {
  Firesteel: [{}, {}],
  "scikit-learn": [{ numTrees: 2, maxDepth: 2 }],
  Spark: [{}, {}],
};

const { values: flags } = parseArgs({
  options: {
    tables: { type: "string", default: Object.keys(TABLES).join() },
    engines: { type: "string", default: Object.keys(WARMING).join() },
    runs: { type: "string", default: "5" },
    threads: { type: "string", default: "2" },
    trees: { type: "string" },
  },
});
const tables = choose(flags.tables, TABLES);
const engines = choose(flags.engines, WARMING);
const python = join(pythonEnvironment("linear", "bench/linear/requirements.txt"), "python");

/**
 * @template Answer
 * @param {Worker<Answer>} worker
 * @param {object} request
 * @returns {Promise<Answer>}
 */
async function ask(worker, request) {
  const answer = await worker.ask(request, PATIENCE_SECONDS);
  if (!answer) throw new Error(`no answer in ${PATIENCE_SECONDS} s to ${JSON.stringify(request)}`);
  return answer;
}

/**
 * @param {Entrant[]} entrants
 * @param {Worker<Record<string, number>>} scorer
 * @param {string} folder
 * @param {object} request
 * @returns {Promise<{ engine: string, runs: Run[] }[]>}
 */
async function race(entrants, scorer, folder, request) {
  for (const { engine, worker } of entrants) {
    for (const changes of WARMING[engine] ?? [])
      await ask(worker, { ...request, ...changes, seed: 0 });
  }
  const results = entrants.map((entrant) => ({ ...entrant, runs: /** @type {Run[]} */ ([]) }));
  // Engines take turns, so that a slow spell of the machine falls on all of them.
  for (let seed = 1; seed <= Number(flags.runs); seed++) {
    for (const { worker, runs } of results) {
      rmSync(join(folder, "predictions.bin"), { force: true });
      // Threads that an engine leaves spinning must not slow the next.
      await pause(300);
      const figures = await ask(worker, { ...request, seed });
      runs.push({ ...figures, scores: await ask(scorer, {}) });
    }
  }
  return results;
}

/**
 * @param {Run[]} runs
 * @param {(run: Run) => number | undefined} figure
 * @returns {number}
 */
function meanOf(runs, figure) {
  return runs.reduce((sum, run) => sum + Number(figure(run)), 0) / runs.length;
}

/**
 * @param {number} value
 * @returns {string}
 */
function whole(value) {
  return Math.round(value).toLocaleString("en-US");
}

/**
 * Ratios are to the first engine.
 * @param {Forest} forest
 * @param {{ engine: string, runs: Run[] }[]} results
 */
function report({ numTrees, maxDepth }, results) {
  const first = results[0]?.runs ?? [];
  for (const { engine, runs } of results) {
    const fits = runs.map(({ fit }) => fit);
    const predictions = runs.map(({ predict }) => predict);
    const quality = Object.keys(runs[0]?.scores ?? {}).map((metric) => {
      const mean = meanOf(runs, ({ scores }) => scores[metric]);
      return `${metric} ${metric === "AUC" ? mean.toFixed(4) : whole(mean)}`;
    });
    const cells = [
      numTrees,
      maxDepth ?? "no limit",
      `${engine} ${runs[0]?.version ?? ""}`.trim(),
      `${median(fits).toPrecision(3)} (${Math.min(...fits).toPrecision(3)} to ${Math.max(...fits).toPrecision(3)})`,
      (median(fits) / median(first.map(({ fit }) => fit))).toFixed(2),
      (median(predictions) * 1000).toFixed(1),
      (median(predictions) / median(first.map(({ predict }) => predict))).toFixed(1),
      whole(meanOf(runs, ({ nodes }) => nodes) / numTrees),
      quality.join(", "),
    ];
    console.log(`| ${cells.join(" | ")} |`);
  }
}

/**
 * @param {string} name
 * @param {string} source
 * @param {Plan} plan
 */
async function benchmark(name, source, { forests, spark }) {
  const entered = engines.filter((engine) => spark || engine !== "Spark");
  if (entered.length === 0) return;
  const folder = join(root, "build/bench/forest", name);
  execFileSync(python, ["-m", "bench.forest.prepare", name, folder, source], {
    cwd: root,
    stdio: "inherit",
  });
  const { task, train, test, columns, sparseWidth } = readTable(folder);
  const width = sparseWidth ?? columns.length;
  const sampling =
    task === "classification"
      ? { featureSubsetStrategy: "sqrt", featuresPerNode: Math.ceil(Math.sqrt(width)) }
      : { featureSubsetStrategy: "onethird", featuresPerNode: Math.ceil(width / 3) };
  // Spark needs a bin for each level of a category, and more would only slow it.
  const maxBins = spark
    ? Math.max(...columns.map(({ levels }) => levels?.length ?? 0))
    : DEFAULT_BINS;

  console.log(
    `\n### ${name}: ${whole(train)} x ${whole(width)}, and ${whole(test)} rows to predict\n`,
  );
  console.log(
    `${sampling.featuresPerNode} features per node; ${maxBins} bins, in engines that use bins.\n`,
  );
  console.log(
    "| trees | depth | engine | fit, s (range) | ratio | predict, ms | ratio | nodes per tree | quality |",
  );
  console.log("| ---: | ---: | --- | ---: | ---: | ---: | ---: | ---: | ---: |");

  const settings = { suite: "forest", python, folder, threads: flags.threads };
  /** @type {Worker<Record<string, number>>} */
  const scorer = new Worker("scorer", settings);
  /** @type {Entrant[]} */
  const entrants = entered.map((engine) => ({ engine, worker: new Worker(engine, settings) }));
  try {
    for (const planned of forests) {
      const forest = { ...planned, numTrees: Number(flags.trees ?? planned.numTrees) };
      report(forest, await race(entrants, scorer, folder, { ...forest, ...sampling, maxBins }));
    }
  } finally {
    scorer.stop();
    for (const { worker } of entrants) worker.stop();
  }
}

printMachine(python);
console.log(
  `${flags.threads} threads; ${flags.runs} runs, each with another seed. Times are medians; nodes and quality are means.`,
);
for (const [name, plan] of Object.entries(TABLES)) {
  if (tables.includes(name) && isAvailable(name, plan.source))
    await benchmark(name, plan.source, plan);
}
