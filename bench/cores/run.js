// What boosting would gain from more cores than this machine has. docs/benchmarks.md has the method.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { parseArgs } from "node:util";
import { write } from "firesteel";
import { addonSources } from "#internal/compute/toolchain/addon.js";
import { linkFlags } from "#internal/compute/toolchain/flags.js";
import { build, root } from "../../scripts/compiler.js";
import { choose, median, printMachine } from "../support.js";
import { TABLES } from "./tables.js";

/**
 * @typedef {object} Figures
 * @property {number} processSeconds CPU time of the whole process.
 * @property {number} [fitSeconds] CPU time of the fit alone.
 * @property {number} [wallSeconds]
 * @property {string} [digest]
 * @property {number} [spent] CPU time that the simulated rounds really took.
 * @property {number} [simulated] How long they would have taken.
 * @property {number} [barriers]
 */

const CORES = [2, 8, 32, 64];
const COMMAND_TABLE = "2Mx100";

const { values: flags } = parseArgs({
  options: {
    tables: { type: "string", default: [...Object.keys(TABLES), "command"].join() },
    runs: { type: "string", default: "1" },
    trees: { type: "string", default: "100" },
    leaves: { type: "string", default: "63" },
    effort: { type: "string", default: "good" },
    json: { type: "boolean", default: false },
  },
});
const names = choose(flags.tables, { ...TABLES, command: true });
const folder = join(root, "build/bench/cores");
const simulatedAddon = join(root, "build/simulated-cores.node");

/**
 * @param {string[]} args
 * @param {boolean} isSimulated
 * @returns {Figures}
 */
function runNode(args, isSimulated) {
  const hook = pathToFileURL(join(root, "bench/cores/simulate.js")).href;
  const output = execFileSync(process.execPath, ["--import", hook, ...args], {
    encoding: "utf8",
    stdio: ["ignore", "pipe", "inherit"],
    env: { ...process.env, CORES_ADDON: isSimulated ? simulatedAddon : "" },
  });
  const lines = output.split("\n").filter((line) => line.startsWith('{"'));
  return Object.assign({}, ...lines.map((line) => JSON.parse(line)));
}

/** @param {Figures} figures */
const serialOf = ({ fitSeconds, processSeconds, spent = 0 }) =>
  (fitSeconds ?? processSeconds) - spent;

/**
 * Runs the work on one real thread, on two, and on each number of simulated cores, in turn.
 * @param {string} name
 * @param {(threads: number) => string[]} argsFor
 * @param {number[]} cores
 */
function measure(name, argsFor, cores) {
  const turns = Array.from({ length: Number(flags.runs) }, (_, turn) => {
    console.error(`${name}: run ${turn + 1} of ${flags.runs}`);
    const one = runNode(argsFor(1), false);
    const two = cores.includes(2) ? runNode(argsFor(2), false) : undefined;
    const simulated = cores.map((count) => runNode(argsFor(count), true));
    for (const { digest } of [two ?? one, ...simulated]) assert.equal(digest, one.digest);
    return { one, two, simulated };
  });
  /** @type {(figure: (turn: (typeof turns)[number]) => number | undefined) => number} */
  const medianOf = (figure) => median(turns.map((turn) => Number(figure(turn))));
  /** @type {(at: number, figure: (figures: Figures) => number | undefined) => number} */
  const simulatedAt = (at, figure) =>
    medianOf(({ simulated }) => figure(/** @type {Figures} */ (simulated.at(at))));
  const seconds = medianOf(({ one }) => serialOf(one));
  const speedUps = cores.map((count, at) => [
    count,
    seconds / simulatedAt(at, (figures) => serialOf(figures) + Number(figures.simulated)),
  ]);
  return {
    name,
    seconds,
    speedUps: /** @type {Record<string, number>} */ (Object.fromEntries(speedUps)),
    twoThreads: medianOf(({ one }) => one.wallSeconds) / medianOf(({ two }) => two?.wallSeconds),
    serialSeconds: simulatedAt(-1, serialOf),
    barriers: simulatedAt(-1, ({ barriers }) => barriers),
  };
}

/** @param {string} name */
function measureFit(name) {
  const script = join(root, "bench/cores/fit.js");
  return measure(name, (threads) => [script, name, `${threads}`, flags.trees, flags.leaves], CORES);
}

async function measureCommand() {
  const file = join(folder, "table.parquet");
  mkdirSync(folder, { recursive: true });
  await write(await /** @type {(typeof TABLES)[string]} */ (TABLES[COMMAND_TABLE])(), file);
  const command = [join(root, "bin/firesteel.js"), "train", file, "--label", "label"];
  const rest = ["--effort", flags.effort, "--out", join(folder, "out"), "--threads"];
  try {
    const name = `train on ${COMMAND_TABLE}, effort ${flags.effort}`;
    return measure(name, (threads) => [...command, ...rest, `${threads}`], [64]);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const sources = addonSources().filter((path) => path !== join(root, "native/core/team.cpp"));
await build([...sources, join(root, "native/bench/simulated_team.cpp")], linkFlags, simulatedAddon);
const tables = names.filter((name) => name !== "command").map(measureFit);
const command = names.includes("command") ? await measureCommand() : undefined;

if (flags.json) {
  console.log(JSON.stringify({ simulated: true, tables, command }, null, 2));
} else {
  printMachine();
  console.log(`${flags.trees} trees of ${flags.leaves} leaves; medians of ${flags.runs} runs.\n`);
  const titles = CORES.map((count) => `${count}, simulated`);
  console.log(`| table | one thread, s | 2, real | ${titles.join(" | ")} | serial, s | barriers |`);
  console.log(`| --- |${" ---: |".repeat(CORES.length + 4)}`);
  for (const row of command ? [...tables, command] : tables) {
    const cells = [
      row.name,
      row.seconds.toFixed(2),
      row.twoThreads ? row.twoThreads.toFixed(2) : "",
      ...CORES.map((count) => row.speedUps[count]?.toFixed(count > 2 ? 1 : 2) ?? ""),
      row.serialSeconds.toFixed(3),
      row.barriers.toLocaleString("en-US"),
    ];
    console.log(`| ${cells.join(" | ")} |`);
  }
}
