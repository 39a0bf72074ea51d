// Finds and builds the addon. src/compute/addon.ts loads this file too.
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, dirname, join } from "node:path";
import { build, fingerprint, nodeLibraries, root, sourcesIn } from "./compiler.js";

const sources = sourcesIn([
  "algebra",
  "binding",
  "core",
  "linear",
  "matrix",
  "text",
  "trees",
]).filter((path) => !["cuda", "mpi"].includes(basename(dirname(path))));

/** @type {Record<string, string[]>} */
const platformLinkFlags = {
  darwin: ["-bundle", "-undefined", "dynamic_lookup"],
  // Node brings none of MinGW's libraries.
  win32: ["-shared", "-static"],
};
// The pool's threads outlive a worker that loaded the addon, so its code must stay mapped.
export const linkFlags = platformLinkFlags[process.platform] ?? ["-shared", "-Wl,-z,nodelete"];

export const prebuiltFolder = join(root, "prebuilt");

/** Why the addon that came with the package is of no use here, once it has been tried. */
let misfit = "";

/**
 * The name ties a build to its platform and sources, so a stale one is never loaded.
 * @param {string} folder
 * @returns {string}
 */
export function addonPath(folder) {
  return join(folder, `firesteel-${process.platform}-${process.arch}-${fingerprint(sources)}.node`);
}

/**
 * @param {string} folder
 * @returns {Promise<string>}
 */
export async function buildAddon(folder) {
  const path = addonPath(folder);
  if (existsSync(path)) return path;
  try {
    await build(sources, [...linkFlags, ...nodeLibraries(folder)], path);
  } catch (error) {
    throw new Error(misfit + Object(error).message, { cause: error });
  }
  return path;
}

/**
 * The addon that came with the package, if it loads: that of another C library, or a later one, does not.
 * @returns {string | undefined}
 */
export function fittingPrebuilt() {
  const path = addonPath(prebuiltFolder);
  if (!existsSync(path)) return undefined;
  try {
    createRequire(import.meta.url)(path);
    return path;
  } catch (error) {
    misfit = `the prebuilt one does not load (${String(Object(error).message).split("\n")[0]}), and `;
    return undefined;
  }
}
