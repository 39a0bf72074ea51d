// Drives the C++ compiler directly, so that building needs no Python, make or download.
import { execFile, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync } from "node:fs";
import { createRequire } from "node:module";
import { availableParallelism } from "node:os";
import { basename, dirname, join, parse, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

const require = createRequire(import.meta.url);

export const root = dirname(dirname(fileURLToPath(import.meta.url)));
const nativeFolder = join(root, "native");
const EMULATION = "test/emulation";
const compiler = process.env.CXX || "c++";

export const definitions = [
  "NAPI_VERSION=8",
  "NODE_ADDON_API_CPP_EXCEPTIONS",
  "NODE_ADDON_API_CPP_EXCEPTIONS_ALL",
  "NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS",
];

const commonFlags = [
  "-std=c++20",
  "-O3",
  "-fPIC",
  "-pthread",
  "-fvisibility=hidden",
  "-Wall",
  "-Wextra",
  // Fused multiply-adds would make the trees depend on the instruction set.
  "-ffp-contract=off",
  "-fno-math-errno",
  "-fno-trapping-math",
  // GCC does not align the stack for wide registers there.
  ...(process.platform === "win32" ? ["-Wa,-muse-unaligned-vector-move"] : []),
  ...definitions.map((name) => `-D${name}`),
  // Not CXXFLAGS, which often holds -march=native and would tie the build to this processor.
  ...(process.env.FIRESTEEL_CXXFLAGS ?? "").split(" ").filter(Boolean),
];

// native/core/instruction_set.cpp checks for these same features before it picks a build.
const avx2Flags = ["-mavx2", "-mbmi", "-mbmi2", "-mpopcnt"];
const avx512Flags = ["f", "bw", "dq", "vl", "vbmi", "vbmi2"].map((part) => `-mavx512${part}`);
/** @type {Record<string, string[]>} */
const x64Flags = {
  "avx2.cpp": avx2Flags,
  "avx512.cpp": [...avx2Flags, ...avx512Flags, "-mprefer-vector-width=512"],
};

/**
 * The C++ and CUDA sources in the given folders of native/ that apply to this processor family.
 * @param {string[]} folders
 * @returns {string[]}
 */
export function sourcesIn(folders) {
  return folders
    .flatMap((folder) => filesUnder(join(nativeFolder, folder)))
    .filter((path) => /\.(cpp|cu)$/.test(path))
    .filter((path) => process.arch === "x64" || !(basename(path) in x64Flags));
}

/**
 * @param {string} folder
 * @returns {string[]}
 */
export function filesUnder(folder) {
  return readdirSync(folder, { withFileTypes: true })
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      return entry.isDirectory() ? filesUnder(path) : [path];
    })
    .sort();
}

/** @returns {string[]} */
export function nodeHeaders() {
  return [dirname(require.resolve("node-addon-api")), require("node-api-headers").include_dir];
}

/**
 * What Windows needs to link against Node, written into `folder`. Other systems need nothing.
 * @param {string} folder
 * @returns {string[]}
 */
export function nodeLibraries(folder) {
  if (process.platform !== "win32") return [];
  mkdirSync(folder, { recursive: true });
  const library = join(folder, "node-api.a");
  const symbols = require("node-api-headers").def_paths.node_api_def;
  if (spawnSync("dlltool", ["--input-def", symbols, "--output-lib", library]).status !== 0)
    throw new Error("dlltool did not run; install MinGW-w64 and put it on the path, or use WSL");
  return [library];
}

/**
 * @param {string} source
 * @returns {string[]}
 */
export function flagsFor(source) {
  return [
    ...commonFlags,
    ...(x64Flags[basename(source)] ?? []),
    ...["-I", nativeFolder],
    ...nodeHeaders().flatMap((folder) => ["-isystem", folder]),
    // This compiler sees CUDA sources only to test and lint them; scripts/cuda.js runs nvcc.
    ...["-I", join(nativeFolder, EMULATION), "-x", "c++"],
  ];
}

/**
 * A digest of the sources, the project's headers that they include, and the flags.
 * @param {string[]} sources
 * @returns {string}
 */
export function fingerprint(sources) {
  const hash = createHash("sha256").update(JSON.stringify([commonFlags, x64Flags]));
  const files = new Set(sources);
  for (const file of files) {
    const text = readFileSync(file, "utf8");
    hash.update(relative(root, file).replaceAll("\\", "/")).update(text);
    for (const [, header] of text.matchAll(/^#include "(.+)"/gm)) {
      files.add(join(nativeFolder, String(header)));
    }
  }
  return hash.digest("hex").slice(0, 16);
}

/**
 * Writes under a private name first, so that a parallel or killed build leaves no half file.
 * @param {string[]} flags
 * @param {string} output
 */
async function produce(flags, output) {
  const partial = `${output}.${process.pid}-${Math.random().toString(36).slice(2)}`;
  try {
    const { stderr } = await promisify(execFile)(compiler, [...flags, "-o", partial]);
    process.stderr.write(stderr);
  } catch (error) {
    if (!(error instanceof Error && "code" in error && error.code === "ENOENT")) throw error;
    throw new Error(
      `no C++ compiler named "${compiler}" was found; install g++ 12 or clang 14 or later ` +
        "(Debian: apt install g++; macOS: xcode-select --install; Windows: MinGW-w64), or name one in CXX",
    );
  }
  renameSync(partial, output);
}

/**
 * Runs `work` on every item, as many at once as there are processors.
 * @template Item
 * @param {Item[]} items
 * @param {(item: Item) => Promise<void>} work
 */
export async function inParallel(items, work) {
  const queue = items.values();
  const worker = async () => {
    for (const item of queue) await work(item);
  };
  await Promise.all(Array.from({ length: availableParallelism() }, worker));
}

/**
 * Compiles the sources that have changed, beside `output`, and links them into it.
 * @param {string[]} sources
 * @param {string[]} linkFlags
 * @param {string} output
 * @param {string[]} headers Those that are included in angle brackets, but may change.
 */
export async function build(sources, linkFlags, output, headers = []) {
  const folder = join(dirname(output), "objects");
  mkdirSync(folder, { recursive: true });
  const units = sources.map((source) => ({
    source,
    object: join(folder, `${parse(source).name}-${fingerprint([source, ...headers])}.o`),
  }));
  await inParallel(
    units.filter(({ object }) => !existsSync(object)),
    ({ source, object }) => produce([...flagsFor(source), "-c", source], object),
  );
  await produce([...commonFlags, ...units.map(({ object }) => object), ...linkFlags], output);
}
