// Times the dense products of a network's layers, forward and back, beside the processor's peak.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { parametersFor, Stack } from "#internal/compute/algebra/layers.js";
import { nativeBackend } from "#internal/compute/algebra/native-backend.js";
import { inWorkspace, write } from "#internal/compute/algebra/steps.js";
import { tableOf } from "#internal/models/tabular-network/architecture.js";
import { build, root } from "../../scripts/compiler.js";
import { median, printMachine } from "../support.js";

const [ROWS, RUNS] = [100_000, 5];

const peakProgram = join(root, "build/bench/peak");
await build([join(root, "native/bench/peak.cpp")], [], peakProgram);
const random = (/** @type {number} */ length) =>
  Float64Array.from({ length }, () => (Math.random() - 0.5) / 4);

printMachine();
console.log(`One thread, in 32-bit floats; medians of ${RUNS} alternating runs.\n`);
console.log("| units | GFLOPS | peak | share |\n| ---: | ---: | ---: | ---: |");
for (const units of [128, 256]) {
  const sizes = [units, units, units, units, 1];
  const [weights, gradient] = [parametersFor(sizes), parametersFor(sizes)];
  const table = {
    ...tableOf({ rowCount: ROWS, width: units, values: random(ROWS * units) }),
    labels: random(ROWS),
  };
  // Each square layer takes three products, but the first has no slopes to hand back.
  const operations = 8 * 2 * units * units * ROWS;
  /** @type {[number[], number[]]} */
  const [ours, peaks] = [[], []];
  await inWorkspace(nativeBackend(32), table, { threads: 1 }, async (workspace) => {
    await workspace.run(weights.map((one) => write(one, random(one.rowCount * one.columnCount))));
    const pass = new Stack(sizes, "relu").loss("squared", 1 / ROWS, weights, gradient);
    for (let run = 0; run < RUNS; run++) {
      const started = performance.now();
      await workspace.run([pass]);
      ours.push(operations / (performance.now() - started) / 1e6);
      peaks.push(Number(execFileSync(peakProgram)) / 1e9);
    }
  });
  const [speed, peak] = [median(ours), median(peaks)];
  const beside = peak > 0 ? `${peak.toFixed(0)} | ${((100 * speed) / peak).toFixed(0)}%` : " | ";
  console.log(`| ${units} | ${speed.toFixed(0)} | ${beside} |`);
}
