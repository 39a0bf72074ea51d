// Prints the searches' figures as a Markdown table.
import { median } from "../support.js";

/** @typedef {{ seconds: number, version?: string, best: object, score: number }} Answer */
/** @typedef {{ engine: string, runs: Answer[][] }} Result Each run has an answer for each search. */

const METRICS = {
  mae: { title: "MAE", digits: 1 },
  rmse: { title: "RMSE", digits: 1 },
  areaUnderROC: { title: "AUC", digits: 4 },
};

export function printHeading() {
  console.log(
    "\n| case | engine | candidates x folds | runs | search, s (range) | ratio | best options | best mean score |",
  );
  console.log("| --- | --- | ---: | ---: | ---: | ---: | --- | ---: |");
}

/**
 * @param {number[]} values
 * @returns {number}
 */
function sum(values) {
  return values.reduce((total, value) => total + value, 0);
}

/**
 * A row for each engine, of the searches at `places` taken together. Ratios are to the first engine.
 * @param {string} title
 * @param {import("./cases.js").Case} plan
 * @param {Result[]} results
 * @param {number[]} places
 */
function printRows(title, { searches, folds, metric }, results, places) {
  const sizes = searches.map(({ grid }) =>
    Object.values(grid).reduce((product, { length }) => product * length, 1),
  );
  const timesOf = (/** @type {Answer[][]} */ runs) =>
    runs.map((answers) => sum(places.map((at) => Number(answers[at]?.seconds))));
  const ours = median(timesOf(results[0]?.runs ?? []));
  const { title: metricTitle, digits } = METRICS[metric];
  for (const { engine, runs } of results) {
    const times = timesOf(runs);
    const [middle, least, most] = [median(times), Math.min(...times), Math.max(...times)].map(
      (time) => time.toPrecision(3),
    );
    const answer = places.length === 1 ? runs[0]?.[Number(places[0])] : undefined;
    const best = Object.entries(answer?.best ?? {}).map((option) => option.join(" "));
    const cells = [
      title,
      `${engine} ${runs[0]?.[0]?.version ?? ""}`.trim(),
      `${sum(places.map((at) => Number(sizes[at])))} x ${folds}`,
      runs.length,
      runs.length > 1 ? `${middle} (${least} to ${most})` : middle,
      (median(times) / ours).toFixed(1),
      best.join(", "),
      answer ? `${metricTitle} ${answer.score.toFixed(digits)}` : "",
    ];
    console.log(`| ${cells.join(" | ")} |`);
  }
}

/**
 * @param {string} name
 * @param {import("./cases.js").Case} plan
 * @param {Result[]} results
 */
export function printCase(name, plan, results) {
  printRows(name, plan, results, [...plan.searches.keys()]);
  if (plan.searches.length === 1) return;
  for (const [at, { learner }] of plan.searches.entries())
    printRows(`${name}: ${learner}`, plan, results, [at]);
}
