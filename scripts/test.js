// Runs every test file under the given folder. Node 20 takes no glob, and Node 22 no folder.
import { spawnSync } from "node:child_process";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { filesUnder, root } from "./compiler.js";

const files = filesUnder(join(root, process.argv[2] ?? "test")).filter((path) =>
  path.endsWith(".test.js"),
);
// Node would leave one processor idle, which on a small machine is half of them.
const flags = ["--test", "--test-reporter=spec", `--test-concurrency=${availableParallelism()}`];
const { status } = spawnSync(process.execPath, [...flags, ...files], {
  cwd: root,
  stdio: "inherit",
});
process.exitCode = status ?? 1;
