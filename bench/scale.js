// Times train and predict as whole processes, on the flights as CSV and on ten times as many.
import { spawnSync } from "node:child_process";
import { createReadStream, createWriteStream, mkdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { parseArgs } from "node:util";
import { read, write } from "firesteel";
import { root } from "../scripts/compiler.js";
import { median, printMachine, SOURCES } from "./support.js";

const { values: flags } = parseArgs({
  options: { runs: { type: "string", default: "3" }, times: { type: "string", default: "10" } },
});
const folder = join(root, "build/bench/scale");
const PEAK = `data:text/javascript,process.on("exit",()=>console.error("peak",process.resourceUsage().maxRSS))`;

/**
 * The flights, so many times over.
 * @param {number} times
 */
async function writeFlights(times) {
  const [one, path] = [join(folder, "one.csv"), join(folder, `flights-${times}.csv`)];
  const frame = await read(String(SOURCES.flights), {
    sql: "SELECT * EXCLUDE (delay), delay > 15 AS late FROM data",
  });
  await write(frame, one);
  const headerBytes = frame.columnNames.join().length + 1;
  for (let copy = 0; copy < times; copy++) {
    const target = createWriteStream(path, { flags: copy === 0 ? "w" : "a" });
    await pipeline(createReadStream(one, { start: copy === 0 ? 0 : headerBytes }), target);
  }
  return { path, rows: times * frame.rowCount };
}

/** @param {string[]} given */
function measure(given) {
  const started = performance.now();
  const command = ["--import", PEAK, join(root, "bin/firesteel.js"), ...given];
  const { status, stderr } = spawnSync(process.execPath, command, {
    encoding: "utf8",
    stdio: ["ignore", "ignore", "pipe"],
  });
  if (status !== 0) throw new Error(stderr);
  return {
    seconds: (performance.now() - started) / 1000,
    megabytes: Number(/peak (\d+)/.exec(stderr)?.[1]) / 1000,
  };
}

printMachine();
mkdirSync(folder, { recursive: true });
const tables = [await writeFlights(1), await writeFlights(Number(flags.times))];
const model = join(folder, "model");
/** @type {Record<string, (path: string) => string[]>} */
const COMMANDS = {
  train: (path) => ["train", path, "--label", "late", "--out", model],
  predict: (path) => ["predict", model, path],
};
console.log(
  `Medians of ${flags.runs} runs.\n\n| command | rows | file, MB | s | ratio | peak MB | ratio |`,
);
console.log("| --- | ---: | ---: | ---: | ---: | ---: | ---: |");
for (const [name, commandFor] of Object.entries(COMMANDS)) {
  // Sizes take turns, so that a slow spell of the machine falls on both.
  const turns = Array.from({ length: Number(flags.runs) }, () =>
    tables.map(({ path }) => measure(commandFor(path))),
  );
  const middle = (/** @type {number} */ at, /** @type {"seconds" | "megabytes"} */ figure) =>
    median(turns.map((turn) => Number(turn[at]?.[figure])));
  for (const [at, { path, rows }] of tables.entries()) {
    const figures = /** @type {const} */ (["seconds", "megabytes"]).flatMap((figure) => [
      middle(at, figure).toFixed(figure === "seconds" ? 1 : 0),
      (middle(at, figure) / middle(0, figure)).toFixed(1),
    ]);
    console.log(
      `| ${[name, rows.toLocaleString("en-US"), Math.round(statSync(path).size / 1e6), ...figures].join(" | ")} |`,
    );
  }
}
rmSync(folder, { recursive: true });
