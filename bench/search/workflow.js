// Times what has no peer: compare on telco, and what the checks and the report add to the flights run.
import { compare, evaluate, read, train } from "firesteel";
import { scoresOf } from "#internal/evaluation/scores.js";
import { trainingReport } from "#internal/report/report.js";
import { learningCurveOf } from "#internal/workflow/learning-curve.js";
import { isAvailable, median, realData, SOURCES } from "../support.js";

/**
 * @param {() => Promise<unknown>} work
 * @returns {Promise<number>} The median of three runs, in seconds.
 */
async function timeOf(work) {
  const times = [];
  while (times.length < 3) {
    const started = performance.now();
    await work();
    times.push((performance.now() - started) / 1000);
  }
  return median(times);
}

/** @param {{ threads: number }} run */
export async function printWorkflow(run) {
  const sql = "SELECT * EXCLUDE (delay), delay > 15 AS late FROM data";
  const [training, test] = (await read(String(SOURCES.flights), { sql })).randomSplit([0.8, 0.2]);
  const { model, summary } = await train(training, {
    label: "late",
    effort: "quick",
    test,
    ...run,
  });
  const plain = await timeOf(() => scoresOf(model, test, run));
  const added = await timeOf(async () => {
    await evaluate(model, test, { training, ...run });
    await learningCurveOf(model, training, test, undefined, run);
    await trainingReport({ model, summary, training, test }, run);
  });
  console.log(
    `\nOn flights, intervals, warnings and the report add ${(added - plain).toFixed(2)} s.`,
  );

  const telco = realData("telco/telco_train.csv");
  if (!isAvailable("telco", telco)) return;
  let area = 0;
  const seconds = await timeOf(async () => {
    const compared = await compare(telco, { label: "CHURN", drop: ["FIN_STATE"], ...run });
    area = Number(compared.summary.metrics?.areaUnderROC);
  });
  console.log(
    `On telco, compare reaches a test AUC of ${area.toFixed(3)} in ${seconds.toFixed(1)} s.`,
  );
}
