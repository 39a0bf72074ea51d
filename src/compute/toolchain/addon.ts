// Finds and builds the main addon.
import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, dirname, join } from "node:path";
import { messageOf } from "../../core/errors.js";
import { addonName, digestPath, prebuiltFolder } from "../builds.js";
import { build, nodeLibraries } from "./compiler.js";
import { allFlags, linkFlags } from "./flags.js";
import { filesUnder, nativeFolder, portableName, root, sourcesIn } from "./sources.js";

const FOLDERS = ["algebra", "binding", "core", "linear", "matrix", "reading", "text", "trees"];
const isOwn = (path: string) => !["cuda", "mpi"].includes(basename(dirname(path)));

/** Why the addon that came with the package is of no use here, once it has been tried. */
let misfit = "";

export function addonSources(): string[] {
  return sourcesIn(FOLDERS).filter(isOwn);
}

/**
 * Returns a digest of the sources and of how they are compiled. It is the same on every platform.
 */
function digest(): string {
  const names = FOLDERS.flatMap((folder) => filesUnder(join(nativeFolder, folder)))
    .filter((path) => isOwn(path) && /\.(cpp|h)$/.test(path))
    .map(portableName);
  const hash = createHash("sha256").update(JSON.stringify(allFlags));
  for (const name of names.sort()) hash.update(name).update(readFileSync(join(root, name)));
  return hash.digest("hex").slice(0, 16);
}

/**
 * Saves the digest for the loader, because reading every source would take as long as a small fit.
 */
export function recordDigest(): void {
  if (process.env.FIRESTEEL_CXXFLAGS) return;
  const current = digest();
  if (!existsSync(digestPath) || readFileSync(digestPath, "utf8") !== current)
    writeFileSync(digestPath, current);
}

export function addonPath(folder: string): string {
  return join(folder, addonName(digest()));
}

export async function buildAddon(folder: string): Promise<string> {
  const path = addonPath(folder);
  if (existsSync(path)) return path;
  try {
    await build(addonSources(), [...linkFlags, ...nodeLibraries(folder)], path);
  } catch (error) {
    throw new Error(misfit + messageOf(error), { cause: error });
  }
  return path;
}

/** The addon that came with the package, if it loads: that of another C library, or a later one, does not. */
export function fittingPrebuilt(): string | undefined {
  const path = addonPath(prebuiltFolder);
  if (!existsSync(path)) return undefined;
  try {
    createRequire(import.meta.url)(path);
    return path;
  } catch (error) {
    misfit = `the prebuilt one does not load (${messageOf(error).split("\n")[0]}), and `;
    return undefined;
  }
}
