// Finds and builds the addon. src/compute/addon.ts loads this file too.
import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { build, fingerprint, sourcesIn } from "./compiler.js";

const sources = sourcesIn([
  "algebra",
  "binding",
  "core",
  "linear",
  "matrix",
  "text",
  "trees",
]).filter((path) => !["cuda", "mpi"].includes(basename(dirname(path))));
export const linkFlags =
  process.platform === "darwin"
    ? ["-bundle", "-undefined", "dynamic_lookup"]
    : // The pool's threads outlive a worker that loaded the addon, so its code must stay mapped.
      ["-shared", "-Wl,-z,nodelete"];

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
  if (!existsSync(path)) await build(sources, linkFlags, path);
  return path;
}
