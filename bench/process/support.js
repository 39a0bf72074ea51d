import { spawnSync } from "node:child_process";
import { createReadStream, createWriteStream } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { read, write } from "firesteel";
import { root } from "../../scripts/compiler.js";
import { SOURCES } from "../support.js";

const PEAK = `data:text/javascript,process.on("exit",()=>console.error("peak",process.resourceUsage().maxRSS))`;

/**
 * The flights as CSV, so many times over.
 * @param {string} folder
 * @param {number} times
 */
export async function writeFlights(folder, times) {
  const [one, path] = [join(folder, "one.csv"), join(folder, `flights-${times}.csv`)];
  const frame = await read(String(SOURCES.flights), {
    sql: "SELECT * EXCLUDE (delay), delay > 15 AS late FROM data",
  });
  await write(frame, one);
  const headerBytes = frame.columnNames.join().length + 1;
  for (let copy = 0; copy < times; copy++) {
    const target = createWriteStream(path, { flags: copy === 0 ? "w" : "a" });
    await pipeline(createReadStream(one, { start: copy === 0 ? 0 : headerBytes }), target);
  }
  return { path, rows: times * frame.rowCount };
}

/**
 * The program must end its standard error with "peak" and its kilobytes.
 * @param {string} program
 * @param {string[]} given
 */
export function measure(program, given) {
  const started = performance.now();
  const { status, stderr } = spawnSync(program, given, {
    encoding: "utf8",
    // Given this, Node parses certificates as it starts, which is no work of either program.
    env: { ...process.env, NODE_EXTRA_CA_CERTS: undefined },
    stdio: ["ignore", "ignore", "pipe"],
  });
  if (status !== 0) throw new Error(stderr);
  return {
    seconds: (performance.now() - started) / 1000,
    megabytes: Number(/peak (\d+)/.exec(stderr)?.[1]) / 1000,
  };
}

/**
 * Node's arguments for a command that `measure` can run.
 * @param {string[]} given
 */
export function firesteelArguments(given) {
  return ["--import", PEAK, join(root, "bin/firesteel.js"), ...given];
}

/** @param {string[]} given */
export function measureFiresteel(given) {
  return measure(process.execPath, firesteelArguments(given));
}
