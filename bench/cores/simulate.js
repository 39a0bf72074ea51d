// With --import, makes the process load the addon that CORES_ADDON names in place of its own, and
// print its CPU seconds at exit.
import { writeSync } from "node:fs";
import { basename } from "node:path";

const { CORES_ADDON: simulated } = process.env;
const { dlopen } = process;
if (simulated) {
  process.dlopen = (module, path, ...rest) =>
    dlopen(module, basename(path).startsWith("firesteel-") ? simulated : path, ...rest);
}

process.on("exit", () => {
  const { user, system } = process.cpuUsage();
  writeSync(1, `\n${JSON.stringify({ seconds: (user + system) / 1e6 })}\n`);
});
