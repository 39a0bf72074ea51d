// One fit. Prints its times and a digest of its trees as JSON.
// Usage: node fit.js TABLE THREADS TREES LEAVES
import { createHash } from "node:crypto";
import { GBTClassifier } from "firesteel";
import { TABLES } from "./tables.js";

const [name = "", ...counts] = process.argv.slice(2);
const [threads, maxIter, numLeaves] = counts.map(Number);
const frame = await /** @type {(typeof TABLES)[string]} */ (TABLES[name])();
// A small fit first loads the addon and the modules, which a process does only once.
await new GBTClassifier({ maxIter: 1 }).fit(frame.sample({ count: 2000 }), { threads: 1 });

const [before, started] = [process.cpuUsage(), performance.now()];
const model = await new GBTClassifier({ maxIter, numLeaves }).fit(frame, { threads });
const { user, system } = process.cpuUsage(before);
console.log(
  JSON.stringify({
    wallSeconds: (performance.now() - started) / 1000,
    fitSeconds: (user + system) / 1e6,
    digest: createHash("sha256").update(model.state.ensemble.value).digest("hex"),
  }),
);
