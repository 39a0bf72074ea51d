// Answers each line of JSON on stdin with one timed fit, as peer.py does.
// Usage: node firesteel.js ENGINE FOLDER THREADS
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { Frame, LinearSVC, LogisticRegression } from "firesteel";
import { loadVectors, readBytes } from "../table.js";

const [, folder = "", threads] = process.argv.slice(2);
const { width } = JSON.parse(readFileSync(join(folder, "table.json"), "utf8"));
const frame = Frame.fromColumns({
  label: new Float64Array(readBytes(folder, "labels")),
  features: loadVectors(folder, width),
});

console.log("{}");
for await (const line of createInterface({ input: process.stdin })) {
  const { loss, regParam, elasticNetParam, standardization, tol } = JSON.parse(line);
  const learner =
    loss === "hinge"
      ? new LinearSVC({ regParam, standardization, tol })
      : new LogisticRegression({ regParam, elasticNetParam, standardization, tol });
  const used = process.cpuUsage();
  const started = performance.now();
  const model = await learner.fit(frame, { threads: Number(threads) });
  const seconds = (performance.now() - started) / 1000;
  const { user, system } = process.cpuUsage(used);
  writeFileSync(
    join(folder, "weights.bin"),
    Float64Array.from([...model.coefficients, model.intercept]),
  );
  console.log(JSON.stringify({ seconds, cpuSeconds: (user + system) / 1e6 }));
}
