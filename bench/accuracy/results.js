// Keeps each result in a file of its own, so that a run that is cut short loses only one.
import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";

/** @typedef {import("./engines.js").Result} Result */

/**
 * Figures are comparable only if they come from the same rows, task, threads and budget.
 * @param {string} source
 * @param {import("./engines.js").Job} job
 */
export function fingerprintOf(source, { table, threads, budget }) {
  const settings = JSON.stringify({ table, threads, budget: budget ?? null });
  return createHash("sha256").update(readFileSync(source)).update(settings).digest("hex");
}

/**
 * @param {string} path
 * @param {string} fingerprint
 * @param {Result} result
 */
export function saveResult(path, fingerprint, result) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, `${JSON.stringify({ fingerprint, result }, null, 2)}\n`);
}

/**
 * Undefined unless an earlier run succeeded with the same fingerprint.
 * @param {string} path
 * @param {string} fingerprint
 * @returns {Result | undefined}
 */
export function loadResult(path, fingerprint) {
  try {
    const saved = JSON.parse(readFileSync(path, "utf8"));
    return saved.fingerprint === fingerprint && !saved.result.failure ? saved.result : undefined;
  } catch {
    return undefined;
  }
}
