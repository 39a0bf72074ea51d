import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { cpus, totalmem, type } from "node:os";
import { join } from "node:path";
import { root } from "../scripts/compiler.js";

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

/** @param {string} python */
export function printMachine(python) {
  const { version } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const pythonVersion = execFileSync(python, ["--version"], { encoding: "utf8" }).trim();
  console.log(
    `${cpus()[0]?.model}, ${cpus().length} cores, ${Math.round(totalmem() / 2 ** 30)} GiB, ${type()}.`,
  );
  console.log(`Firesteel ${version}, Node ${process.versions.node}, ${pythonVersion}.`);
}
