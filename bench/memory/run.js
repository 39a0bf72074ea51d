// Trains on a large Parquet file as a whole process: streamed, held in memory, and under a limit
// that is smaller than the table.
import { spawnSync } from "node:child_process";
import { mkdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { DuckDBInstance } from "@duckdb/node-api";
import { root } from "../../scripts/compiler.js";
import { firesteelArguments, measure } from "../process/support.js";
import { printMachine } from "../support.js";

const { values: flags } = parseArgs({
  options: {
    rows: { type: "string", default: "4000000" },
    numbers: { type: "string", default: "50" },
    categories: { type: "string", default: "0" },
    compression: { type: "string", default: "snappy" },
    efforts: { type: "string", default: "quick,good" },
    // In megabytes, for `ulimit -d`.
    limit: { type: "string", default: "1200" },
  },
});
const folder = join(root, "build/bench/memory");
const table = join(folder, "table.parquet");
const LEVEL_COUNTS = [3, 5, 8, 10, 12, 4, 6, 20, 50, 200];

async function writeTable() {
  const numbers = Array.from({ length: Number(flags.numbers) }, (_, at) => `random() AS x${at}`);
  const categories = Array.from(
    { length: Number(flags.categories) },
    (_, at) => `'level ' || floor(random() * ${LEVEL_COUNTS[at % 10]})::INTEGER AS c${at}`,
  );
  const features = `SELECT ${[...numbers, ...categories].join(", ")} FROM range(${flags.rows})`;
  // On one thread, the seed decides every value.
  const instance = await DuckDBInstance.create(":memory:", { threads: "1" });
  const connection = await instance.connect();
  await connection.run(`SELECT setseed(0);
    COPY (SELECT *, x0 + x1 * x2 - x3 + random() / 2 > 0.5 AS label FROM (${features}))
    TO '${table.replaceAll("'", "''")}' (COMPRESSION ${flags.compression})`);
  connection.closeSync();
  instance.closeSync();
}

/**
 * Returns the command that trains, for `sh -c`.
 * @param {string} effort
 * @param {{ more: string[], isLimited: boolean }} way
 */
function commandFor(effort, { more, isLimited }) {
  const limit = isLimited ? `ulimit -d ${Math.floor((Number(flags.limit) * 1e6) / 1024)}; ` : "";
  const given = ["train", table, "--label", "label", "--effort", effort, "--out", folder, ...more];
  return ["-c", `${limit}exec "$@"`, "sh", process.execPath, ...firesteelArguments(given)];
}

const WAYS = {
  "in memory": { more: ["--no-streaming"], isLimited: false },
  streamed: { more: [], isLimited: false },
  [`streamed, within ${flags.limit} MB`]: { more: [], isLimited: true },
};

printMachine();
mkdirSync(folder, { recursive: true });
await writeTable();
const heldBytes = Number(flags.rows) * (8 * Number(flags.numbers) + 4 * Number(flags.categories));
console.log(
  `The file has ${Math.round(statSync(table).size / 1e6)} MB, and its features take ${Math.round(heldBytes / 1e6)} MB in memory.\n`,
);
console.log("| effort | table | s | peak MB | model |\n| --- | --- | ---: | ---: | --- |");
for (const effort of flags.efforts.split(",")) {
  /** @type {Buffer | undefined} */
  let first;
  for (const [name, way] of Object.entries(WAYS)) {
    const { seconds, megabytes } = measure("sh", commandFor(effort, way));
    const model = readFileSync(join(folder, "model.firesteel"));
    const verdict = first ? (first.equals(model) ? "the same" : "DIFFERENT") : "";
    if (verdict === "DIFFERENT") process.exitCode = 1;
    first ??= model;
    const figures = [seconds.toFixed(1), megabytes.toFixed(0)];
    console.log(`| ${[effort, name, ...figures, verdict].join(" | ")} |`);
  }
}
const held = commandFor("quick", { more: ["--no-streaming"], isLimited: true });
const { status, stderr } = spawnSync("sh", held, { encoding: "utf8" });
console.log(
  `\nIn memory, within ${flags.limit} MB: ${status === 0 ? "it fits" : stderr.split("\n")[0]}`,
);
rmSync(folder, { recursive: true });
