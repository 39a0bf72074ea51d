// Answers each line of JSON on stdin with one timed fit, as peer.py does.
// Usage: node firesteel.js ENGINE FOLDER THREADS
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { Frame, MultilayerPerceptronClassifier, PCA } from "firesteel";
import { loadVectors, readBytes } from "../table.js";

const [, folder = "", threads] = process.argv.slice(2);
const { width } = JSON.parse(readFileSync(join(folder, "table.json"), "utf8"));
const frame = Frame.fromColumns({
  label: new Float64Array(readBytes(folder, "labels")),
  features: loadVectors(folder, width),
});

/**
 * @param {import("firesteel").Transformer} model
 * @returns {Promise<Float64Array>}
 */
async function resultOf(model) {
  if ("variances" in model) return Float64Array.from(/** @type {number[]} */ (model.variances));
  const column = (await model.transform(frame)).column("probability");
  if (column.kind !== "vector") throw new TypeError("the probabilities should be a vector");
  return column.values.filter((_, at) => at % 2 === 1);
}

console.log("{}");
for await (const line of createInterface({ input: process.stdin })) {
  const { device, ...options } = JSON.parse(line);
  const learner = options.k
    ? new PCA({ ...options, inputCol: "features", outputCol: "components" })
    : new MultilayerPerceptronClassifier({ ...options, tol: 0 });
  const started = performance.now();
  const model = await learner.fit(frame, { threads: Number(threads), device });
  const seconds = (performance.now() - started) / 1000;
  writeFileSync(join(folder, "result.bin"), await resultOf(model));
  console.log(JSON.stringify({ seconds, device: model.device }));
}
