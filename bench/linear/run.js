// Times logistic regression against its peers, to one objective value. docs/benchmarks.md has the method.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { LogisticRegression } from "firesteel";
import { root } from "../../scripts/compiler.js";
import { pythonEnvironment } from "../../scripts/python.js";
import { choose, isAvailable, median, printMachine, realData } from "../support.js";
import { Worker } from "../worker.js";

/** @typedef {Worker<{ seconds: number, objective: number, version?: string }>} LinearWorker */
/** @typedef {{ regParam: number, elasticNetParam: number, standardization: boolean }} Penalty */
/** @typedef {{ engine: string, solver?: string, interceptScaling?: number }} Entrant */
/** @typedef {{ entrant: Entrant, request: object, tol: number, version?: string, times: number[] }} Result */

/** Every engine must come within this share of the least objective. */
const CLOSENESS = 1e-6;
const TOLERANCES = Array.from({ length: 23 }, (_, step) =>
  Number((10 ** (-1 - step / 2)).toPrecision(1)),
);
const DEFAULT_TOLERANCE = new LogisticRegression().options.tol;
const AT_DEFAULT = "(default tol)";
const WARMING_FITS = 10;
const WARMING_SECONDS = 5;

/** `patience` is how many seconds a scikit-learn solver may take. */
const TABLES = {
  startups: {
    source: realData("startup/investments_VC.csv.gz"),
    patience: 10,
    spark: true,
  },
  levels: { source: "", patience: 30, spark: false },
};
/** @type {Record<string, (rows: number) => Penalty>} */
const PENALTIES = {
  "elastic-net": () => ({ regParam: 0.01, elasticNetParam: 0.05, standardization: true }),
  ridge: () => ({ regParam: 0.01, elasticNetParam: 0, standardization: true }),
  "plain-elastic-net": () => ({ regParam: 0.01, elasticNetParam: 0.05, standardization: false }),
  "plain-ridge": (rows) => ({ regParam: 1 / rows, elasticNetParam: 0, standardization: false }),
  "plain-lasso": (rows) => ({ regParam: 1 / rows, elasticNetParam: 1, standardization: false }),
};
const ENGINES = { Firesteel: true, "scikit-learn": true, Spark: true };

const { values: flags } = parseArgs({
  options: {
    tables: { type: "string", default: Object.keys(TABLES).join() },
    penalties: { type: "string", default: Object.keys(PENALTIES).join() },
    engines: { type: "string", default: Object.keys(ENGINES).join() },
    runs: { type: "string", default: "5" },
    threads: { type: "string", default: "2" },
  },
});
const tables = choose(flags.tables, TABLES);
const penalties = choose(flags.penalties, PENALTIES);
const engines = choose(flags.engines, ENGINES);
const python = join(pythonEnvironment("linear", "bench/linear/requirements.txt"), "python");

/**
 * Every solver that takes the penalty. newton-cholesky needs the square of the width in memory.
 * @param {Penalty} penalty
 * @param {number} width
 * @returns {Entrant[]}
 */
function solversFor({ elasticNetParam }, width) {
  const named = (/** @type {string[]} */ ...solvers) => solvers.map((solver) => ({ solver }));
  const liblinear = [10, 100].map((interceptScaling) => ({
    solver: "liblinear",
    interceptScaling,
  }));
  const smooth = named("newton-cg", "lbfgs", "sag", ...(width < 20_000 ? ["newton-cholesky"] : []));
  return [
    ...(elasticNetParam === 0 ? smooth : []),
    ...(elasticNetParam % 1 === 0 ? liblinear : []),
    ...named("saga"),
  ].map((own) => ({ engine: "scikit-learn", ...own }));
}

/**
 * Finds each entrant's loosest tolerance that is close enough, and then times them in turn.
 * @param {(engine: string) => LinearWorker} workerFor
 * @param {Entrant[]} entrants
 * @param {Penalty} penalty
 * @param {number} patience
 * @returns {Promise<{ results: Result[], failed: Entrant[] }>}
 */
async function race(workerFor, entrants, penalty, patience) {
  const objective = async () => Number((await workerFor("scorer").ask(penalty, 600))?.objective);
  await workerFor("Firesteel").ask({ ...penalty, tol: 0 }, 600);
  const least = await objective();
  const first = (/** @type {Result} */ { times }) => Number(times[0]);
  /** @type {Result[]} */
  const results = [];
  for (const entrant of entrants) {
    const { engine } = entrant;
    // There is no need to wait for a solver that is far behind the same engine's best.
    const rivals = results
      .filter((result) => result.entrant.engine === engine)
      .map((result) => 2 * first(result));
    const limit = engine === "scikit-learn" ? Math.min(patience, ...rivals) : 600;
    for (const tol of TOLERANCES) {
      const request = { ...penalty, ...entrant, tol };
      const answer = await workerFor(engine).ask(request, limit);
      if (!answer) break;
      const excess = (await objective()) / least - 1;
      if (excess < -1e-9)
        throw new Error(`${engine} found a lower objective than Firesteel's least`);
      if (excess > CLOSENESS) continue;
      results.push({ entrant, request, tol, version: answer.version, times: [answer.seconds] });
      break;
    }
  }
  const failed = entrants.filter(
    (entrant) => !results.some((result) => result.entrant === entrant),
  );

  const timed = results.filter((result) =>
    results.every(
      (other) => other.entrant.engine !== result.entrant.engine || first(result) < 2 * first(other),
    ),
  );
  // Firesteel is also timed as users run it, at its default tolerance, which goes further.
  for (const result of timed.filter(({ entrant }) => entrant.engine === "Firesteel")) {
    const entrant = { engine: "Firesteel", solver: AT_DEFAULT };
    timed.push({
      entrant,
      request: { ...penalty, tol: DEFAULT_TOLERANCE },
      tol: DEFAULT_TOLERANCE,
      times: result.times,
    });
  }
  for (const result of timed) {
    const fits = Math.min(WARMING_FITS, Math.floor(WARMING_SECONDS / first(result)));
    for (let fit = 0; fit < fits; fit++)
      await workerFor(result.entrant.engine).ask(result.request, 600);
    result.times = [];
  }
  for (let turn = 0; turn < Number(flags.runs); turn++) {
    for (const { entrant, request, times } of timed) {
      // Threads that an engine leaves spinning must not slow the next.
      await new Promise((resolve) => setTimeout(resolve, 300));
      times.push(Number((await workerFor(entrant.engine).ask(request, 600))?.seconds));
    }
  }
  return { results: timed, failed };
}

/**
 * Prints each peer's fastest entrant.
 * @param {string} penalty
 * @param {Result[]} results
 * @param {Entrant[]} failed
 * @param {number} patience
 */
function report(penalty, results, failed, patience) {
  const ours = median(results.find(({ entrant }) => entrant.engine === "Firesteel")?.times ?? []);
  const figure = (/** @type {number} */ seconds) =>
    Number((seconds * 1000).toPrecision(3)).toLocaleString("en-US");
  for (const engine of engines) {
    const own = results.filter(({ entrant }) => entrant.engine === engine);
    const fastest = own
      .toSorted((left, right) => median(left.times) - median(right.times))
      .slice(0, 1);
    for (const { entrant, version, tol, times } of engine === "Firesteel" ? own : fastest) {
      const name = [engine, version, entrant.solver].filter(Boolean).join(" ");
      const time = `${figure(median(times))} (${figure(Math.min(...times))} to ${figure(Math.max(...times))})`;
      console.log(
        `| ${penalty} | ${name} | ${tol.toExponential()} | ${time} | ${(median(times) / ours).toFixed(1)} |`,
      );
    }
    if (own.length === 0 && failed.some((entrant) => entrant.engine === engine)) {
      const outcome =
        engine === "scikit-learn"
          ? `not reached in ${patience} s | over ${Math.floor(patience / ours)}`
          : "not reached |";
      console.log(`| ${penalty} | ${engine} | | ${outcome} |`);
    }
  }
}

printMachine(python);
console.log(`${flags.threads} threads; medians of ${flags.runs} runs.`);
for (const [name, { source, patience, spark }] of Object.entries(TABLES)) {
  if (!tables.includes(name) || !isAvailable(name, source)) continue;
  const folder = join(root, "build/bench", name);
  execFileSync(python, [join(root, "bench/linear/prepare.py"), name, folder, source], {
    stdio: "inherit",
  });
  const { rows, width } = JSON.parse(readFileSync(join(folder, "table.json"), "utf8"));
  console.log(
    `\n### ${name}: ${rows.toLocaleString("en-US")} x ${width.toLocaleString("en-US")}\n`,
  );
  console.log(
    "| penalty | engine | tol | fit, ms (range) | ratio |\n| --- | --- | ---: | ---: | ---: |",
  );
  const workers = new Map(
    ["scorer", ...Object.keys(ENGINES)].map((engine) => [
      engine,
      new Worker(engine, { suite: "linear", python, folder, threads: flags.threads }),
    ]),
  );
  const workerFor = (/** @type {string} */ engine) =>
    /** @type {LinearWorker} */ (workers.get(engine));
  for (const [title, penaltyFor] of Object.entries(PENALTIES)) {
    if (!penalties.includes(title)) continue;
    const penalty = penaltyFor(rows);
    const withSpark = spark && penalty.standardization ? [{ engine: "Spark" }] : [];
    const entrants = [{ engine: "Firesteel" }, ...solversFor(penalty, width), ...withSpark];
    const { results, failed } = await race(
      workerFor,
      entrants.filter(({ engine }) => engines.includes(engine)),
      penalty,
      patience,
    );
    report(title, results, failed, patience);
  }
  for (const worker of workers.values()) worker.stop();
}

const runs = Array.from({ length: Number(flags.runs) }, () =>
  JSON.parse(
    execFileSync(process.execPath, [join(root, "bench/linear/memory.js"), flags.threads], {
      encoding: "utf8",
    }),
  ),
);
const [seconds, memory] = ["seconds", "memory"].map((name) => median(runs.map((run) => run[name])));
console.log(
  `\nEncoding, scaling and fitting 1,000,000 rows with 100,000 levels: ${seconds?.toFixed(1)} s, peak ${(Number(memory) / 1e6).toFixed(0)} MB.`,
);
