// Writes a table and each row's fold, so that every engine is given the very same ones.
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../../scripts/compiler.js";
import { realData, SOURCES } from "../support.js";
import { readTable } from "../table.js";

/** @typedef {{ source: string, folder: string, python: string }} Places */

/**
 * @param {Places} places
 * @returns {number[]} Each row's stratum. A regression has only one.
 */
function writeClaims({ source, folder, python }) {
  execFileSync(python, [join(root, "bench/prepare.py"), "claims", folder, source], {
    stdio: "inherit",
  });
  return new Array(readTable(folder).train).fill(0);
}

/**
 * Categories stay as text, because indexing them is part of the timed pipeline.
 * @param {Places} places
 * @returns {number[]} Each row's stratum.
 */
function writeMusic({ source, folder }) {
  const lines = readFileSync(source, "utf8").trim().split("\n");
  const rows = lines.map((line) => JSON.parse(line));
  const categories = ["gender", "level"];
  const numbers = Object.keys(rows[0]).filter((name) => typeof rows[0][name] === "number");
  const label = rows.map((row) => Number(row.Churned_User));
  const features = [...categories, ...numbers].map((name) => [name, rows.map((row) => row[name])]);
  const columns = { ...Object.fromEntries(features), label };
  writeFileSync(join(folder, "raw.json"), JSON.stringify({ categories, numbers, columns }));
  return label;
}

export const TABLES = {
  claims: { source: SOURCES.claims, write: writeClaims },
  music: { source: realData("sparkify/user_feature_data.json"), write: writeMusic },
};

/**
 * The rows of each stratum are dealt to the folds in turn.
 * @param {keyof typeof TABLES} table
 * @param {number} foldCount
 * @param {Places} places
 */
export function prepare(table, foldCount, places) {
  mkdirSync(places.folder, { recursive: true });
  /** @type {number[]} */
  const dealt = [];
  const folds = Int32Array.from(TABLES[table].write(places), (stratum) => {
    const place = dealt[stratum] ?? 0;
    dealt[stratum] = place + 1;
    return place % foldCount;
  });
  writeFileSync(join(places.folder, "folds.bin"), folds);
}
