// Times whole processes: the flights from CSV to a saved model, and the commands that should feel instant.
import { mkdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { read, write } from "firesteel";
import { root } from "../../scripts/compiler.js";
import { pythonEnvironment } from "../../scripts/python.js";
import { median, printMachine } from "../support.js";
import { measure, measureFiresteel, writeFlights } from "./support.js";

const { values: flags } = parseArgs({ options: { runs: { type: "string", default: "5" } } });
const folder = join(root, "build/bench/process");
const python = join(pythonEnvironment("bench", "bench/requirements.txt"), "python");

printMachine(python);
mkdirSync(folder, { recursive: true });
const { path } = await writeFlights(folder, 1);
const small = join(folder, "small.csv");
await write((await read(path)).randomSplit([1, 999])[0].head(1000), small);

const textOf = (/** @type {string} */ name) => readFileSync(join(folder, name), "utf8");
const train = (/** @type {string[]} */ ...given) => ({
  ...measureFiresteel(["train", ...given, "--label", "late", "--out", folder]),
  score: JSON.parse(textOf("metrics.json")).metrics.areaUnderROC,
});
const peer = (/** @type {string} */ reader) => ({
  ...measure(python, [join(root, "bench/process/peer.py"), path, folder, reader]),
  score: Number(textOf("score.txt")),
});

/** @typedef {Record<string, () => { seconds: number, megabytes: number, score?: number }>} Cases */

/** @param {Cases} cases */
function timeInTurns(cases) {
  const turns = Array.from({ length: Number(flags.runs) }, () =>
    Object.values(cases).map((run) => run()),
  );
  return Object.keys(cases).map((name, at) => {
    const times = turns.map((turn) => Number(turn[at]?.seconds));
    const range = `${Math.min(...times).toFixed(2)} to ${Math.max(...times).toFixed(2)}`;
    return {
      name,
      seconds: median(times),
      time: `${median(times).toFixed(2)} (${range})`,
      megabytes: median(turns.map((turn) => Number(turn[at]?.megabytes))).toFixed(0),
      score: turns[0]?.[at]?.score?.toFixed(4),
    };
  });
}

console.log(`Medians of ${flags.runs} runs.\n`);
console.log("| flights, from CSV to a saved model | s (range) | ratio | peak MB | AUC |");
console.log("| --- | ---: | ---: | ---: | ---: |");
const whole = timeInTurns({
  "`firesteel train`": () => train(path, "--effort", "quick", "--set", "numLeaves=63"),
  "pandas and LightGBM": () => peer("c"),
  "The same, reading by pyarrow": () => peer("pyarrow"),
});
for (const { name, seconds, time, megabytes, score } of whole) {
  const ratio = (seconds / Number(whole[0]?.seconds)).toFixed(2);
  console.log(`| ${[name, time, ratio, megabytes, score].join(" | ")} |`);
}

console.log("\n| command | s (range) |\n| --- | ---: |");
const quick = timeInTurns({
  "`firesteel --help`": () => measureFiresteel(["--help"]),
  "`firesteel train --effort quick` on 1,000 flights, with ONNX and the report": () =>
    train(small, "--effort", "quick"),
  "Node with nothing to do": () => measure(process.execPath, ["--eval", "0"]),
});
for (const { name, time } of quick) console.log(`| ${name} | ${time} |`);
rmSync(folder, { recursive: true });
