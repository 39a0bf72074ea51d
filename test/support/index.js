import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Frame } from "firesteel";
import { Random } from "#internal/core/random.js";

export const root = fileURLToPath(new URL("../..", import.meta.url));
export const program = join(root, "bin/firesteel.js");
export const vegaData = (name) => join(root, "node_modules/vega-datasets/data", name);
export const fixture = (name) => join(root, "test/fixtures", name);
export const readJson = (path) => JSON.parse(readFileSync(path, "utf8"));

let folder;
process.on("exit", () => folder && rmSync(folder, { recursive: true, force: true }));

/** A new path that ends in `name`, written if there is content. */
export function scratch(name, content) {
  folder ??= mkdtempSync(join(tmpdir(), "firesteel-test-"));
  const path = join(mkdtempSync(join(folder, "case-")), name);
  if (content !== undefined) writeFileSync(path, content);
  return path;
}

export function firesteel(...args) {
  return spawnSync(process.execPath, [program, ...args], { encoding: "utf8", maxBuffer: 1 << 28 });
}

export const range = (length) => Array.from({ length }, (_, index) => index);

export function dice(seed) {
  const random = new Random(seed);
  const next = () => random.next();
  return {
    next,
    below: (limit) => Math.floor(next() * limit),
    pick: (items) => items[Math.floor(next() * items.length)],
    normal: () => Math.sqrt(-2 * Math.log(1 - next())) * Math.cos(2 * Math.PI * next()),
  };
}

export function tableOf(count, seed, makeRow) {
  const random = dice(seed);
  return Frame.fromObjects(range(count).map((index) => makeRow(random, index)));
}

export const FEATURES = ["amount", "grade", "colour", "member", "when"];

/** Every kind of column, with gaps, and a label for each task. */
export function mixedTable(count, seed = 1) {
  return tableOf(count, seed, ({ next, below, pick, normal }, index) => {
    const gappy = (value) => (next() < 0.08 ? null : value);
    const amount = normal();
    const grade = below(6);
    const colour = pick(["red", "grün", "blue", "黄", "pink"]);
    const member = next() < 0.4;
    const when = new Date(Date.UTC(2020, 0, 1) + below(1000 * 24) * 3_600_000);
    const signal =
      amount + grade / 3 + (colour.length === 4 ? 1 : -1) + member + (when.getUTCDay() === 0) * 2;
    const value = signal + normal() / 4;
    return {
      amount: gappy(amount),
      grade,
      colour: gappy(colour),
      member: gappy(member),
      when: gappy(when),
      value,
      count: Math.floor(Math.exp(value / 3) * next() * 2),
      answer: value > 1.7 ? "yes" : "no",
      ended: (index + grade) % 3 > 0,
      tier: value < 0.5 ? "low" : value < 2.5 ? "middle" : "high",
    };
  });
}

export const valuesOf = (frame, name) =>
  frame
    .select(name)
    .toObjects()
    .map((row) => row[name]);

export async function predictions(model, frame, name = "prediction") {
  return valuesOf(await model.transform(frame), name);
}

/** Within `tolerance`, relative to the expected value where that exceeds 1. */
export function assertClose(actual, expected, tolerance) {
  const [got, wanted] = [actual, expected].map((values) => [values].flat(3));
  assert.equal(got.length, wanted.length);
  wanted.forEach((value, index) => {
    const close = Math.abs(got[index] - value) <= tolerance * Math.max(1, Math.abs(value));
    assert.ok(close, `item ${index} is ${got[index]}, not ${value}`);
  });
}
