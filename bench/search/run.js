// Times grid searches against their peers, on the same folds. docs/benchmarks.md has the method.
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import { parseArgs } from "node:util";
import { root } from "../../scripts/compiler.js";
import { pythonEnvironment } from "../../scripts/python.js";
import { choose, isAvailable, printMachine } from "../support.js";
import { Worker } from "../worker.js";
import { CASES } from "./cases.js";
import { prepare, TABLES } from "./prepare.js";
import { printCase, printHeading } from "./report.js";
import { printWorkflow } from "./workflow.js";

/** @typedef {import("./cases.js").Case} Case */
/** @typedef {import("./report.js").Answer} Answer */

const PATIENCE_SECONDS = 1800;

const { values: flags } = parseArgs({
  options: {
    cases: { type: "string", default: [...Object.keys(CASES), "workflow"].join() },
    runs: { type: "string", default: "3" },
    "slow-runs": { type: "string", default: "1" },
    threads: { type: "string", default: "2" },
    folds: { type: "string" },
  },
});
const chosen = choose(flags.cases, { ...CASES, workflow: null });
const runs = wholeNumber("runs", 1);
const slowRuns = wholeNumber("slow-runs", 1);
const threads = String(wholeNumber("threads", 1));
const folds = flags.folds === undefined ? undefined : wholeNumber("folds", 2);

/**
 * A flag's value. One that is out of range ends the program.
 * @param {keyof typeof flags} name
 * @param {number} least
 * @returns {number}
 */
function wholeNumber(name, least) {
  const value = Number(flags[name]);
  if (Number.isInteger(value) && value >= least) return value;
  console.error(`error: --${name} must be a whole number of at least ${least}`);
  return process.exit(2);
}

/**
 * @param {Worker<Answer>} worker
 * @param {Case} plan
 * @returns {Promise<Answer[]>}
 */
async function searchAll(worker, { searches, metric }) {
  const answers = [];
  for (const search of searches) {
    const answer = await worker.ask({ ...search, metric }, PATIENCE_SECONDS);
    if (!answer) throw new Error(`no answer in ${PATIENCE_SECONDS} s for ${search.learner}`);
    answers.push(answer);
  }
  return answers;
}

/**
 * Only the first candidate of each grid, which runs the same code at little cost.
 * @param {Case} plan
 * @returns {Case}
 */
function warmingOf(plan) {
  const searches = plan.searches.map((search) => {
    const firsts = Object.entries(search.grid).map(([name, [first]]) => [name, [first]]);
    return { ...search, grid: Object.fromEntries(firsts) };
  });
  return { ...plan, searches };
}

/**
 * @param {Case} plan
 * @param {{ python: string, folder: string }} places
 * @returns {Promise<import("./report.js").Result[]>}
 */
async function race(plan, places) {
  const entrants = ["Firesteel", plan.peer].map((engine) => ({
    engine,
    worker: /** @type {Worker<Answer>} */ (
      new Worker(engine, { suite: "search", ...places, threads })
    ),
    wanted: engine === plan.peer && plan.isSlow ? slowRuns : runs,
    runs: /** @type {Answer[][]} */ ([]),
  }));
  try {
    for (const { worker } of entrants) await searchAll(worker, warmingOf(plan));
    // Engines take turns, so that a slow spell of the machine falls on both.
    for (let turn = 0; turn < Math.max(runs, slowRuns); turn++) {
      for (const entrant of entrants.filter(({ wanted }) => turn < wanted)) {
        // Threads that an engine leaves spinning must not slow the next.
        await pause(1000);
        entrant.runs.push(await searchAll(entrant.worker, plan));
      }
    }
    return entrants;
  } finally {
    for (const { worker } of entrants) worker.stop();
  }
}

// Whatever is skipped or installed says so before the table begins.
const ready = Object.entries(CASES).flatMap(([name, plan]) => {
  const { source } = TABLES[plan.table];
  if (!chosen.includes(name) || !isAvailable(name, source)) return [];
  const python = join(pythonEnvironment(...plan.environment), "python");
  const folder = join(root, "build/bench/search", name);
  return [{ name, plan: { ...plan, folds: folds ?? plan.folds }, source, python, folder }];
});
if (ready[0]) {
  printMachine(ready[0].python);
  console.log(`${threads} threads. Times are medians, and include refitting the winner.`);
  const slow = ready.filter(({ plan }) => plan.isSlow).map(({ plan }) => plan.peer);
  if (slow.length > 0)
    console.log(`--slow-runs sets the runs of peers that take minutes: ${slow.join(", ")}.`);
  printHeading();
}
for (const { name, plan, ...places } of ready) {
  prepare(plan.table, plan.folds, places);
  printCase(name, plan, await race(plan, places));
}
if (chosen.includes("workflow")) await printWorkflow({ threads: Number(threads) });
