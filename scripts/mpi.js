// Finds and builds the optional MPI addon. src/compute/mpi.ts loads this file.
import { execFileSync } from "node:child_process";
import { buildOptionalAddon, findProgram, optionalAddonPath } from "./cmake-addon.js";

/**
 * @param {string} folder
 * @returns {string}
 */
export function mpiAddonPath(folder) {
  return optionalAddonPath("mpi", folder);
}

/**
 * For the linter. Undefined if MPI is not installed.
 * @returns {string[] | undefined}
 */
export function mpiHeaderFlags() {
  const wrapper = findProgram("mpicc");
  if (!wrapper) return undefined;
  const shown = execFileSync(wrapper, ["-show"], { encoding: "utf8" });
  const folders = [...shown.matchAll(/-I(\S+)/g)].flatMap(([, folder]) => [
    "-isystem",
    String(folder),
  ]);
  return [...folders, "-DOMPI_SKIP_MPICXX", "-DMPICH_SKIP_MPICXX"];
}

/**
 * @param {string} folder
 * @returns {string}
 */
export function buildMpiAddon(folder) {
  if (process.platform !== "linux") throw new Error("it is only for Linux");
  if (!findProgram("mpicc")) {
    throw new Error(
      "mpicc was not found; install MPI (Debian: apt install openmpi-bin libopenmpi-dev), or load its module",
    );
  }
  return buildOptionalAddon("mpi", folder, process.env);
}

/**
 * For the checks and benchmarks: so many ranks on this machine alone, whatever its cores.
 * @param {number} ranks
 * @returns {string[]}
 */
export function mpirunArguments(ranks) {
  const isOpenMpi = /Open MPI/.test(execFileSync("mpirun", ["--version"], { encoding: "utf8" }));
  const asRoot = process.getuid?.() === 0 ? ["--allow-run-as-root"] : [];
  const own = [...asRoot, "--oversubscribe", "--bind-to", "none", "--mca", "btl", "^tcp,openib"];
  return [...(isOpenMpi ? own : []), "-n", String(ranks)];
}
