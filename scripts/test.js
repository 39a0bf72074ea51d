// Runs every test file under the given folder. Node 20 takes no glob, and Node 22 no folder.
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { filesUnder, root } from "./compiler.js";

const files = filesUnder(join(root, process.argv[2] ?? "test")).filter((path) =>
  path.endsWith(".test.js"),
);
const { status } = spawnSync(process.execPath, ["--test", "--test-reporter=spec", ...files], {
  cwd: root,
  stdio: "inherit",
});
process.exitCode = status ?? 1;
