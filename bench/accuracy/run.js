// Runs Firesteel and its peers on a folder of tables, and draws error against time.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { messageOf } from "#internal/core/errors.js";
import { root } from "../../scripts/compiler.js";
import { pythonEnvironment } from "../../scripts/python.js";
import { choose, printMachine } from "../support.js";
import { chartOf } from "./chart.js";
import { DEFAULT_ENGINES, ENGINES, runEngine } from "./engines.js";
import { markdownOf } from "./markdown.js";
import { fingerprintOf, loadResult, saveResult } from "./results.js";
import { summarise } from "./summary.js";
import { readTables, sourceOf } from "./tables.js";

const { values: flags } = parseArgs({
  options: {
    folder: { type: "string" },
    tables: { type: "string" },
    engines: { type: "string", default: DEFAULT_ENGINES.join() },
    python: { type: "string" },
    budget: { type: "string" },
    reuse: { type: "string" },
    threads: { type: "string", default: "1" },
    out: { type: "string", default: join(root, "build/bench/accuracy") },
    json: { type: "boolean", default: false },
  },
});

/**
 * npm runs scripts in the project's root, but a path means one from where the user stands.
 * @param {string} path
 */
const userPath = (path) => resolve(process.env.INIT_CWD ?? "", path);

const folder = flags.folder ? userPath(flags.folder) : "";
const out = userPath(flags.out);
const listed = readTables(folder);
const wanted =
  flags.tables && choose(flags.tables, Object.fromEntries(listed.map(({ name }) => [name, true])));
const tables = listed
  .filter(({ name }) => !wanted || wanted.includes(name))
  .map((table) => ({ table, source: sourceOf(folder, table) }));

const reused = flags.reuse ? choose(flags.reuse, ENGINES) : [];
const engines = [...new Set([...choose(flags.engines, ENGINES), ...reused])].map(
  (name) => /** @type {import("./engines.js").Engine} */ (ENGINES[name]),
);
const reference = /** @type {import("./engines.js").Engine} */ (
  engines.find(({ name }) => name === "catboost") ??
    engines.findLast(({ isPeer }) => isPeer) ??
    engines[0]
);

const threads = Number(flags.threads);
if (!Number.isInteger(threads) || threads < 1) {
  console.error(`error: --threads takes a whole number above 0, not "${flags.threads}"`);
  process.exit(2);
}
const budget = flags.budget === undefined ? undefined : Number(flags.budget);
if (budget !== undefined && !(budget > 0)) {
  console.error(`error: --budget takes a number of seconds above 0, not "${flags.budget}"`);
  process.exit(2);
}
const ownPython =
  !flags.python && join(pythonEnvironment("bench", "bench/requirements.txt"), "python");
const python = ownPython || userPath(flags.python ?? "");

/**
 * @param {import("./tables.js").Table} table
 * @param {string} source
 * @returns {Promise<import("./summary.js").Row>}
 */
async function benchmark(table, source) {
  const job = { table, python, threads, budget };
  const fingerprint = fingerprintOf(source, job);
  /** @type {import("./summary.js").Row["results"]} */
  const results = {};
  for (const engine of engines) {
    const path = join(out, "results", `${table.name}.${engine.name}.json`);
    const isReused = reused.includes(engine.name);
    let result = isReused ? loadResult(path, fingerprint) : undefined;
    if (!result) {
      const why = isReused ? ", which has no figures to reuse for these rows and threads" : "";
      console.error(`${table.name}: running ${engine.title}${why}`);
      try {
        result = await runEngine(engine, source, job);
      } catch (error) {
        result = { failure: messageOf(error) };
        console.error(`${table.name}: ${engine.title} failed: ${result.failure}`);
      }
      saveResult(path, fingerprint, result);
    }
    results[engine.name] = result;
  }
  return { ...table, results };
}

mkdirSync(out, { recursive: true });
const rows = [];
for (const { table, source } of tables) rows.push(await benchmark(table, source));
const standings = summarise(rows, engines, reference);

if (flags.json) {
  const summary = standings.map(({ engine, points, ...figures }) => ({
    engine: engine.name,
    tables: points.length,
    ...figures,
  }));
  console.log(
    JSON.stringify({ threads, reference: reference.name, tables: rows, summary }, null, 2),
  );
} else {
  printMachine(ownPython || undefined);
  console.log(`Threads: ${threads}.\n\n${markdownOf(rows, engines, standings, reference)}`);
}

const chart = join(out, "error-against-time.svg");
if (standings.length > 0) {
  writeFileSync(chart, chartOf(standings, reference.title));
  console.error(`\nWrote ${chart}`);
} else {
  // An earlier run's chart would pass for this one's.
  rmSync(chart, { force: true });
  console.error(
    `\nThere is no chart, as no table has an error of ${reference.title} to compare with.`,
  );
}
