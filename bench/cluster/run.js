// Boosting on the flights under mpirun: one rank against two, each of one thread.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { root } from "../../scripts/compiler.js";
import { mpirunArguments } from "../../scripts/mpi.js";
import { median, printMachine } from "../support.js";

const { values: flags } = parseArgs({ options: { runs: { type: "string", default: "7" } } });

/** Assumed, and not measured. */
const NETWORKS = {
  "10 Gbit Ethernet": { latency: 30e-6, bytesASecond: 1.25e9 },
  "100 Gbit InfiniBand": { latency: 2e-6, bytesASecond: 12.5e9 },
};

/**
 * @param {number} ranks
 * @returns {Record<"seconds" | "rows" | "megabytes" | "trees" | "bytes" | "exchanges", number> & { leaves: number[] }}
 */
function measure(ranks) {
  const command = [
    ...mpirunArguments(ranks),
    process.execPath,
    join(root, "bench/cluster/rank.js"),
  ];
  // Each rank has a core, but Open MPI may count fewer and have a waiting rank give its own up.
  const env = { ...process.env, OMPI_MCA_mpi_yield_when_idle: "0" };
  return JSON.parse(execFileSync("mpirun", command, { encoding: "utf8", env }));
}

execFileSync(process.execPath, [join(root, "bin/firesteel.js"), "build", "mpi"], { stdio: "pipe" });
printMachine();
const turns = Array.from({ length: Number(flags.runs) }, () => ({ 1: measure(1), 2: measure(2) }));
const last = /** @type {NonNullable<(typeof turns)[number]>} */ (turns.at(-1));
assert.deepEqual(last[2].leaves, last[1].leaves);
const timesOf = (/** @type {1 | 2} */ ranks) => turns.map((turn) => turn[ranks].seconds);
const [one, two] = [median(timesOf(1)), median(timesOf(2))];

console.log(`Medians of ${flags.runs} runs. Both grow the same trees.\n`);
console.log("| ranks | rows on a rank | peak MB on a rank | fit, s (range) | speed |");
console.log("| ---: | ---: | ---: | ---: | ---: |");
for (const ranks of /** @type {const} */ ([1, 2])) {
  const times = timesOf(ranks);
  const range = `${Math.min(...times).toFixed(2)} to ${Math.max(...times).toFixed(2)}`;
  const megabytes = median(turns.map((turn) => turn[ranks].megabytes)).toFixed(0);
  const cells = [
    ranks,
    last[ranks].rows.toLocaleString("en-US"),
    megabytes,
    `${median(times).toFixed(2)} (${range})`,
    (one / median(times)).toFixed(2),
  ];
  console.log(`| ${cells.join(" | ")} |`);
}

const { trees, bytes, exchanges } = last[2];
console.log(
  `\nFor each tree, a rank sends ${(bytes / trees / 1e6).toFixed(2)} MB in ${Math.round(exchanges / trees)} exchanges.`,
);

// What did not halve is taken to be work that every rank repeats, or waiting for another rank.
const repeated = Math.max(0, 2 * two - one);
console.log(
  `\nAn estimate of the speed against one rank, if ${repeated.toFixed(2)} s of the fit is repeated on each:\n`,
);
console.log("| network | rows | 8 machines | 64 machines |\n| --- | ---: | ---: | ---: |");
for (const [name, { latency, bytesASecond }] of Object.entries(NETWORKS)) {
  for (const times of [1, 100]) {
    const divided = times * (one - repeated);
    const speeds = [8, 64].map((machines) => {
      // Of two ranks each sends half of a histogram, and of many nearly all of it.
      const talk = 2 * Math.log2(machines) * latency * exchanges + (2 * bytes) / bytesASecond;
      return ((divided + repeated) / (divided / machines + repeated + talk)).toFixed(1);
    });
    console.log(
      `| ${[name, (times * last[1].rows).toLocaleString("en-US"), ...speeds].join(" | ")} |`,
    );
  }
}
