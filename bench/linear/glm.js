// Times GeneralizedLinearRegression against scikit-learn's Poisson, gamma and Tweedie regressors.
// Each of the peer's solvers sets an objective, and Firesteel takes the loosest tolerance that is as good.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { root } from "../../scripts/compiler.js";
import { pythonEnvironment } from "../../scripts/python.js";
import { choose, median, printMachine } from "../support.js";
import { Worker } from "../worker.js";

/** @typedef {{ seconds: number, objective: number }} Answer */

const TOLERANCES = [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-10, 0];
/** Objectives that differ by less than this share count as equal. */
const SAME = 1e-8;
const OWN_RUNS = 3;
const PATIENCE_SECONDS = 600;
/** The first tolerance is scikit-learn's default. */
const LBFGS = [1e-4, 1e-5].map((tol) => ({ solver: "lbfgs", tol }));
/** Both have a million rows of eight categories. newton-cholesky needs the square of the width in memory. */
const TABLES = {
  tariff: { levels: "1,000", peers: [...LBFGS, { solver: "newton-cholesky", tol: 1e-4 }] },
  "wide-tariff": { levels: "100,000", peers: LBFGS.slice(0, 1) },
};
const FAMILIES = {
  poisson: { variancePower: 1, labelSet: 0 },
  gamma: { variancePower: 2, labelSet: 1 },
  tweedie: { variancePower: 1.5, labelSet: 2 },
};
const PENALTY = { regParam: 1e-6, elasticNetParam: 0, standardization: false };

const { values: flags } = parseArgs({
  options: {
    tables: { type: "string", default: Object.keys(TABLES).join() },
    families: { type: "string", default: Object.keys(FAMILIES).join() },
    runs: { type: "string", default: "1" },
    threads: { type: "string", default: "2" },
  },
});
const [tables, families] = [choose(flags.tables, TABLES), choose(flags.families, FAMILIES)];
const python = join(pythonEnvironment("linear", "bench/linear/requirements.txt"), "python");

printMachine(python);
console.log(
  `${flags.threads} threads; medians of ${flags.runs} runs of scikit-learn, and ${OWN_RUNS} times as many of Firesteel.`,
);
for (const [name, { levels, peers }] of Object.entries(TABLES)) {
  if (!tables.includes(name)) continue;
  const folder = join(root, "build/bench", name);
  execFileSync(python, [join(root, "bench/linear/prepare.py"), name, folder], { stdio: "inherit" });
  const open = (/** @type {string} */ engine) =>
    /** @type {Worker<Answer>} */ (
      new Worker(engine, { suite: "linear", python, folder, threads: flags.threads })
    );
  const [scorer, ours, theirs] = [open("scorer"), open("Firesteel"), open("scikit-learn")];

  /**
   * @param {Worker<Answer>} worker
   * @param {object} request
   * @returns {Promise<Answer>}
   */
  const measure = async (worker, request, runs = 1) => {
    const times = [];
    while (times.length < runs) {
      const answer = await worker.ask(request, PATIENCE_SECONDS);
      if (!answer) throw new Error(`a fit took more than ${PATIENCE_SECONDS} s`);
      times.push(answer.seconds);
    }
    const objective = Number((await scorer.ask(request, PATIENCE_SECONDS))?.objective);
    return { seconds: median(times), objective };
  };

  console.log(`\n### ${name}: 1,000,000 x ${levels}\n`);
  console.log(
    "| family | solver | tol | objective | scikit-learn, s | our tol | our objective | Firesteel, s | ratio |",
  );
  console.log(`| --- | --- |${" ---: |".repeat(7)}`);
  for (const [title, family] of Object.entries(FAMILIES)) {
    if (!families.includes(title)) continue;
    const problem = { ...PENALTY, ...family };
    for (const { solver, tol } of peers) {
      const peer = await measure(theirs, { ...problem, solver, tol }, Number(flags.runs));
      let request = { ...problem, tol: 0 };
      for (const looser of TOLERANCES) {
        request = { ...problem, tol: looser };
        if ((await measure(ours, request)).objective <= peer.objective * (1 + SAME)) break;
      }
      const own = await measure(ours, request, OWN_RUNS * Number(flags.runs));
      const cells = [
        [tol.toExponential(), peer.objective.toFixed(8), peer.seconds.toFixed(2)],
        [request.tol.toExponential(), own.objective.toFixed(8), own.seconds.toFixed(2)],
        (peer.seconds / own.seconds).toFixed(1),
      ];
      console.log(`| ${[title, solver, ...cells.flat()].join(" | ")} |`);
    }
  }
  for (const worker of [scorer, ours, theirs]) worker.stop();
}
