import assert from "node:assert/strict";
import { once } from "node:events";
import { setTimeout as pause } from "node:timers/promises";
import { printHeading, printRuns, startCommand } from "./measure.js";

const RATES = [1000, 20_000, Infinity];
const LINES_AT_ONCE = 500;

/** @param {import("./measure.js").Plan} plan */
export async function printStream({ folder, rows, runs, seconds }) {
  const lines = rows.map((row) => `${JSON.stringify(row)}\n`);
  const child = startCommand(["stream", folder]);
  /** When each line of the present run was written. Answers come in that order. */
  let sent = /** @type {number[]} */ ([]);
  let delays = /** @type {number[]} */ ([]);
  child.stdout.on("data", (/** @type {Buffer} */ chunk) => {
    const now = performance.now();
    assert.ok(!chunk.includes('"error"'));
    for (let at = chunk.indexOf(10); at >= 0; at = chunk.indexOf(10, at + 1))
      delays.push(now - Number(sent[delays.length]));
  });

  /** @param {number} rate Lines a second. */
  const measure = async (rate) => {
    [sent, delays] = [[], []];
    const begin = performance.now();
    for (let now = begin; now - begin < 1000 * seconds; now = performance.now()) {
      const isPaced = rate < Infinity;
      const due = isPaced ? ((now - begin) * rate) / 1000 : sent.length + LINES_AT_ONCE;
      let text = "";
      while (sent.length < due) text += lines[sent.push(now) % lines.length];
      // A paced source does not wait for the pipe, so that a stall counts against every line behind it.
      const hasRoom = child.stdin.write(text);
      if (isPaced) await pause(1);
      else await (hasRoom ? pause(0) : once(child.stdin, "drain"));
    }
    while (delays.length < sent.length) await once(child.stdout, "data");
    return { rate: (1000 * sent.length) / (performance.now() - begin), delays };
  };

  printHeading("stream, through pipes");
  for (const rate of RATES) {
    const name = rate < Infinity ? `${rate.toLocaleString("en-US")} lines a second` : "flat out";
    await printRuns(name, runs, () => measure(rate));
  }
  child.stdin.end();
  await once(child, "close");
}
