import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { train } from "firesteel";
import { FEATURES, mixedTable, program, scratch } from "./index.js";

/** A small model of the mixed table, with the paths of its two files. */
export async function trained(label = "answer", options = {}) {
  const out = scratch("model");
  const { model } = await train(mixedTable(400).select(...FEATURES, label), {
    label,
    out,
    set: { maxIter: 10 },
    ...options,
  });
  return { model, file: join(out, "model.firesteel"), onnx: join(out, "model.onnx") };
}

/** Rows of the mixed table, as JSON would carry them. */
export const jsonRows = (count) => JSON.parse(JSON.stringify(mixedTable(count, 2).toObjects()));

export const jsonLines = (rows) => rows.map((row) => `${JSON.stringify(row)}\n`).join("");

export const parseLines = (text) =>
  text
    .split("\n")
    .slice(0, -1)
    .map((line) => JSON.parse(line));

/** Starts the command line, which is killed when the test ends. `until` waits on its output. */
export function start(context, args, env = {}) {
  const child = spawn(process.execPath, [program, ...args], {
    env: { ...process.env, FIRESTEEL_TOKEN: undefined, ...env },
  });
  context.after(() => child.kill("SIGKILL"));
  child.stdin.on("error", () => {});
  const run = { child, stdout: "", stderr: "", exit: once(child, "close").then(([code]) => code) };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      run[name] += text;
    });
  }
  run.until = async (name, pattern) => {
    while (!pattern.test(run[name])) {
      const isOver = await Promise.race([once(child[name], "data"), run.exit.then(() => true)]);
      if (isOver === true && !pattern.test(run[name]))
        throw new Error(`it ended without ${pattern}: ${run.stderr}`);
    }
    return pattern.exec(run[name]);
  };
  return run;
}
