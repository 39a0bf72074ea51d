// Finds and builds the optional CUDA addon. src/compute/gpu/cuda.ts loads this file.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { delimiter, dirname, join } from "node:path";
import { definitions, fingerprint, nodeHeaders, root, sourcesIn } from "./compiler.js";

const project = join(root, "native/cuda");
export const cudaSources = sourcesIn(["cuda", "binding/cuda"]);

/**
 * The name follows the headers that it shares with the main addon too.
 * @param {string} folder
 * @returns {string}
 */
export function cudaAddonPath(folder) {
  const digest = fingerprint([...cudaSources, join(project, "CMakeLists.txt")]);
  return join(folder, `firesteel-cuda-${process.platform}-${process.arch}-${digest}.node`);
}

/**
 * @param {string} name
 * @param {string[]} more Folders to try after those of PATH.
 * @returns {string | undefined}
 */
function findProgram(name, ...more) {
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
 * @param {string} folder
 * @returns {string}
 */
export function buildCudaAddon(folder) {
  if (process.platform !== "linux") throw new Error("it is only for Linux");
  const nvcc = process.env.CUDACXX || findProgram("nvcc", "/usr/local/cuda/bin");
  if (nvcc && !existsSync(nvcc)) throw new Error(`nvcc was not found at ${nvcc}; correct CUDACXX`);
  if (!nvcc)
    throw new Error("nvcc was not found; install CUDA 12 or later, or set CUDACXX to nvcc's path");
  if (!findProgram("cmake")) throw new Error("cmake was not found; install CMake 3.23 or later");
  const cmakeJs = findCmakeJs();
  mkdirSync(folder, { recursive: true });
  const work = mkdtempSync(join(folder, "cuda-"));
  try {
    const settings = { FIRESTEEL_HEADERS: nodeHeaders(), FIRESTEEL_DEFINITIONS: definitions };
    const flags = Object.entries(settings).map(([name, list]) => `--CD${name}=${list.join(";")}`);
    // nvcc looks in lib64, but PyPI's packages have their libraries in lib.
    const libraries = [process.env.LIBRARY_PATH, join(dirname(nvcc), "../lib")].filter(Boolean);
    const env = { ...process.env, CUDACXX: nvcc, LIBRARY_PATH: libraries.join(delimiter) };
    const { status } = spawnSync(
      process.execPath,
      [cmakeJs, "build", "--directory", project, "--out", work, "--log-level", "error", ...flags],
      { stdio: ["ignore", 2, 2], env },
    );
    if (status !== 0) throw new Error("the compiler failed, as it says above");
    renameSync(join(work, "Release/firesteel_cuda.node"), cudaAddonPath(folder));
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
  return cudaAddonPath(folder);
}
