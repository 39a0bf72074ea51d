import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { cpus, totalmem, type } from "node:os";
import { join, resolve } from "node:path";
import { root } from "../scripts/compiler.js";

/**
 * The file of each table in prepare.py. A generated table has the empty string.
 * @type {Record<string, string | undefined>}
 */
export const SOURCES = {
  flights: join(root, "node_modules/vega-datasets/data/flights-3m.parquet"),
  dense: "",
  classes: "",
  claims: realData("claims/claims_37664.csv.gz"),
  wide: "",
  reviews: realData("reviews/data.csv.gz"),
  words: "",
};

/**
 * Undefined if FIRESTEEL_DATA is not set.
 * @param {string} file
 * @returns {string | undefined}
 */
export function realData(file) {
  const folder = process.env.FIRESTEEL_DATA;
  return folder ? resolve(folder, file) : undefined;
}

/**
 * Whether a table can be prepared. If not, says that it is skipped.
 * @param {string} name
 * @param {string | undefined} source
 * @returns {source is string}
 */
export function isAvailable(name, source) {
  if (source === "" || (source && existsSync(source))) return true;
  console.log(
    `\n${name} was skipped: its file is not under FIRESTEEL_DATA (see docs/development.md).`,
  );
  return false;
}

/**
 * The names in a list separated by commas. One that is not known ends the program.
 * @param {string} given
 * @param {object} known
 * @returns {string[]}
 */
export function choose(given, known) {
  const unknown = given.split(",").find((name) => !Object.hasOwn(known, name));
  if (unknown === undefined) return given.split(",");
  console.error(`error: "${unknown}" is not one of ${Object.keys(known).join(", ")}`);
  return process.exit(2);
}

/**
 * @param {number[]} values
 * @returns {number}
 */
export function median(values) {
  const sorted = values.toSorted((left, right) => left - right);
  return (Number(sorted[(sorted.length - 1) >> 1]) + Number(sorted[sorted.length >> 1])) / 2;
}

/** @param {string} [python] */
export function printMachine(python) {
  const { version } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const peers = python
    ? `, ${execFileSync(python, ["--version"], { encoding: "utf8" }).trim()}`
    : "";
  console.log(
    `${cpus()[0]?.model}, ${cpus().length} cores, ${Math.round(totalmem() / 2 ** 30)} GiB, ${type()}.`,
  );
  console.log(`Firesteel ${version}, Node ${process.versions.node}${peers}.`);
}

/** What `--device` takes. With "auto", a table would not say in advance what it measures. */
export const DEVICES = { cpu: true, gpu: true };

/**
 * Names the GPU, or ends the program with the remedy.
 * @param {() => Promise<import("#internal/compute/gpu/status.js").GpuStatus<unknown>>} statusOf
 */
export async function demandGpu(statusOf) {
  const status = await statusOf();
  if (status.state === "ready") return console.log(`GPU: ${status.detail}.`);
  console.error(`error: ${status.detail}; ${status.remedy}`);
  process.exit(2);
}
