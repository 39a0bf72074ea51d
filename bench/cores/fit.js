// Fits so many trees, and then one. Prints the times of each fit, and a digest of its trees, as JSON.
// Usage: node fit.js TABLE THREADS TREES LEAVES
import { createHash } from "node:crypto";
import { writeSync } from "node:fs";
import { GBTClassifier } from "firesteel";
import { TABLES } from "./tables.js";

const [name = "", ...counts] = process.argv.slice(2);
const [threads, trees, numLeaves] = counts.map(Number);
const frame = await /** @type {(typeof TABLES)[string]} */ (TABLES[name])();
// A small fit first loads the addon and the modules, which a process does only once.
await new GBTClassifier({ maxIter: 1 }).fit(frame.sample({ count: 2000 }), { threads: 1 });

for (const maxIter of [trees, 1]) {
  const [before, started] = [process.cpuUsage(), performance.now()];
  const model = await new GBTClassifier({ maxIter, numLeaves }).fit(frame, { threads });
  const { user, system } = process.cpuUsage(before);
  const figures = {
    wallSeconds: (performance.now() - started) / 1000,
    seconds: (user + system) / 1e6,
    digest: createHash("sha256").update(model.state.ensemble.value).digest("hex"),
  };
  writeSync(1, `${JSON.stringify(figures)}\n`);
}
