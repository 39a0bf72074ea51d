import { constants, existsSync } from "node:fs";
import { access } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

// Addons are built in the package or, if that is read-only, in the user's cache.

const packageUrl = new URL("../../", import.meta.url);
export const packagePath = (path: string) => fileURLToPath(new URL(path, packageUrl));
const ownFolder = packagePath("build");

function cacheFolder(): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "firesteel");
}

/** The build scripts are plain JavaScript, because they run before anything is compiled. */
export function importScript<Script>(name: string): Promise<Script> {
  return import(new URL(`scripts/${name}`, packageUrl).href);
}

export function findBuild(pathIn: (folder: string) => string): string | undefined {
  for (const folder of [cacheFolder(), ownFolder]) {
    const path = pathIn(folder);
    if (existsSync(path)) return path;
  }
  return undefined;
}

export function buildFolder(): Promise<string> {
  return access(packageUrl, constants.W_OK).then(() => ownFolder, cacheFolder);
}
