// Times LinearSVC against scikit-learn's, which runs at its default tolerance and limit of passes.
// Firesteel is timed at its own default, and at the loosest tolerance that is as good as the peer.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { LinearSVC } from "firesteel";
import { root } from "../../scripts/compiler.js";
import { pythonEnvironment } from "../../scripts/python.js";
import { choose, median, printMachine } from "../support.js";
import { Worker } from "../worker.js";

/** @typedef {{ seconds: number, cpuSeconds: number, objective: number }} Answer */

const TOLERANCES = [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8];
const PEER_TOLERANCE = 1e-4;
const PATIENCE_SECONDS = 1800;
/** Both have a million rows of 100,000 features. */
const TABLES = { levels: true, words: true };
const PENALTIES = {
  none: { regParam: 0, standardization: true },
  ridge: { regParam: 0.01, standardization: true },
  "plain-strong": { regParam: 0.01, standardization: false },
  "plain-medium": { regParam: 1e-4, standardization: false },
  "plain-weak": { regParam: 1e-6, standardization: false },
};

const { values: flags } = parseArgs({
  options: {
    tables: { type: "string", default: "levels" },
    penalties: { type: "string", default: Object.keys(PENALTIES).join() },
    runs: { type: "string", default: "1" },
    threads: { type: "string", default: "2" },
  },
});
const [tables, penalties] = [choose(flags.tables, TABLES), choose(flags.penalties, PENALTIES)];
const python = join(pythonEnvironment("linear", "bench/linear/requirements.txt"), "python");

printMachine(python);
console.log(
  `${flags.threads} threads, of which liblinear can use one; medians of ${flags.runs} runs.`,
);
for (const name of tables) {
  const folder = join(root, "build/bench", name);
  execFileSync(python, [join(root, "bench/linear/prepare.py"), name, folder], { stdio: "inherit" });
  const open = (/** @type {string} */ engine) =>
    /** @type {Worker<Answer>} */ (
      new Worker(engine, { suite: "linear", python, folder, threads: flags.threads })
    );
  const workers = {
    scorer: open("scorer"),
    Firesteel: open("Firesteel"),
    "scikit-learn": open("scikit-learn"),
  };
  console.log(`\n### ${name}\n\n| penalty | engine | tol | fit, s | CPU, s | objective |`);
  console.log("| --- | --- | ---: | ---: | ---: | ---: |");
  for (const [title, penalty] of Object.entries(PENALTIES)) {
    if (!penalties.includes(title)) continue;
    /**
     * Prints an engine's times unless its objective is above `bar`, and returns the objective.
     * @param {"Firesteel" | "scikit-learn"} engine
     * @param {number} tol
     */
    const time = async (engine, tol, bar = Infinity) => {
      const request = { ...penalty, elasticNetParam: 0, loss: "hinge", tol };
      const answers = [await workers[engine].ask(request, PATIENCE_SECONDS)];
      if (!answers[0]) throw new Error(`${engine} took more than ${PATIENCE_SECONDS} s`);
      const objective = Number((await workers.scorer.ask(request, PATIENCE_SECONDS))?.objective);
      if (objective > bar) return objective;
      while (answers.length < Number(flags.runs))
        answers.push(await workers[engine].ask(request, PATIENCE_SECONDS));
      const times = /** @type {const} */ (["seconds", "cpuSeconds"]).map((kind) =>
        median(answers.map((answer) => Number(answer?.[kind]))).toFixed(2),
      );
      console.log(
        `| ${[title, engine, tol.toExponential(), ...times, objective.toFixed(8)].join(" | ")} |`,
      );
      return objective;
    };
    const peer = await time("scikit-learn", PEER_TOLERANCE);
    await time("Firesteel", new LinearSVC().options.tol);
    for (const tol of TOLERANCES) if ((await time("Firesteel", tol, peer)) <= peer) break;
  }
  for (const worker of Object.values(workers)) worker.stop();
}
