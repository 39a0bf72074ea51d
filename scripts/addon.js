// Finds and builds the addon. src/compute/addon.ts loads this file too.
import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, dirname, join, relative } from "node:path";
import { build, filesUnder, nodeLibraries, root, sourcesIn } from "./compiler.js";

const FOLDERS = ["algebra", "binding", "core", "linear", "matrix", "text", "trees"];
const isOwn = (/** @type {string} */ path) => !["cuda", "mpi"].includes(basename(dirname(path)));
const sources = sourcesIn(FOLDERS).filter(isOwn);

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

/** Of the sources and how they are compiled. It is the same on every platform. */
function digest() {
  const files = FOLDERS.flatMap((folder) => filesUnder(join(root, "native", folder))).filter(
    (path) => isOwn(path) && /\.(cpp|h)$/.test(path),
  );
  const hash = createHash("sha256").update(process.env.FIRESTEEL_CXXFLAGS ?? "");
  const names = [...files, join(root, "scripts/compiler.js")].map((path) =>
    relative(root, path).replaceAll("\\", "/"),
  );
  for (const name of names.sort()) hash.update(name).update(readFileSync(join(root, name)));
  return hash.digest("hex").slice(0, 16);
}

/** Reading every source takes as long as a small fit, so src/compute/addon.ts reads this instead. */
export function recordDigest() {
  if (process.env.FIRESTEEL_CXXFLAGS || !existsSync(join(root, "dist"))) return;
  const [path, own] = [join(root, "dist/addon-digest"), digest()];
  if (!existsSync(path) || readFileSync(path, "utf8") !== own) writeFileSync(path, own);
}

/**
 * The name ties a build to its platform and sources, so a stale one is never loaded.
 * @param {string} folder
 * @returns {string}
 */
export function addonPath(folder) {
  return join(folder, `firesteel-${process.platform}-${process.arch}-${digest()}.node`);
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
