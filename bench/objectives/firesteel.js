// Fits a ranker or a survival model for each line of JSON, and writes its predictions.
// Usage: node firesteel.js ENGINE FOLDER THREADS
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { Frame, GBTRanker, GBTSurvivalRegressor } from "firesteel";

const [, folder = "", threads] = process.argv.slice(2);
const table = JSON.parse(readFileSync(join(folder, "table.json"), "utf8"));
const names = [...Array.from({ length: table.width }, (_, at) => `x${at}`), "label", "other"];

/** @param {string} part */
function columnsOf(part) {
  const values = new Float32Array(new Uint8Array(readFileSync(join(folder, `${part}.bin`))).buffer);
  const rows = table[part];
  return Object.fromEntries(
    names.map((name, at) => [name, values.subarray(at * rows, (at + 1) * rows)]),
  );
}
const [training, test] = [columnsOf("train"), Frame.fromColumns(columnsOf("test"))];

console.log("{}");
for await (const line of createInterface({ input: process.stdin })) {
  const { trees, leaves, rate, scale } = JSON.parse(line);
  const shape = { maxIter: trees, numLeaves: leaves, stepSize: rate };
  const learner =
    table.task === "ranking"
      ? new GBTRanker({ ...shape, groupCol: "other" })
      : new GBTSurvivalRegressor({ ...shape, eventCol: "other", scale });
  const started = performance.now();
  const model = await learner.fit(Frame.fromColumns(training), { threads: Number(threads) });
  const seconds = (performance.now() - started) / 1000;
  const predictions = (await model.transform(test))
    .toObjects()
    .map(({ prediction }) => Number(prediction));
  writeFileSync(join(folder, "predictions.bin"), Float64Array.from(predictions));
  console.log(JSON.stringify({ seconds }));
}
