// Answers each line of JSON on stdin with one timed fit, as peer.py does.
// Usage: node firesteel.js ENGINE FOLDER THREADS
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { Frame, GeneralizedLinearRegression, LinearSVC, LogisticRegression } from "firesteel";
import { loadVectors, readBytes } from "../table.js";

const [, folder = "", threads] = process.argv.slice(2);
const { rows, width } = JSON.parse(readFileSync(join(folder, "table.json"), "utf8"));
const labels = new Float64Array(readBytes(folder, "labels"));
const features = loadVectors(folder, width);

/** @param {{ loss?: string, variancePower?: number, regParam: number, elasticNetParam: number, standardization: boolean, tol: number }} request */
function learnerFor({ loss, variancePower, regParam, elasticNetParam, standardization, tol }) {
  const options = { regParam, standardization, tol };
  if (loss === "hinge") return new LinearSVC(options);
  if (variancePower === undefined) return new LogisticRegression({ ...options, elasticNetParam });
  const family = variancePower === 1 ? "poisson" : variancePower === 2 ? "gamma" : "tweedie";
  return new GeneralizedLinearRegression({
    ...options,
    family,
    link: "log",
    ...(family === "tweedie" && { variancePower }),
  });
}

console.log("{}");
for await (const line of createInterface({ input: process.stdin })) {
  const request = JSON.parse(line);
  const learner = learnerFor(request);
  const first = (request.labelSet ?? 0) * rows;
  const frame = Frame.fromColumns({ label: labels.subarray(first, first + rows), features });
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
