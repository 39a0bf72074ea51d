// Times TF-IDF against scikit-learn, and Word2Vec against gensim. docs/benchmarks.md has the method.
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import { parseArgs } from "node:util";
import { root } from "../../scripts/compiler.js";
import { pythonEnvironment } from "../../scripts/python.js";
import { choose, isAvailable, median, printMachine } from "../support.js";
import { Worker } from "../worker.js";
import { CORPORA, prepare } from "./prepare.js";

/** @typedef {{ seconds: number, version?: string, quality?: string }} Answer */

const PATIENCE_SECONDS = 1800;
/** @type {Record<string, { peer: string, corpora: (keyof typeof CORPORA)[] }>} */
const CASES = {
  "tf-idf": { peer: "scikit-learn", corpora: ["sentences", "topics"] },
  word2vec: { peer: "gensim", corpora: ["reviews", "topics"] },
};

const { values: flags } = parseArgs({
  options: {
    cases: { type: "string", default: Object.keys(CASES).join() },
    runs: { type: "string", default: "3" },
    threads: { type: "string", default: "2" },
  },
});
const chosen = choose(flags.cases, CASES);
const python = join(pythonEnvironment("text", "bench/text/requirements.txt"), "python");

/**
 * @param {string} work
 * @param {string} peer
 * @param {string} folder
 */
async function race(work, peer, folder) {
  const entrants = ["Firesteel", peer].map((engine) => ({
    engine,
    worker: /** @type {Worker<Answer>} */ (
      new Worker(engine, { suite: "text", python, folder, threads: flags.threads })
    ),
    runs: /** @type {Answer[]} */ ([]),
  }));
  const judge = entrants[1]?.worker;
  try {
    // Engines take turns, so that a slow spell of the machine falls on both.
    for (let seed = 0; seed < Number(flags.runs); seed++) {
      for (const { engine, worker, runs } of entrants) {
        await pause(1000);
        const answer = await worker.ask({ work, seed }, PATIENCE_SECONDS);
        if (!answer) throw new Error(`${engine} did not answer in ${PATIENCE_SECONDS} s`);
        const judged =
          answer.quality || seed > 0
            ? answer
            : await judge?.ask({ work: "judge" }, PATIENCE_SECONDS);
        runs.push({ ...answer, quality: judged?.quality });
      }
    }
    return entrants;
  } finally {
    for (const { worker } of entrants) worker.stop();
  }
}

const ready = Object.entries(CASES)
  .filter(([work]) => chosen.includes(work))
  .flatMap(([work, { peer, corpora }]) => corpora.map((corpus) => ({ work, peer, corpus })))
  .filter(({ corpus }) => isAvailable(corpus, CORPORA[corpus].source));
printMachine(python);
console.log(`${flags.threads} threads; medians of ${flags.runs} runs.\n`);
console.log(
  "| work | corpus | engine | s (range) | ratio | result |\n| --- | --- | --- | ---: | ---: | --- |",
);
for (const { work, peer, corpus } of ready) {
  const folder = join(root, "build/bench/text", corpus);
  await prepare(corpus, folder);
  let ours = 0;
  for (const { engine, runs } of await race(work, peer, folder)) {
    const times = runs.map(({ seconds }) => seconds);
    ours ||= median(times);
    const [middle, least, most] = [median(times), Math.min(...times), Math.max(...times)].map(
      (time) => time.toPrecision(3),
    );
    const name = `${engine} ${runs[0]?.version ?? ""}`.trim();
    const cells = [
      work,
      corpus,
      name,
      `${middle} (${least} to ${most})`,
      (median(times) / ours).toFixed(1),
      runs[0]?.quality,
    ];
    console.log(`| ${cells.join(" | ")} |`);
  }
}
