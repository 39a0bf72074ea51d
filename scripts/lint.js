// Checks format, lint and types in every language. With --write, it only formats.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { filesUnder, flagsFor, inParallel, root, sourcesIn } from "./compiler.js";
import { mpiHeaderFlags } from "./mpi.js";
import { pythonEnvironment } from "./python.js";

const python = pythonEnvironment("lint", "scripts/lint-requirements.txt");
const mpiFlags = mpiHeaderFlags();
const biome = join(root, "node_modules/.bin/biome");
const clangFormat = join(python, "clang-format");
const ruff = join(python, "ruff");
const native = filesUnder(join(root, "native")).filter((path) => /\.(cpp|h|cu|cuh)$/.test(path));

/** @type {[string, ...string[]][]} */
const commands = process.argv.includes("--write")
  ? [
      [biome, "check", "--write"],
      [clangFormat, "-i", ...native],
      [ruff, "format", "--quiet"],
    ]
  : [
      [biome, "ci", "--error-on-warnings"],
      [join(root, "node_modules/.bin/tsc"), "--project", "scripts"],
      [clangFormat, "--dry-run", "--Werror", ...native],
      [ruff, "format", "--check", "--quiet"],
      [ruff, "check", "--quiet"],
      ...sourcesIn(["."])
        .filter((path) => mpiFlags || !path.includes("/native/mpi/"))
        .map(tidy),
    ];

/**
 * @param {string} source
 * @returns {[string, ...string[]]}
 */
function tidy(source) {
  return [
    join(python, "clang-tidy"),
    "--quiet",
    source,
    "--",
    ...flagsFor(source),
    ...(mpiFlags ?? []),
  ];
}

await inParallel(commands, async ([program, ...args]) => {
  const [status] = await once(spawn(program, args, { cwd: root, stdio: "inherit" }), "exit");
  if (status !== 0) process.exitCode = 1;
});
