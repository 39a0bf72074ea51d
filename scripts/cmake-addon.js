// What the optional addons share: each is a CMake project in native/, built through cmake-js.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { delimiter, join } from "node:path";
import { definitions, fingerprint, nodeHeaders, root, sourcesIn } from "./compiler.js";

/**
 * @param {string} name
 * @returns {string[]}
 */
export function optionalSources(name) {
  return sourcesIn([name, `binding/${name}`]);
}

/**
 * The file's name follows the headers that it shares with the main addon too.
 * @param {string} name
 * @param {string} folder
 * @returns {string}
 */
export function optionalAddonPath(name, folder) {
  const digest = fingerprint([
    ...optionalSources(name),
    join(root, "native", name, "CMakeLists.txt"),
  ]);
  return join(folder, `firesteel-${name}-${process.platform}-${process.arch}-${digest}.node`);
}

/**
 * @param {string} name
 * @param {string[]} more Folders to try after those of PATH.
 * @returns {string | undefined}
 */
export function findProgram(name, ...more) {
  const folders = [...(process.env.PATH ?? "").split(delimiter), ...more];
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

/** @returns {string} */
function findCmakeJs() {
  try {
    return createRequire(import.meta.url).resolve("cmake-js/bin/cmake-js");
  } catch {
    throw new Error("cmake-js is not installed; run npm install cmake-js");
  }
}

/**
 * The compilers write to standard error.
 * @param {string} name
 * @param {string} folder
 * @param {NodeJS.ProcessEnv} env
 * @returns {string}
 */
export function buildOptionalAddon(name, folder, env) {
  if (!findProgram("cmake")) throw new Error("cmake was not found; install CMake 3.23 or later");
  const cmakeJs = findCmakeJs();
  mkdirSync(folder, { recursive: true });
  const work = mkdtempSync(join(folder, `${name}-`));
  try {
    const settings = { FIRESTEEL_HEADERS: nodeHeaders(), FIRESTEEL_DEFINITIONS: definitions };
    const flags = Object.entries(settings).map(([key, list]) => `--CD${key}=${list.join(";")}`);
    const project = join(root, "native", name);
    const { status } = spawnSync(
      process.execPath,
      [cmakeJs, "build", "--directory", project, "--out", work, "--log-level", "error", ...flags],
      { stdio: ["ignore", 2, 2], env },
    );
    if (status !== 0) throw new Error("the compiler failed, as it says above");
    renameSync(join(work, `Release/firesteel_${name}.node`), optionalAddonPath(name, folder));
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
  return optionalAddonPath(name, folder);
}
