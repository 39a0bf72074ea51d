import { spawn } from "node:child_process";
import { join } from "node:path";
import { root } from "../../scripts/compiler.js";
import { median } from "../support.js";

/**
 * @typedef {{ date: string, distance: number, origin: string, destination: string }} Flight
 * @typedef {{ folder: string, rows: Flight[], runs: number, seconds: number }} Plan
 * @typedef {{ rate: number, delays: number[] }} Run Rows a second, and delays in milliseconds.
 */

/** @param {string[]} args */
export function startCommand(args) {
  return spawn(process.execPath, [join(root, "bin/firesteel.js"), ...args], {
    stdio: ["pipe", "pipe", "inherit"],
    env: { ...process.env, FIRESTEEL_TOKEN: undefined },
  });
}

/** @param {string} title */
export function printHeading(title) {
  console.log(`\n| ${title} | rows a second | median delay, ms | 99th percentile, ms |`);
  console.log("| --- | --- | --- | --- |");
}

/**
 * Prints the medians over the runs, after one more that warms up.
 * @param {string} name
 * @param {number} runs
 * @param {() => Promise<Run>} measure
 */
export async function printRuns(name, runs, measure) {
  await measure();
  /** @type {Run[]} */
  const results = [];
  while (results.length < runs) results.push(await measure());
  const delays = [0.5, 0.99].map((share) => {
    const each = results.map(({ delays: own }) =>
      Number(Float64Array.from(own).sort()[Math.ceil(share * own.length) - 1]),
    );
    return median(each).toFixed(2);
  });
  const rate = Math.round(median(results.map((result) => result.rate))).toLocaleString("en-US");
  console.log(`| ${name} | ${rate} | ${delays.join(" | ")} |`);
}
