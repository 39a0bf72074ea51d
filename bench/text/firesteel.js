// Answers each line of JSON on stdin with one timed piece of work, as peer.py does.
// Usage: node firesteel.js ENGINE FOLDER THREADS
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { CountVectorizer, Frame, IDF, Normalizer, RegexTokenizer, Word2Vec } from "firesteel";

const [, folder = "", threads] = process.argv.slice(2);
const run = { threads: Number(threads) };
const { texts } = JSON.parse(readFileSync(join(folder, "documents.json"), "utf8"));
const frame = Frame.fromColumns({ text: texts });
// What \w+ means in Python.
const tokenizer = new RegexTokenizer({
  inputCol: "text",
  outputCol: "words",
  pattern: "[\\p{L}\\p{N}_]+",
  gaps: false,
});

async function weigh() {
  const started = performance.now();
  let rows = frame;
  // Each stage is fitted and applied once, as in scikit-learn's fit_transform.
  for (const stage of [
    tokenizer,
    new CountVectorizer({ inputCol: "words", outputCol: "counts" }),
    new IDF({ inputCol: "counts", outputCol: "weights" }),
    new Normalizer({ inputCol: "weights", outputCol: "features" }),
  ])
    rows = await ("fit" in stage ? await stage.fit(rows, run) : stage).transform(rows, run);
  const features = rows.column("features");
  const seconds = (performance.now() - started) / 1000;
  if (features.kind !== "vector") throw new TypeError("there are no vectors");
  return { seconds, quality: `${features.slots.length} words, ${features.values.length} entries` };
}

/** @param {number} seed */
async function embed(seed) {
  const tokens = await tokenizer.transform(frame, run);
  const started = performance.now();
  const model = await new Word2Vec({ inputCol: "words", outputCol: "means", seed }).fit(
    tokens,
    run,
  );
  const seconds = (performance.now() - started) / 1000;
  writeFileSync(join(folder, "words.json"), JSON.stringify(model.vocabulary));
  writeFileSync(join(folder, "vectors.bin"), model.state.vectors);
  return { seconds };
}

console.log("{}");
for await (const line of createInterface({ input: process.stdin })) {
  const { work, seed } = JSON.parse(line);
  console.log(JSON.stringify(await (work === "tf-idf" ? weigh() : embed(seed))));
}
