// Times `read` beside pandas and polars, on CSV files of several shapes.
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { gunzipSync } from "node:zlib";
import { root } from "../../scripts/compiler.js";
import { pythonEnvironment } from "../../scripts/python.js";
import { writeFlights } from "../process/support.js";
import { choose, isAvailable, median, printMachine, SOURCES } from "../support.js";

/** @type {Record<string, string | undefined>} */
const TABLES = {
  ...{ tall: "", rounded: "", integers: "", wide: "", widest: "", words: "" },
  ...{ claims: SOURCES.claims, flights: SOURCES.flights, identifiers: "" },
};
const { values: flags } = parseArgs({
  options: {
    runs: { type: "string", default: "5" },
    tables: { type: "string", default: Object.keys(TABLES).join() },
  },
});
const [here, folder] = [join(root, "bench/reading"), join(root, "build/bench/reading")];
const python = join(pythonEnvironment("tables", "bench/reading/requirements.txt"), "python");

/**
 * @param {string} name
 * @param {string} source
 */
async function prepare(name, source) {
  mkdirSync(folder, { recursive: true });
  if (name === "flights") return (await writeFlights(folder, 1)).path;
  const path = join(folder, `${name}.csv`);
  if (source) writeFileSync(path, gunzipSync(readFileSync(source)));
  else execFileSync(python, [join(here, "prepare.py"), name, path]);
  return path;
}

/** @type {[string, ...string[]][]} */
const READERS = [
  [process.execPath, join(here, "ours.js")],
  [python, join(here, "peer.py"), "pandas"],
  [python, join(here, "peer.py"), "polars"],
];

printMachine(python);
console.log(`Medians of ${flags.runs} runs: CPU seconds, and in brackets elapsed ones.\n`);
console.log("| table | rows x columns | MB | Firesteel | pandas | polars | our CPU / pandas' |");
console.log("| --- | ---: | ---: | ---: | ---: | ---: | ---: |");
for (const name of choose(flags.tables, TABLES)) {
  const source = TABLES[name];
  if (!isAvailable(name, source)) continue;
  const path = await prepare(name, source);
  const turns = Array.from({ length: Number(flags.runs) }, () =>
    READERS.map(([program, ...given]) =>
      JSON.parse(execFileSync(program, [...given, path], { encoding: "utf8" })),
    ),
  );
  const shapes = new Set(
    turns
      .flat()
      .map(({ rows, columns }) => `${rows.toLocaleString("en")} x ${columns.toLocaleString("en")}`),
  );
  if (shapes.size > 1) throw new Error(`the readers disagree on ${name}: ${[...shapes]}`);
  const medianOf = (/** @type {number} */ reader, /** @type {string} */ measure) =>
    median(turns.map((turn) => turn[reader][measure]));
  const times = READERS.map(
    (_, at) => `${medianOf(at, "cpu").toFixed(2)} (${medianOf(at, "seconds").toFixed(2)})`,
  );
  const ratio = (medianOf(0, "cpu") / medianOf(1, "cpu")).toFixed(2);
  const megabytes = (statSync(path).size / 1e6).toFixed(0);
  console.log(`| ${[name, ...shapes, megabytes, ...times, ratio].join(" | ")} |`);
  rmSync(folder, { recursive: true });
}
