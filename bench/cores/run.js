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
 * One piece of work. Its `seconds` are those of one core, or of the simulated cores.
 * @typedef {Record<"seconds" | "serialSeconds" | "barriers" | "wallSeconds", number> & { digest?: string }} Figures
 */

const MOST = 64;
const CORES = [2, 8, 32, MOST];
const COMMAND_TABLE = "2Mx100";

const { values: flags } = parseArgs({
  options: {
    tables: { type: "string", default: [...Object.keys(TABLES), "command"].join() },
    runs: { type: "string", default: "1" },
    trees: { type: "string", default: "100" },
    leaves: { type: "string", default: "63" },
    effort: { type: "string", default: "quick" },
    json: { type: "boolean", default: false },
  },
});
const names = choose(flags.tables, { ...TABLES, command: true });
const folder = join(root, "build/bench/cores");
const simulatedAddon = join(root, "build/simulated-cores.node");

/**
 * Returns the figures of each fit, and last those of the process's exit.
 * @param {string[]} args
 * @param {boolean} isSimulated
 * @returns {Figures[]}
 */
function runNode(args, isSimulated) {
  const hook = pathToFileURL(join(root, "bench/cores/simulate.js")).href;
  const output = execFileSync(process.execPath, ["--import", hook, ...args], {
    encoding: "utf8",
    stdio: ["ignore", "pipe", "inherit"],
    env: { ...process.env, CORES_ADDON: isSimulated ? simulatedAddon : "" },
    maxBuffer: 2 ** 26,
  });
  const pieces = [];
  let [spent, simulated, barriers] = [0, 0, 0];
  for (const line of output.split("\n").filter((text) => text.startsWith('{"'))) {
    const own = JSON.parse(line);
    if ("spent" in own) {
      spent += own.spent;
      simulated += own.simulated;
      barriers += own.barriers;
      continue;
    }
    // All CPU time outside the teams' rounds counts as serial, on whatever thread it was spent.
    const serialSeconds = own.seconds - spent;
    pieces.push({ ...own, seconds: serialSeconds + simulated, serialSeconds, barriers });
    [spent, simulated, barriers] = [0, 0, 0];
  }
  return pieces;
}

/**
 * Calls `runOnce` for each of the flag's runs, and returns a function that takes medians over them.
 * @template Turn
 * @param {string} name
 * @param {() => Turn} runOnce
 * @returns {(figure: (turn: Turn) => number) => number}
 */
function repeat(name, runOnce) {
  const turns = Array.from({ length: Number(flags.runs) }, (_, turn) => {
    console.error(`${name}: run ${turn + 1} of ${flags.runs}`);
    return runOnce();
  });
  return (figure) => median(turns.map(figure));
}

/**
 * @param {string} name
 * @param {number} threads
 * @param {boolean} isSimulated
 */
function fitOnce(name, threads, isSimulated) {
  const args = [join(root, "bench/cores/fit.js"), name, `${threads}`, flags.trees, flags.leaves];
  const [whole, first] = /** @type {[Figures, Figures]} */ (runNode(args, isSimulated));
  /** @param {Exclude<keyof Figures, "digest">} figure */
  const perTree = (figure) => (whole[figure] - first[figure]) / (Number(flags.trees) - 1);
  return { whole, perTree };
}

/** @param {string} name */
function measureTable(name) {
  const medianOf = repeat(name, () => {
    const [one, two] = [fitOnce(name, 1, false), fitOnce(name, 2, false)];
    const simulated = new Map(CORES.map((count) => [count, fitOnce(name, count, true)]));
    for (const { whole } of [two, ...simulated.values()])
      assert.equal(whole.digest, one.whole.digest);
    const on = (/** @type {number} */ count) => /** @type {typeof one} */ (simulated.get(count));
    return { one, two, on };
  });
  const seconds = medianOf(({ one }) => one.perTree("seconds"));
  const speedUpOn = (/** @type {number} */ count) =>
    seconds / medianOf(({ on }) => on(count).perTree("seconds"));
  return {
    name,
    millisecondsPerTree: 1000 * seconds,
    twoRealThreads:
      medianOf(({ one }) => one.perTree("wallSeconds")) /
      medianOf(({ two }) => two.perTree("wallSeconds")),
    speedUps: Object.fromEntries(CORES.map((count) => [count, speedUpOn(count)])),
    serialMillisecondsPerTree: 1000 * medianOf(({ on }) => on(MOST).perTree("serialSeconds")),
    barriersPerTree: medianOf(({ on }) => on(MOST).perTree("barriers")),
    wholeFit:
      medianOf(({ one }) => one.whole.seconds) / medianOf(({ on }) => on(MOST).whole.seconds),
  };
}

async function measureCommand() {
  const file = join(folder, "table.parquet");
  mkdirSync(folder, { recursive: true });
  try {
    await write(await /** @type {(typeof TABLES)[string]} */ (TABLES[COMMAND_TABLE])(), file);
    const command = [join(root, "bin/firesteel.js"), "train", file, "--label", "label"];
    const options = ["--effort", flags.effort, "--out", join(folder, "out")];
    /** @type {(threads: number) => Figures} */
    const trainOn = (threads) =>
      /** @type {Figures} */ (
        runNode([...command, ...options, "--threads", `${threads}`], threads > 1)[0]
      );
    const medianOf = repeat("command", () => ({ one: trainOn(1), most: trainOn(MOST) }));
    const seconds = medianOf(({ one }) => one.seconds);
    return {
      seconds,
      speedUps: { [MOST]: seconds / medianOf(({ most }) => most.seconds) },
      serialSeconds: medianOf(({ most }) => most.serialSeconds),
    };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const sources = addonSources().filter((path) => path !== join(root, "native/core/team.cpp"));
await build([...sources, join(root, "native/bench/simulated_team.cpp")], linkFlags, simulatedAddon);
const tables = names.filter((name) => name !== "command").map(measureTable);
const command = names.includes("command") ? await measureCommand() : undefined;

if (flags.json) {
  console.log(JSON.stringify({ simulated: true, tables, command }, null, 2));
} else {
  printMachine();
  console.log(`${flags.trees} trees of ${flags.leaves} leaves; medians of ${flags.runs} runs.\n`);
  const titles = ["ms a tree", "2, real", ...CORES, "serial ms", "barriers", `whole fit, ${MOST}`];
  console.log(`| table | ${titles.join(" | ")} |\n| --- |${" ---: |".repeat(titles.length)}`);
  for (const row of tables) {
    const cells = [
      row.name,
      row.millisecondsPerTree.toFixed(1),
      row.twoRealThreads.toFixed(2),
      ...CORES.map((count) => Number(row.speedUps[count]).toFixed(count > 2 ? 1 : 2)),
      row.serialMillisecondsPerTree.toFixed(2),
      Math.round(row.barriersPerTree),
      row.wholeFit.toFixed(1),
    ];
    console.log(`| ${cells.join(" | ")} |`);
  }
  console.log("\nThe speed-ups are simulated, but for the one that is marked real.");
  if (command) {
    console.log(
      `train --effort ${flags.effort} on ${COMMAND_TABLE} takes ${command.seconds.toFixed(1)} s on one thread. ` +
        `On ${MOST} cores it is ${command.speedUps[MOST].toFixed(1)} times as fast, and ${command.serialSeconds.toFixed(1)} s is serial.`,
    );
  }
}
