// Measures the intervals of `train --interval` on the regression tables of a folder.
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { read, train } from "firesteel";
import { endsOf } from "#internal/selection/conformal/ranks.js";
import { readTables, sourceOf } from "../accuracy/tables.js";
import { choose, printMachine } from "../support.js";

const { values: flags } = parseArgs({
  options: {
    folder: { type: "string" },
    tables: { type: "string" },
    level: { type: "string", default: "0.9" },
    effort: { type: "string", default: "good" },
    threads: { type: "string", default: "1" },
    json: { type: "boolean", default: false },
  },
});

// npm runs scripts in the project's root, but a path means one from where the user stands.
const folder = flags.folder ? resolve(process.env.INIT_CWD ?? "", flags.folder) : "";
const listed = readTables(folder).filter(({ task }) => task === "regression");
const wanted =
  flags.tables && choose(flags.tables, Object.fromEntries(listed.map(({ name }) => [name, true])));
const level = Number(flags.level);
const effort = /** @type {"quick" | "good"} */ (flags.effort);

/** @typedef {{ label: number, prediction: number, low: number, high: number }} Row */

/** @param {Row[]} rows */
const coverageOf = (rows) =>
  rows.filter(({ label, low, high }) => low <= label && label <= high).length / rows.length;

/** @param {Row[]} rows */
const widthOf = (rows) => rows.reduce((sum, { low, high }) => sum + high - low, 0) / rows.length;

/** @param {Row[]} rows The narrowest of our intervals come first. */
function figuresOf(rows) {
  const third = Math.floor(rows.length / 3);
  return {
    coverage: coverageOf(rows),
    narrowest: coverageOf(rows.slice(0, third)),
    widest: coverageOf(rows.slice(-third)),
    width: widthOf(rows),
  };
}

/**
 * Intervals of one width around the same predictions. Each half of the test rows is given the ends
 * that the other half's errors call for, which is split conformal prediction at its best.
 * @param {Row[]} rows
 */
function withOneWidth(rows) {
  const ends = [1, 0].map((half) => {
    const others = rows.filter((_, at) => at % 2 === half);
    return endsOf(
      Float64Array.from(others, ({ label, prediction }) => label - prediction),
      level,
    );
  });
  return rows.map((row, at) => {
    const [low = 0, high = 0] = ends[at % 2] ?? [];
    return { ...row, low: row.prediction + low, high: row.prediction + high };
  });
}

/**
 * @template Result
 * @param {() => Promise<Result>} work
 * @returns {Promise<[Result, number]>} The result, and the seconds of processor time.
 */
async function timed(work) {
  const before = process.cpuUsage();
  const result = await work();
  const { user, system } = process.cpuUsage(before);
  return [result, (user + system) / 1e6];
}

/** @param {import("../accuracy/tables.js").Table} table */
async function measure(table) {
  console.error(`${table.name}: running`);
  const data = await read(sourceOf(folder, table));
  // Every third row is tested, as in bench:accuracy.
  const training = data.filter((_, row) => row % 3 !== 2);
  const test = data.filter((_, row) => row % 3 === 2);
  const task = /** @type {const} */ ("regression");
  const options = { label: table.label, task, effort, holdout: 0, threads: Number(flags.threads) };
  const [, plainSeconds] = await timed(() => train(training, options));
  const [{ model }, seconds] = await timed(() => train(training, { ...options, interval: level }));
  const rows = (await model.transform(test))
    .select(table.label, "prediction", "prediction_low", "prediction_high")
    .toObjects()
    .map((row) => ({
      label: Number(row[table.label]),
      prediction: Number(row.prediction),
      low: Number(row.prediction_low),
      high: Number(row.prediction_high),
    }))
    .sort((left, right) => left.high - left.low - (right.high - right.low));
  return {
    name: table.name,
    testRows: rows.length,
    ours: figuresOf(rows),
    oneWidth: figuresOf(withOneWidth(rows)),
    timesPlainFit: seconds / plainSeconds,
  };
}

const tables = [];
for (const table of listed.filter(({ name }) => !wanted || wanted.includes(name)))
  tables.push(await measure(table));

if (flags.json) console.log(JSON.stringify({ level, effort, tables }, null, 2));
else {
  printMachine();
  console.log(`Level ${level}, effort ${effort}. In brackets: intervals of one width.\n`);
  console.log(
    "| table | test rows | coverage | narrowest third | widest third | mean width | time |",
  );
  console.log("| --- | ---: | ---: | ---: | ---: | ---: | ---: |");
  for (const { name, testRows, ours, oneWidth, timesPlainFit } of tables) {
    const shares = /** @type {const} */ (["coverage", "narrowest", "widest"]).map(
      (figure) => `${(100 * ours[figure]).toFixed(1)}% (${(100 * oneWidth[figure]).toFixed(1)}%)`,
    );
    const [width, other] = [ours, oneWidth].map((own) =>
      own.width.toLocaleString("en-US", { maximumSignificantDigits: 3 }),
    );
    const cells = [name, testRows.toLocaleString("en-US"), ...shares, `${width} (${other})`];
    console.log(`| ${cells.join(" | ")} | ${timesPlainFit.toFixed(1)}× |`);
  }
}
